"""The baseline that tries every assignment."""

import functools
import itertools
import math
from collections.abc import Iterator

import numpy as np

from noma_gym.actions import Pairing
from noma_gym.settings import Settings
from noma_gym.tasks import Task
from noma_gym.utils.types import Floats, Ints

from ...agent import Agent
from ..general.trials import Trials

MAX_ASSIGNMENTS = 120_000  # ten users in five pairs have 113,400
MAX_PLACES = 100  # also limits the users; beyond it, even a few assignments are slow to list and evaluate


class Exhaustive(Agent):
    """Tries every assignment, and takes the one with the best `slot_value` of the task."""

    action_type = Pairing
    uses_weights = True

    @classmethod
    def refusal(cls, task: Task) -> str | None:
        if has_few_assignments(settings := task.settings, MAX_ASSIGNMENTS):
            return None
        return (
            f"tries at most {MAX_ASSIGNMENTS:,} assignments of at most {MAX_PLACES} users or places, and "
            f"n_users={settings.n_users}, n_subcarriers={settings.n_subcarriers} and max_multiplexed="
            f"{settings.max_multiplexed} give more. Lower those, or use best-rule."
        )

    def decide(self, observations: Floats, deterministic: bool) -> Ints:
        return best_of_all(Trials(self.layout, observations))


def has_few_assignments(settings: Settings, limit: int) -> bool:
    """Tell whether there are at most `limit` assignments, not counting the order within a subcarrier."""
    n_users, places = settings.n_users, settings.n_subcarriers * settings.max_multiplexed
    if max(n_users, places) > MAX_PLACES:
        return False
    ways = [1] + [0] * min(n_users, places)  # ways[i] places i users on the subcarriers so far
    for _ in range(settings.n_subcarriers):
        ways = [
            sum(
                ways[placed - new] * math.comb(n_users - placed + new, new)
                for new in range(min(placed, settings.max_multiplexed) + 1)
            )
            for placed in range(len(ways))
        ]
        ways = [min(each, limit + 1) for each in ways]
    return ways[-1] <= limit


def best_of_all(trials: Trials) -> Ints:
    """Return the best assignment (rows, N * M) of each slot."""
    layout = trials.layout
    every = _assignments(layout.n_users, layout.n_subcarriers, layout.max_multiplexed)
    return every[[trials.values(np.array([row]), every[None]).argmax() for row in range(len(trials.noise))]]


@functools.lru_cache(maxsize=1)
def _assignments(n_users: int, n_subcarriers: int, places: int) -> Ints:
    def ways(waiting: frozenset[int], left: int) -> Iterator[tuple[int, ...]]:
        """List the ways to fill the last `left` subcarriers. No user is left out while a place is empty."""
        if not (left and waiting):
            yield (n_users,) * (left * places)
            return
        most = min(places, len(waiting))
        for count in range(min(most, max(0, len(waiting) - (left - 1) * places)), most + 1):
            for users in itertools.combinations(sorted(waiting), count):
                here = users + (n_users,) * (places - count)
                yield from (here + rest for rest in ways(waiting.difference(users), left - 1))

    return np.array(list(ways(frozenset(range(n_users)), n_subcarriers)))
