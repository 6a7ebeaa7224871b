"""power_control="min-rate": the powers with the best utility under the users' minimum rates."""

from typing import Any

import numpy as np

from .._compile import kernel
from .._types import Floats
from ..problem import Normalised
from ..solvers.min_rate import checked_demand, require_closed
from ..solvers.utility import TOLERANCE, Answer, Demand, best_utility
from .base import CompiledRule, Slot
from .seats import Outcome, caps_of, report, send_with

COST = 30  # of a solve, in plain steps


class MinRatePower(CompiledRule):
    """Exact, as `noma_gym.solvers.min_rate_power` is. It assumes a perfect link."""

    keywords: tuple[str, ...] = ("min_rate", "shortfall_penalty")

    def __init__(self, settings: Any) -> None:
        super().__init__(settings)
        if missing := [name for name in self.keywords if not hasattr(settings, name)]:
            raise ValueError(
                f"power_control={settings.power_control!r} needs the keyword {missing[0]}, which this task "
                "does not have. Use NomaMinRate-v0 or NomaEnergy-v0, or a subclass of their tasks."
            )
        self.demand = checked_demand(settings.min_rate, settings.shortfall_penalty, settings.n_users)

    def send(self, slot: Slot) -> dict[str, Floats]:
        return self._certified(_send, slot)

    def _certified(self, solver: Any, slot: Slot, *arguments: Any) -> dict[str, Floats]:
        gaps = np.empty(len(slot.weights))
        sent = send_with(solver, slot, tuple(self.demand), gaps, *arguments, cost=COST)
        require_closed(gaps[0] if len(gaps) == 1 else gaps.max(), 1.0)
        return sent


@kernel
def problem_in(slot: Slot, row: int) -> Normalised:
    noise, bandwidth = (
        slot.noise_power / slot.gains[row, slot.now],
        np.full(slot.cap.shape[1], slot.bandwidth),
    )
    return Normalised(
        noise, slot.weights[row], bandwidth, caps_of(slot, row), slot.total_power, slot.action.shape[2]
    )


@kernel
def report_answer(answer: Answer, slot: Slot, row: int, outcome: Outcome, gaps: Floats) -> None:
    wsr, rate, _ = outcome
    report(answer.seats, 0.0, slot, row, outcome)
    for user in range(rate.shape[1]):
        wsr[row] += slot.weights[row, user] * rate[row, user]
    gaps[row] = answer.gap / answer.scale if answer.gap else 0.0


@kernel
def _send(start: int, stop: int, values: Slot, outcome: Outcome, demand: Demand, gaps: Floats) -> None:
    slot = Slot(*values)
    for row in range(start, stop):
        answer = best_utility(problem_in(slot, row), slot.action[row], Demand(*demand), 0.0, TOLERANCE)
        report_answer(answer, slot, row, outcome, gaps)
