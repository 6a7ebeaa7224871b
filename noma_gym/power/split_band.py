"""power_control="split-band": orthogonal access under pairing, with the best powers for the task's goal."""

from typing import Any

import numpy as np

from ..kernels import kernel
from ..solvers.core.layers import SEAT
from ..solvers.core.priced import NO_SUPPLY, Supply
from ..solvers.core.split_band import split_for_common_rate, split_for_utility
from ..solvers.energy import checked_supply
from ..solvers.min_rate import checked_demand
from ..utils.types import Floats
from .base import CompiledRule, Slot
from .records import Outcome, caps_of, report, seat_users, send_with


class SplitBandPower(CompiledRule):
    """The users of a subcarrier get equal parts of its band, and the powers are exact for that link.

    The goal is that of the default rule of the task's settings: the smallest rate for "max-min", the utility
    for "min-rate", the efficiency for "energy", and otherwise the weighted sum-rate.
    """

    needs_pairing = True
    splits_band = True

    def __init__(self, settings: Any) -> None:
        super().__init__(settings)
        goal = type(settings).power_control
        minimum, penalty, supply = np.zeros(settings.n_users), 0.0, NO_SUPPLY
        if goal in ("min-rate", "energy"):
            minimum, penalty = checked_demand(settings.min_rate, settings.shortfall_penalty, settings.n_users)
        if goal == "energy":
            supply = checked_supply(settings.circuit_power, settings.amplifier_efficiency)
        self._is_max_min = goal == "max-min"
        self._utility = minimum / settings.subcarrier_bandwidth, penalty, tuple(supply)

    def send(self, slot: Slot) -> dict[str, Floats]:
        if self._is_max_min:
            return {"power": send_with(_send_equally, slot, cost=2)["power"]}
        return {"power": send_with(_send, slot, *self._utility, cost=5)["power"]}


@kernel
def _send_equally(start: int, stop: int, values: Slot, outcome: Outcome) -> None:
    slot = Slot(*values)
    seats = np.empty(slot.action.shape[1:], dtype=SEAT)
    for row in range(start, stop):
        seat_users(seats, slot, row)
        split_for_common_rate(seats, caps_of(slot, row), slot.total_power)
        report(seats, 0.0, slot, row, outcome)


@kernel
def _send(
    start: int, stop: int, values: Slot, outcome: Outcome, minimum: Floats, penalty: float, supply: Supply
) -> None:
    slot = Slot(*values)
    seats = np.empty(slot.action.shape[1:], dtype=SEAT)
    for row in range(start, stop):
        seat_users(seats, slot, row)
        split_for_utility(seats, caps_of(slot, row), slot.total_power, minimum, penalty, Supply(*supply))
        report(seats, 0.0, slot, row, outcome)
