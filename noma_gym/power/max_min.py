"""power_control="max-min": the powers with the largest smallest rate, for users on one subcarrier each."""

import numpy as np

from ..kernels import kernel
from ..solvers.core.common_rate import equalise_rates, equalise_sinrs
from ..solvers.core.layers import SEAT
from ..utils.types import Floats
from .base import CompiledRule, Slot
from .records import Outcome, caps_of, report, seat_users, send_with


class MaxMinPower(CompiledRule):
    """Exact, as `noma_gym.solvers.max_min_power` is, and also under `sic_residual`."""

    needs_pairing = True

    def send(self, slot: Slot) -> dict[str, Floats]:
        if residual := self.settings.sic_residual:
            return {"power": send_with(_send_under_residual, slot, residual, cost=10)["power"]}
        return send_with(_send, slot, cost=2)


@kernel
def _send(start: int, stop: int, values: Slot, outcome: Outcome) -> None:
    slot = Slot(*values)
    seats, bandwidth = np.empty(slot.action.shape[1:], dtype=SEAT), np.full(slot.cap.shape[1], slot.bandwidth)
    for row in range(start, stop):
        seat_users(seats, slot, row)
        equalise_rates(seats, bandwidth, caps_of(slot, row), slot.total_power)
        value = 0.0
        for n in range(bandwidth.size):
            for seat in seats[n]:
                value += seat.weight * seat.nats
        report(seats, value, slot, row, outcome)


@kernel
def _send_under_residual(start: int, stop: int, values: Slot, outcome: Outcome, residual: float) -> None:
    slot = Slot(*values)
    seats = np.empty(slot.action.shape[1:], dtype=SEAT)
    for row in range(start, stop):
        seat_users(seats, slot, row)
        equalise_sinrs(seats, caps_of(slot, row), slot.total_power, residual)
        report(seats, 0.0, slot, row, outcome)
