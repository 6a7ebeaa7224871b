"""The baseline local-search, which serves every task."""

import functools

import numpy as np

from noma_gym.layout import Layout
from noma_gym.tasks import Task
from noma_gym.utils.types import Floats, Ints

from ..agent import Agent
from .ability import why_unable
from .channel_blind import Random
from .deadline.urgency import Urgency
from .general.objectives import Objective, objectives_for
from .general.search import searched
from .general.trials import Trials
from .greedy import Greedy, MaxGain
from .min_rate.cover import Cover
from .pairing.assigning import Hungarian, MaxMinOptimal, NearFar
from .solving import EnergyOptimal, Oma, Optimal
from .uplink.solving import UplinkSearch

QUICK = (
    Urgency,
    Cover,
    EnergyOptimal,
    Optimal,
    Oma,
    UplinkSearch,
    Greedy,
    MaxGain,
    MaxMinOptimal,
    Hungarian,
    NearFar,
)


class LocalSearch(Agent):
    """Takes the best answer of the quick baselines, and improves it through the real power rule and link.

    It maximises the task's `slot_value`, or the reward of a user's task that defines none. A move changes one
    place, the whole set of a subcarrier, or a level of weight, or it swaps two users.
    """

    _task: Task | None = None  # the one that `_objective` was found for
    _objective: Objective

    def decide(self, observations: Floats, deterministic: bool) -> Ints:
        layout = self.layout
        if layout.task is not self._task:
            self._task, self._objective = layout.task, objectives_for(layout.task)[0]
        return searched(Trials(layout, observations, self._objective), quick_answers(layout, observations))


def quick_answers(layout: Layout, observations: Floats, levels: Ints | None = None) -> list[Ints]:
    """List the decisions (rows, length) of the quick baselines that can run, and of the users in turn.

    If the action has levels, each decision ends in these `levels`, or else in those that change nothing.
    """
    rows, n_places = len(observations), layout.n_places
    answers = [
        kind(layout).decide(observations, True).reshape(rows, -1) for kind in quick_baselines(layout.task)
    ]
    if not layout.action.is_assignment:
        answers.append(np.tile(np.arange(n_places) % layout.n_users, (rows, 1)))
    if levels is None and len(layout.action.decided_choices) > n_places:
        levels = layout.completed(answers[0])[:, n_places:]
    return answers if levels is None else [np.hstack([users, levels]) for users in answers]


@functools.lru_cache(maxsize=4)
def quick_baselines(task: Task) -> list[type[Agent]]:
    """List the quick baselines that can run in `task`, with the one that suits it best first."""
    return [kind for kind in QUICK if why_unable(kind, task) is None] or [Random]
