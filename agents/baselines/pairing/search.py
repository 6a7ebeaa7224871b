"""The strongest baseline under pairing: local search from several starts."""

from collections.abc import Iterator

import numpy as np

from noma_gym.problem import Normalised
from noma_gym.solvers.core.assignment import best_assignment, best_subcarriers
from noma_gym.solvers.min_rate import checked_demand
from noma_gym.solvers.pairing_bound import lowest_pairing_bound
from noma_gym.tasks import MinRate
from noma_gym.utils.types import Floats, Ints

from ..general.exchanges import improved, set_exchanges, user_exchanges
from ..general.promising import LATER_PLACES
from ..general.trials import Trials
from .assigning import for_common_rate
from .exhaustive import best_of_all, has_few_assignments
from .swap import Swap

FEW_ASSIGNMENTS = 1_000  # up to this many, trying all costs about as much as searching


class PairingSearch(Swap):
    """Searches from the result of `Swap` and from the best of some linear assignments, and takes the better.

    In a small cell it also exchanges all users of two subcarriers at once. Where there are few assignments,
    it tries all. Each of its three searches has the budget of trials that `Swap` has.
    """

    def decide(self, observations: Floats, deterministic: bool) -> Ints:
        trials = Trials(self.layout, observations)
        if has_few_assignments(self.settings, FEW_ASSIGNMENTS):
            return best_of_all(trials)
        starts = super().decide(observations, deterministic), _best_of(trials, list(_starts(trials)))
        return _best_of(trials, [improved(trials, each, set_exchanges, user_exchanges) for each in starts])


def _best_of(trials: Trials, rivals: list[Ints]) -> Ints:
    rows = np.arange(len(trials.noise))
    users = np.stack([each.reshape(len(rows), -1) for each in rivals], axis=1)
    return users[rows, trials.values(rows, users).argmax(1)]


def _starts(trials: Trials) -> Iterator[Ints]:
    """List assignments (rows, N, M) that are each the best for some simpler goal."""
    layout, noise, task = trials.layout, trials.noise, trials.layout.task
    places, radio = layout.max_multiplexed, task.settings.radio
    alone = trials.weights[:, :, None] * np.log1p(task.settings.equal_power / noise)
    for later in (LATER_PLACES, 1.0):  # the weighted sum-rate, if one user takes most or if all share alike
        counts = np.where(np.arange(places) == 0, 1.0, later)
        yield np.stack([best_assignment(each[:, :, None] * counts) for each in alone])
    worst = layout.n_users * noise.max((1, 2), where=noise < np.inf, initial=0.0, keepdims=True)
    # The least noise in all needs the least power for a common rate, on a band that is split.
    yield np.stack([best_subcarriers(-each, places) for each in np.minimum(noise, worst)])
    if layout.n_users <= layout.n_places and task.settings.direction == "downlink":
        yield for_common_rate(layout, noise)
    if isinstance(task, MinRate):  # the assignment of the bound, with the mean weight for everyone
        demand = checked_demand(task.min_rate, task.settings.shortfall_penalty, layout.n_users)
        problems = (
            Normalised(each, np.full(layout.n_users, weights.mean()), *radio)
            for each, weights in zip(noise, trials.weights, strict=True)
        )
        yield layout.action.padded(np.stack([lowest_pairing_bound(each, demand)[0] for each in problems]))
