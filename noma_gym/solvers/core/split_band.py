"""Exact powers for users who are on one subcarrier each, and have equal parts of its band.

One of c users has the width W / c, and the noise e / c. Kernels count rates in nat/s for each Hz of W.
"""

import math
from typing import Any

import numpy as np

from ...kernels import inner_kernel, subkernel
from ...utils.types import Floats, Records
from .common_rate import equalise_rates
from .layers import NOBODY, SEAT, capacity, occupy
from .priced import MAX_RATIO_STEPS, Supply

LOWEST_LEVEL, HIGHEST_LEVEL, BISECTIONS = 1e-150, 1e150, 64  # which end at the last bit


@subkernel
def split_for_common_rate(seats: Records, cap: Floats, total_power: float) -> None:
    """Give freshly taken `seats` (N, M) the powers for their highest common rate.

    A subcarrier needs as much power as one user would who had one part, and the noise of all parts.
    """
    merged, width = np.empty((cap.size, 1), dtype=SEAT), np.empty(cap.size)
    for n in range(cap.size):
        width[n], noise = _part(seats, n), 0.0
        for seat in seats[n]:
            noise += seat.noise if seat.noise < np.inf else 0.0
        occupy(merged[n, 0], n, 1.0, noise * width[n] if noise else np.inf)
    equalise_rates(merged, width, cap, total_power)
    for n in range(cap.size):
        for seat in seats[n]:
            if seat.noise < np.inf:
                seat.power = merged[n, 0].power * seat.noise * width[n] / merged[n, 0].noise


@subkernel
def split_for_utility(
    seats: Records, cap: Floats, total_power: float, minimum: Floats, penalty: float, supply: Supply
) -> None:
    """Give freshly taken `seats` (N, M) the powers with the most utility for each watt that `supply` draws.

    This is water-filling, in which a user counts for `penalty` more until it has its `minimum` (K,). The
    level is found by bisection, and for the efficiency it is then lowered by Dinkelbach's method (1967).
    """
    needed, part = np.zeros(seats.shape), np.empty(cap.size)  # the power for a minimum; the share of a band
    ceiling = np.full(cap.size, HIGHEST_LEVEL)  # the level at which each subcarrier reaches its cap
    terms = needed, part, ceiling, penalty
    for n in range(cap.size):
        part[n] = _part(seats, n)
        for m in range(seats.shape[1]):
            if seats[n, m].noise < np.inf:
                needed[n, m] = seats[n, m].noise * part[n] * math.expm1(minimum[seats[n, m].user] / part[n])
        if cap[n] < total_power:
            ceiling[n] = _level_for(cap[n], seats, n, n + 1, terms)
    first: Any = np.int64(0)  # a plain constant would compile a second copy of each kernel
    level = highest = _level_for(total_power, seats, first, cap.size, terms)
    ratio = 0.0
    for _ in range(MAX_RATIO_STEPS):
        spent, utility = _fill(level, seats, first, cap.size, terms), -penalty * minimum.sum()
        for n in range(cap.size if supply.slope else 0):
            for seat in seats[n]:
                if seat.power > 0.0:
                    rate = part[n] * capacity(seat.power / (seat.noise * part[n]))
                    utility += seat.weight * rate + penalty * min(rate, minimum[seat.user])
        reached = utility / (supply.circuit + supply.slope * spent)
        if not (supply.slope and reached > ratio * (1.0 + 1e-13)):
            break
        ratio, level = reached, min(highest, 1.0 / (reached * supply.slope))


Terms = tuple[Floats, Floats, Floats, float]


@inner_kernel
def _level_for(power: float, seats: Records, start: int, stop: int, terms: Terms) -> float:
    """Return the highest level at which the subcarriers from `start` to `stop` take at most `power`."""
    low, high = LOWEST_LEVEL, HIGHEST_LEVEL
    for _ in range(BISECTIONS):
        middle = math.sqrt(low * high)
        if _fill(middle, seats, start, stop, terms) <= power:
            low = middle
        else:
            high = middle
    return low


@inner_kernel
def _fill(level: float, seats: Records, start: int, stop: int, terms: Terms) -> float:
    """Set the powers of the subcarriers from `start` to `stop` for a `level`, and return their sum."""
    needed, part, ceiling, penalty = terms
    spent = 0.0
    for n in range(start, stop):
        height = min(level, ceiling[n])
        for m in range(seats.shape[1]):
            seat = seats[n, m]
            free = part[n] * (seat.weight * height - seat.noise)
            seat.power = max(0.0, free, min(needed[n, m], free + part[n] * penalty * height))
            spent += seat.power
    return spent


@inner_kernel
def _part(seats: Records, n: int) -> float:
    count = 0
    for m in range(seats.shape[1]):
        count += seats[n, m].user != NOBODY
    return 1.0 / max(count, 1)
