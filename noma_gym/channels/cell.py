"""The paper's cell: users uniform by area in a ring, path loss, shadowing per user, Rayleigh fading."""

import math

import numpy as np
from numpy.random import Generator

from ..kernels import Generators, draw, kernel
from ..settings import Settings
from ..utils.types import Floats
from .base import Channel
from .fading import Fading


class Cell(Channel):
    """One cell with path loss, log-normal shadowing, and Rayleigh or Rician fading.

    Users keep their position and shadowing for an episode, and only the fading changes. A subclass may
    override `path_loss_db` and `distances`, as well as the hooks of `Channel`.

    Args:
        settings: the environment's keywords, of which those from `cell_radius` to `delay_taps` apply.

    Attributes:
        distance: the users' distances (batch, K) in m, from `begin` on.
        shadowing_db: their shadowing (batch, K), as a loss in dB.
        mean_gain: their linear gains (batch, K), averaged over the fading.
    """

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        luckiest = 6 * settings.shadowing_db + 10 * math.log10(settings.fading_variance)
        closest = settings.min_distance if settings.distances is None else settings.distances.min()
        nearest = float(self.path_loss_db(np.array(closest)))
        self.check_snr(luckiest - nearest, "the cell: min_distance (m), path_loss_db, shadowing_db")
        self.fading = Fading(settings)
        self.bytes_per_episode = self.fading.bytes_per_episode
        if type(self).gains is Cell.gains:  # a subclass may add a memory or a motion of its own
            self.static, self.memoryless = settings.speed == 0, settings.speed is None

    def path_loss_db(self, distance: Floats) -> Floats:
        """Return the path loss in dB at each `distance` in m, as an array of the same shape."""
        return self.settings.path_loss_db + self.settings.path_loss_slope_db * np.log10(distance / 1e3)

    def distances(self, uniform: Floats) -> Floats:
        """Turn draws (batch, K) on [0, 1) into distances (batch, K) in m that are uniform by area."""
        inner, outer = self.settings.min_distance**2, self.settings.cell_radius**2
        return np.sqrt(inner + (outer - inner) * uniform)

    def begin(self, generators: Generators) -> None:
        """Drop the users, draw their shadowing, and start the fading."""
        settings = self.settings
        place = draw(generators, Generator.random, 2, settings.n_users)
        self.distance = self.distances(place[:, 0])
        if settings.distances is not None:
            self.distance[:] = settings.distances
        self.turn = place[:, 1]
        self.shadowing_db = settings.shadowing_db * draw(
            generators, Generator.standard_normal, settings.n_users
        )
        loss_db = self.path_loss_db(self.distance) + self.shadowing_db
        self.mean_gain = settings.fading_variance * 10 ** (-loss_db / 10)
        self.fading.begin(generators)

    def gains(self, generators: Generators, first_slot: int, slots: int) -> Floats:
        """Return the linear gains (batch, slots, K, N), with one slot only if `speed` is 0."""
        gain = self.fading.powers(generators, first_slot, slots)
        scale_users(gain, self.mean_gain)
        return gain

    def mean_gains(self, first_gains: Floats) -> Floats:
        """Return the exact mean gains (batch, K), which follow from path loss and shadowing."""
        return self.mean_gain

    def earlier_gains(self, generators: Generators, slots: int) -> Floats:
        """Return the linear gains of the `slots` slots before the episode, by running the fading there."""
        if type(self).gains is Cell.gains:  # which keeps no state, and so needs no copy
            return self.gains(generators, -slots, slots)
        return super().earlier_gains(generators, slots)

    def positions(self, row: int) -> Floats:
        """Return the positions (K, 2) of one row's users, in m from the base station."""
        angle = 2 * np.pi * self.turn[row]
        return np.asarray(self.distance[row, :, None] * np.stack([np.cos(angle), np.sin(angle)], axis=1))


@kernel
def scale_users(gain: Floats, mean_gain: Floats) -> None:
    for row in range(gain.shape[0]):
        for slot in range(gain.shape[1]):
            for user in range(gain.shape[2]):
                scale = mean_gain[row, user]
                for n in range(gain.shape[3]):
                    gain[row, slot, user, n] *= scale
