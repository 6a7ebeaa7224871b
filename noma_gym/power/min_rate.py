"""power_control="min-rate": the powers with the best utility under the users' minimum rates."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from ..kernels import kernel, subkernel
from ..problem import Normalised
from ..solvers.interior.utility import ACCEPTED, TOLERANCE, Answer, Demand, best_utility
from ..solvers.min_rate import checked_demand
from ..utils.errors import InputError
from ..utils.types import Floats
from .base import CompiledRule, Slot
from .records import Outcome, caps_of, report, send_with

COST = 30  # of a solve, in plain steps


class MinRatePower(CompiledRule):
    """Exact, as `noma_gym.solvers.min_rate_power` is. It assumes a perfect link.

    Where that function would raise for an open gap, this warns, so that no step ends a training run.
    """

    keywords: tuple[str, ...] = ("min_rate", "shortfall_penalty")

    def __init__(self, settings: Any) -> None:
        super().__init__(settings)
        if missing := [name for name in self.keywords if not hasattr(settings, name)]:
            raise InputError(
                f"power_control={settings.power_control!r} needs the keyword {missing[0]}, which this task "
                "does not have. Use NomaMinRate-v0 or NomaEnergy-v0, or a subclass of their tasks."
            )
        self.demand = checked_demand(settings.min_rate, settings.shortfall_penalty, settings.n_users)

    def send(self, slot: Slot) -> dict[str, Floats]:
        return self._certified(_send, slot)

    def _certified(self, solver: Callable[..., None], slot: Slot, *arguments: object) -> dict[str, Floats]:
        gaps = np.empty(len(slot.weights))
        sent = send_with(solver, slot, tuple(self.demand), gaps, *arguments, cost=COST)
        if not (gap := gaps[0] if len(gaps) == 1 else gaps.max()) <= ACCEPTED:
            warnings.warn(  # the gap is rounded up, so that a long run repeats one message and shows it once
                f"power_control={self.settings.power_control!r} proved its powers the best only to a "
                f"relative gap of {10 ** np.ceil(np.log10(gap)):g}, over {ACCEPTED:g}. The step goes on with "
                "the best feasible powers found. Bring shortfall_penalty and the weights nearer to each "
                "other.",
                RuntimeWarning,
                stacklevel=2,
            )
        return sent


@subkernel
def problem_in(slot: Slot, row: int) -> Normalised:
    noise, bandwidth = np.empty(slot.gains.shape[2:]), np.empty(slot.cap.shape[1])
    for n in range(bandwidth.size):
        bandwidth[n] = slot.bandwidth
    for user in range(len(noise)):
        for n in range(bandwidth.size):
            noise[user, n] = slot.noise_power / slot.gains[row, slot.now, user, n]
    return Normalised(
        noise, slot.weights[row], bandwidth, caps_of(slot, row), slot.total_power, slot.action.shape[2]
    )


@subkernel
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
