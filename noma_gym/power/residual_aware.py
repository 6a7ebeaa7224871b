"""power_control="residual-aware": MCPC's budgets, each split for the best value under the residual."""

import math

import numpy as np

from ..kernels import inner_kernel, kernel
from ..solvers.core.layers import SEAT, capacity
from ..solvers.core.waterfilling import control_power
from ..utils.types import Floats, Records
from .base import CompiledRule, Slot
from .records import Outcome, caps_of, report, seat_users, send_with


class ResidualAware(CompiledRule):
    """Each subcarrier takes the best of MCPC's split, each user alone, and each pair at its best split.

    With two users on a subcarrier that is the exact optimum for its budget.
    """

    def send(self, slot: Slot) -> dict[str, Floats]:
        return {"power": send_with(_send, slot, self.settings.sic_residual)["power"]}


@kernel
def _send(start: int, stop: int, values: Slot, outcome: Outcome, residual: float) -> None:
    slot = Slot(*values)
    seats, budget = np.empty(slot.action.shape[1:], dtype=SEAT), np.empty(slot.cap.shape[1])
    for row in range(start, stop):
        seat_users(seats, slot, row)
        control_power(seats, caps_of(slot, row), slot.total_power, budget)
        for n in range(budget.size if residual > 0.0 else 0):
            _split_again(seats[n], budget[n], residual)
        report(seats, 0.0, slot, row, outcome)


@inner_kernel
def _split_again(seats: Records, budget: float, residual: float) -> None:
    best = _value(seats, residual)
    for weak in range(seats.size):
        for strong in range(seats.size):
            one, other = seats[weak], seats[strong]
            usable = one.onset < np.inf and other.onset < np.inf
            if usable and (weak == strong or _is_decoded_before(one, other)):
                for part in (0.0, 0.0) if weak == strong else _stationary(one, other, budget, residual):
                    if 0.0 <= part < budget:
                        value = one.weight * capacity((budget - part) / (one.noise + part))
                        value += other.weight * capacity(part / (other.noise + residual * (budget - part)))
                        if value > best:
                            best = value
                            for seat in seats:
                                seat.power = 0.0
                            other.power = part
                            one.power = budget - part


@inner_kernel
def _stationary(weak: Records, strong: Records, budget: float, residual: float) -> tuple[float, float]:
    """The strong user's powers x at which the weighted rate is level; NaN where there is none.

    With A = e2 + residual * budget, they solve w2 A (e1 + x) = w1 (A + (1 - residual) x) (A - residual x).
    """
    floor = strong.noise + residual * budget
    square = weak.weight * residual * (1.0 - residual)
    linear = floor * (strong.weight - weak.weight * (1.0 - 2.0 * residual))
    constant = floor * (strong.weight * weak.noise - weak.weight * floor)
    half = -0.5 * (linear + math.copysign(np.sqrt(linear**2 - 4.0 * square * constant), linear))
    return half / square, constant / half


@inner_kernel
def _value(seats: Records, residual: float) -> float:
    value = 0.0
    for seat in seats:
        heard = seat.noise
        for other in seats:
            if other.user != seat.user:
                heard += other.power * (residual if _is_decoded_before(other, seat) else 1.0)
        value += seat.weight * capacity(seat.power / heard)
    return value


@inner_kernel
def _is_decoded_before(one: Records, other: Records) -> bool:
    return bool(one.noise > other.noise or (one.noise == other.noise and one.user < other.user))
