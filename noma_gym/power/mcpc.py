"""power_control="mcpc": the powers with the best weighted sum-rate for the agent's users."""

import numpy as np

from ..kernels import kernel
from ..solvers.core.layers import SEAT
from ..solvers.core.waterfilling import control_power
from ..utils.types import Floats
from .base import CompiledRule, Slot
from .records import Outcome, caps_of, report, seat_users, send_with


class Mcpc(CompiledRule):
    """Exact multi-carrier power control (Salaün, Coupechoux and Chen, 2019). It assumes a perfect link."""

    def send(self, slot: Slot) -> dict[str, Floats]:
        return send_with(_send, slot)


@kernel
def _send(start: int, stop: int, values: Slot, outcome: Outcome) -> None:
    slot = Slot(*values)
    seats, budget = np.empty(slot.action.shape[1:], dtype=SEAT), np.empty(slot.cap.shape[1])
    for row in range(start, stop):
        seat_users(seats, slot, row)
        value, _ = control_power(seats, caps_of(slot, row), slot.total_power, budget)
        report(seats, value, slot, row, outcome)
