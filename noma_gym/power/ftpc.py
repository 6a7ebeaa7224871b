"""power_control="ftpc": equal power on each subcarrier, split by fractional transmit power control."""

import numpy as np

from ..kernels import kernel
from ..solvers.core.layers import SEAT
from ..solvers.ftpc import equal_budgets, share_fractionally
from ..utils.types import Floats
from .base import CompiledRule, Slot
from .records import Outcome, caps_of, report, seat_users, send_with


class Ftpc(CompiledRule):
    """A subcarrier's users get powers in proportion to (noise / gain) ** `ftpc_decay`."""

    def send(self, slot: Slot) -> dict[str, Floats]:
        return send_with(_send, slot, self.settings.ftpc_decay)


@kernel
def _send(start: int, stop: int, values: Slot, outcome: Outcome, decay: float) -> None:
    slot = Slot(*values)
    seats = np.empty(slot.action.shape[1:], dtype=SEAT)
    for row in range(start, stop):
        seat_users(seats, slot, row)
        value = share_fractionally(seats, equal_budgets(caps_of(slot, row), slot.total_power), decay)
        report(seats, value, slot, row, outcome)
