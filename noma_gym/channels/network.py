"""The channels from every site of a network to every cell's users."""

import math

import numpy as np
from numpy.random import Generator

from ..kernels import Generators, draw
from ..settings import Settings
from ..utils.errors import InputError
from ..utils.types import Floats
from .cell import Cell, scale_users
from .fading import Fading
from .grid import grid_of, in_hexagon

SITE_CORRELATION = 0.5  # of one user's shadowing toward two sites


class Network(Cell):
    """The channels of 7 or 19 hexagonal cells, on a plane that wraps around.

    Each network takes `n_cells` rows of a batch, so that row r is cell r % n_cells of its network.

    Users are uniform over the plane, and each belongs to the site with its best mean gain. All sites are
    alike, so a user is dropped anywhere, and then shifted until its best site is the row's own.

    Args:
        settings: the environment's keywords. `n_users` counts the users of one cell.

    Attributes:
        mean_gain: the linear gains (rows, K, sites), averaged over the fading, from `begin` on.
        offsets: the users' positions (rows, K, 2), in m from their own site.
    """

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        if settings.min_distance > 0.8 * settings.cell_radius:
            raise InputError(
                f"min_distance={settings.min_distance:g} m leaves users no room in hexagons of cell_radius="
                f"{settings.cell_radius:g} m. Keep it under 0.8 of that."
            )
        self.grid = grid_of(settings.n_cells)
        self.fading = Fading(settings, settings.n_users * settings.n_cells)
        block = 8 * settings.n_cells * max(4_096, settings.n_users * settings.n_subcarriers)
        earlier = settings.csi_delay * settings.n_cells * settings.n_users * settings.n_subcarriers
        self.bytes_per_episode = (
            self.fading.bytes_per_episode + 2 * block + self.fading.bytes_per_gain * earlier
        )
        self.static, self.memoryless = settings.speed == 0, settings.speed is None

    def begin(self, generators: Generators) -> None:
        """Drop each cell's users, draw their shadowing toward every site, and start the fading."""
        settings, grid = self.settings, self.grid
        dropped = np.stack([self._drop(each) for each in generators])
        offsets = grid.wrapped(dropped[:, :, None] - grid.sites) * settings.cell_radius
        normals = draw(generators, Generator.standard_normal, settings.n_users, 1 + settings.n_cells)
        shadowing = (
            math.sqrt(SITE_CORRELATION) * normals[..., :1]
            + math.sqrt(1 - SITE_CORRELATION) * normals[..., 1:]
        )
        loss_db = (
            self.path_loss_db(np.hypot(*np.moveaxis(offsets, -1, 0))) + settings.shadowing_db * shadowing
        )
        best, own = loss_db.argmin(-1), np.arange(len(generators)) % settings.n_cells
        # After the shift, the site one step from the row's own is the one that was that step from the best.
        self.mean_gain = np.empty(loss_db.shape)
        shifted = np.take_along_axis(loss_db, grid.sums[best], -1)
        np.put_along_axis(
            self.mean_gain, grid.sums[own][:, None], settings.fading_variance * 10 ** (-shifted / 10), -1
        )
        self.offsets = np.take_along_axis(offsets, best[..., None, None], 2)[
            :, :, 0
        ]  # from the own site, in m
        self.fading.begin(generators)

    def gains(self, generators: Generators, first_slot: int, slots: int) -> Floats:
        """Return the linear gains (rows, slots, K, sites * N), with each site's N subcarriers together.

        There is one slot only if `speed` is 0.
        """
        gain = self.fading.powers(generators, first_slot, slots)
        scale_users(gain, self.mean_gain.reshape(len(gain), -1))
        return gain.reshape(*gain.shape[:2], self.settings.n_users, -1)

    def own_gains(self, gains: Floats) -> Floats:
        """Return the part (rows, slots, K, N) of the result of `gains` that is from each row's own site."""
        rows = np.arange(len(gains))
        by_site = gains.reshape(*gains.shape[:3], self.settings.n_cells, -1)
        return np.ascontiguousarray(by_site[rows, :, :, rows % self.settings.n_cells])

    def mean_gains(self, first_gains: Floats) -> Floats:
        """Return each user's linear mean gain (rows, K) from its own site."""
        rows = np.arange(len(self.mean_gain))
        return np.ascontiguousarray(self.mean_gain[rows, :, rows % self.settings.n_cells])

    def earlier_gains(self, generators: Generators, slots: int) -> Floats:
        """Return the linear gains (rows, slots, K, N) from each row's own site, before the episode."""
        return self.own_gains(self.gains(generators, -slots, slots))

    def positions(self, row: int) -> Floats:
        """Return the positions (K, 2) of one cell's users, in m from the middle site."""
        radius = self.settings.cell_radius
        return radius * self.grid.wrapped(
            self.grid.sites[row % self.settings.n_cells] + self.offsets[row] / radius
        )

    def _drop(self, generator: Generator) -> Floats:
        """(K, 2) in cell radii: uniform in the middle hexagon, outside `min_distance`."""
        count, nearest = self.settings.n_users, self.settings.min_distance / self.settings.cell_radius
        kept = np.empty((0, 2))
        while len(kept) < count:
            points = generator.uniform(-1, 1, (2 * count + 8, 2))
            kept = np.concatenate([kept, points[in_hexagon(points) & (np.hypot(*points.T) >= nearest)]])
        return kept[:count]
