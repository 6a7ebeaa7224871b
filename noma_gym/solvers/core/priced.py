"""Exact power control where each watt has a price, and the search for the best energy efficiency by it."""

from typing import NamedTuple

import numpy as np

from ...kernels import inner_kernel
from ...utils.types import Floats, Records
from .layers import stack_layers
from .waterfilling import control_power

MAX_RATIO_STEPS = 200


class Supply(NamedTuple):
    """Sending P watts draws `circuit` + `slope` * P."""

    circuit: float
    slope: float


NO_SUPPLY = Supply(1.0, 0.0)  # under which a ratio is just its numerator


@inner_kernel
def priced_control(
    seats: Records, cap: Floats, total_power: float, price: float, budget: Floats
) -> tuple[float, float, float]:
    """Give `seats` the powers with the most value less `price` * power. Returns value, power and level.

    The price only holds the water level at 1 / price, unless the total power holds it lower.
    """
    spent = 0.0
    for n in range(seats.shape[0]):
        budget[n] = 0.0
        for m in range(seats.shape[1]):
            seat = seats[n, m]
            seat.power = seat.nats = 0.0
            if price > 0.0 and seat.onset * price < 1.0:
                budget[n] = max(budget[n], min(seat.weight * (1.0 / price - seat.onset), cap[n]))
        spent += budget[n]
    if price > 0.0 and spent <= total_power:
        return stack_layers(seats, budget), spent, 1.0 / price
    value, level = control_power(seats, cap, total_power, budget)
    spent = 0.0
    for n in range(budget.size):
        spent += budget[n]
    return value, spent, min(level, 1.0 / price) if price > 0.0 else level


@inner_kernel
def efficient_control(
    seats: Records, cap: Floats, total_power: float, supply: Supply, debt: float, budget: Floats
) -> tuple[float, float, float]:
    """Give `seats` the powers with the most (value - `debt`) for each watt drawn, by Dinkelbach's method.

    Returns the value, that ratio, and a proven bound on it. If no ratio is positive, the powers are MCPC's.
    """
    ratio, surplus = 0.0, np.inf
    for _ in range(MAX_RATIO_STEPS):
        value, spent, _ = priced_control(seats, cap, total_power, ratio * supply.slope, budget)
        drawn = supply.circuit + supply.slope * spent
        surplus = value - debt - ratio * drawn
        if not surplus > 1e-13 * value:
            break
        ratio = (value - debt) / drawn
    return value, (value - debt) / drawn, ratio + max(surplus, 0.0) / supply.circuit
