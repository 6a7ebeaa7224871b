"""A hexagonal grid of 7 or 19 sites that wraps around, so that every site has the same neighbours."""

import functools
import math
from typing import NamedTuple

import numpy as np

from ..utils.types import Floats, Ints

BASIS = np.array([[math.sqrt(3), 0.0], [math.sqrt(3) / 2, 1.5]])  # to two neighbours, in cell radii
RINGS = {7: 1, 19: 2}


class Grid(NamedTuple):
    """Lengths are in cell radii. Site 0 is in the middle."""

    steps: Ints  # (sites, 2) along `BASIS`
    copies: Floats  # (7, 2) the shifts under which the grid repeats, no shift first
    sums: Ints  # (sites, sites) the site that one reaches by taking both sites' steps

    @property
    def sites(self) -> Floats:
        return self.steps @ BASIS

    def wrapped(self, offsets: Floats) -> Floats:
        """The shortest offsets (..., 2) that are the same as these on the wrapped plane."""
        candidates = offsets[..., None, :] - self.copies
        nearest = (candidates**2).sum(-1).argmin(-1)
        return np.asarray(offsets - self.copies[nearest])


@functools.cache
def grid_of(n_cells: int) -> Grid:
    rings = RINGS[n_cells]
    span = range(-rings, rings + 1)
    steps = np.array(sorted(((i, j) for i in span for j in span if abs(i + j) <= rings), key=_ring_and_angle))
    shifts = [(0, 0), (rings + 1, rings)]
    for _ in range(5):
        i, j = shifts[-1]
        shifts.append((-j, i + j))  # a sixth of a turn
    unwrapped = steps[:, None, None, None] + steps[:, None, None] - np.array(shifts)[:, None] - steps
    return Grid(steps, np.array(shifts) @ BASIS, (unwrapped == 0).all(-1).any(2).argmax(-1))


def _ring_and_angle(step: tuple[int, int]) -> tuple[int, float]:
    x, y = np.array(step) @ BASIS
    return max(map(abs, (*step, sum(step)))), round(math.atan2(y, x), 9) % math.tau


def in_hexagon(points: Floats) -> Floats:
    """Whether points (..., 2) are nearer to the middle site than to any other."""
    normals = np.array([BASIS[0], BASIS[1], BASIS[1] - BASIS[0]])
    return np.asarray((abs(points @ normals.T) <= 1.5).all(-1))
