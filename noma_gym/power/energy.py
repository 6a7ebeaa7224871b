"""power_control="energy": the powers with the most utility for each joule."""

from typing import Any

import numpy as np

from ..kernels import kernel
from ..solvers.core.layers import SEAT
from ..solvers.core.priced import Supply, efficient_control
from ..solvers.energy import checked_supply
from ..solvers.interior.utility import Demand, best_efficiency
from ..utils.types import Floats
from .base import Slot
from .min_rate import MinRatePower, problem_in, report_answer
from .records import Outcome, caps_of, report, seat_users, send_with


class EnergyPower(MinRatePower):
    """Exact, as `noma_gym.solvers.energy_power` is. It assumes a perfect link."""

    keywords = (*MinRatePower.keywords, "circuit_power", "amplifier_efficiency")

    def __init__(self, settings: Any) -> None:
        super().__init__(settings)
        self._supply = tuple(checked_supply(settings.circuit_power, settings.amplifier_efficiency))
        self._has_minimum_rates = bool(self.demand.min_rate.any())

    def send(self, slot: Slot) -> dict[str, Floats]:
        if self._has_minimum_rates:
            return self._certified(_send, slot, self._supply)
        return send_with(_send_freely, slot, self._supply, cost=3)


@kernel
def _send_freely(start: int, stop: int, values: Slot, outcome: Outcome, supply: Supply) -> None:
    """Without minimum rates, only MCPC's water level moves."""
    slot = Slot(*values)
    seats, budget = np.empty(slot.action.shape[1:], dtype=SEAT), np.empty(slot.cap.shape[1])
    for row in range(start, stop):
        seat_users(seats, slot, row)
        value = efficient_control(seats, caps_of(slot, row), slot.total_power, Supply(*supply), 0.0, budget)[
            0
        ]
        report(seats, value, slot, row, outcome)


@kernel
def _send(
    start: int, stop: int, values: Slot, outcome: Outcome, demand: Demand, gaps: Floats, supply: Supply
) -> None:
    slot = Slot(*values)
    for row in range(start, stop):
        answer, _ = best_efficiency(problem_in(slot, row), slot.action[row], Demand(*demand), Supply(*supply))
        report_answer(answer, slot, row, outcome, gaps)
