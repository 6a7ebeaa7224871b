"""Exact power control for given users: water-filling across subcarriers, layers within each."""

import numpy as np

from ...kernels import inner_kernel
from ...utils.types import Floats, Ints, Records
from .layers import occupy, stack_layers, trim, vacate


@inner_kernel
def take_seats(seats: Records, users: Ints, noise: Floats, weights: Floats, bandwidth: Floats) -> None:
    """Seat `users` (N, M), in which the value K leaves a place empty."""
    for n in range(seats.shape[0]):
        for m in range(seats.shape[1]):
            user = users[n, m]
            if user < weights.size:
                occupy(seats[n, m], user, weights[user] * bandwidth[n], noise[user, n])
            else:
                vacate(seats[n, m])


@inner_kernel
def control_power(seats: Records, cap: Floats, total_power: float, budget: Floats) -> tuple[float, float]:
    """Give freshly taken `seats` their best powers. Returns the value and the water level.

    At level u a subcarrier takes clip(max over its users of (w u - e), 0, cap). Those that overflow
    are held at their caps and the rest is poured again; the level only rises, so none is released.
    The level is infinite when the caps leave power unused. `budget` (N,) receives the split.
    """
    for n in range(budget.size):
        budget[n] = 0.0
    remaining, overflowed, level = total_power, True, np.inf
    while overflowed:
        level = _pour(seats, cap, max(remaining, 0.0), budget)
        overflowed = False
        for n in range(budget.size):
            if budget[n] > cap[n]:
                budget[n] = cap[n]
                remaining -= cap[n]
                overflowed = True
    trim(budget, total_power)
    return stack_layers(seats, budget), level


@inner_kernel
def _pour(seats: Records, cap: Floats, power: float, budget: Floats) -> float:
    """Share `power` among the subcarriers below their caps, as if they had none.

    Their demand is convex and piecewise linear in the level, so Newton's method from above ends on
    the exact root. The level is counted from the lowest onset, which keeps its digits at any SNR.
    """
    origin, rise = np.inf, 0.0
    for n in range(seats.shape[0]):
        if budget[n] < cap[n]:
            for m in range(seats.shape[1]):
                if seats[n, m].onset < origin:
                    origin, rise = seats[n, m].onset, power / seats[n, m].weight
    if origin == np.inf:
        return np.inf
    while True:
        slope, offset = 0.0, 0.0
        for n in range(seats.shape[0]):
            if budget[n] < cap[n]:
                demand, weight, depth = _demand(seats, n, origin, rise)
                slope += weight
                offset += weight * depth
        root = (power + offset) / slope
        if not root < rise:
            break
        rise = root
    for n in range(seats.shape[0]):
        if budget[n] < cap[n]:
            demand, weight, depth = _demand(seats, n, origin, rise)
            # Equality marks a subcarrier as held, so one that lands on its cap counts as overflowing.
            budget[n] = np.inf if demand >= cap[n] else demand
    return origin + rise


@inner_kernel
def _demand(seats: Records, n: int, origin: float, rise: float) -> tuple[float, float, float]:
    """Subcarrier n's demand at a level, with the weight and onset (from `origin`) that set it."""
    demand, weight, depth = 0.0, 0.0, 0.0
    for m in range(seats.shape[1]):
        seat = seats[n, m]
        wish = seat.weight * (rise - (seat.onset - origin))
        if wish > demand:  # never for an empty place, whose wish is NaN or -inf
            demand, weight, depth = wish, seat.weight, seat.onset - origin
    return demand, weight, depth
