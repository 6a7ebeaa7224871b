"""The baselines for planned rates, which differ in how they set their margins."""

import functools
import warnings
from typing import Any

import numpy as np

from noma_gym.actions import UsersAndMargins
from noma_gym.actions.margins import NO_MARGIN
from noma_gym.layout import Layout
from noma_gym.tasks import Task
from noma_gym.utils.limits import MARGINS_DB
from noma_gym.utils.types import Array, Floats, Keywords

from ..agent import Agent
from ..scenario.totals import Totals
from ..scenario.variants import variant_of
from ..utils.seeds import VALIDATION_START
from .best.improved import Improved
from .general.forecast import Forecast, reported_snr, showing
from .general.prediction import has_inexact_reports, prediction_for
from .local_search import quick_baselines

TRIED_PAIRS, MOST_EPISODES, MOST_SLOTS = 2_000, 50, 100  # of the validation episodes that choose a margin
COARSE_STEP_DB = 3


class FixedMargin(Agent):
    """Gives every block the one margin that scores best on validation episodes.

    The users are those of the task's first quick baseline, such as `optimal`, on the assumed gains.
    """

    action_type = UsersAndMargins

    def decide(self, observations: Floats, deterministic: bool) -> Array:
        margin_db = best_margin(self.layout.task)
        users = _users_at(self.layout, observations, margin_db)
        return np.hstack([users, np.full(users.shape, NO_MARGIN + margin_db)])


class OnAssumedGains(Agent):
    """Names the users that the task's first quick baseline takes on the reports less `margin_db`."""

    def decide(self, observations: Floats, deterministic: bool) -> Array:
        return _users_at(self.layout, observations, self.settings.margin_db)


class Olla(OnAssumedGains):
    """Names the users of `FixedMargin`, and leaves the margins to outer-loop link adaptation.

    Reports run it with link_adaptation="olla", started at the best fixed margin unless `margin_db` is given.
    """

    @classmethod
    def refusal(cls, task: Task) -> str | None:
        if task.settings.link_adaptation == "ideal":
            return "needs rates that can fail. Pass link_adaptation='olla'."
        return None

    @classmethod
    def own_keywords(cls, task: Task, given: Keywords) -> Keywords:
        """Return the keywords that reports change for it, beside those that were `given`."""
        return {"link_adaptation": "olla"} | (
            {} if "margin_db" in given else {"margin_db": best_margin(task)}
        )

    def decide(self, observations: Floats, deterministic: bool) -> Array:
        if (adaptation := self.settings.link_adaptation) != "olla":
            warnings.warn(
                f"olla only names users, so with link_adaptation={adaptation!r} no margin adapts. Make its "
                "environment with link_adaptation='olla', or pass it to evaluate, which does so.",
                stacklevel=3,
            )
        return super().decide(observations, deterministic)


class GoodputPredictor(Agent):
    """Predicts each gain from its earlier reports, and takes the users and margins with the best goodput.

    Each pair first takes the margin with its best expected goodput alone. The task's first quick baseline
    then chooses the users, on gains that would give those rates. Last, each margin is suited to its block's
    power. The reports so far travel in the state of `predict`.
    """

    action_type = UsersAndMargins
    _task: Task | None = None  # the one that `_agent` was made for
    _agent: Agent

    def decide(self, observations: Floats, deterministic: bool) -> Array:
        return self.predict(observations, None, True, deterministic)[0]

    def predict(
        self, observation: Any, state: Any = None, episode_start: Any = None, deterministic: bool = True
    ) -> tuple[Array, Any]:
        layout = self.layout
        if (task := layout.task) is not self._task:
            self._task, self._agent = task, FixedMargin(layout)  # which finds that exact reports need none
            if has_inexact_reports(task):
                prediction = prediction_for(layout, Forecast(task))
                self._agent = Improved(quick_baselines(task)[0](layout), prediction, None, None)
        return self._agent.predict(observation, state, episode_start, deterministic)


@functools.lru_cache(maxsize=4)
def best_margin(task: Task) -> int:
    """Find the whole number of dB that scores best as a fixed margin, on validation episodes."""
    score, (least, most) = functools.cache(functools.partial(_score_at, task)), map(int, MARGINS_DB)
    near = max(range(0, most + 1, COARSE_STEP_DB), key=score)
    return max(sorted(range(max(near - 2, least), min(near + 2, most) + 1), key=abs), key=score)


def _score_at(task: Task, margin_db: int) -> float:
    settings, totals = task.settings, Totals()
    episodes = min(-(-TRIED_PAIRS // (settings.n_users * settings.n_subcarriers)), MOST_EPISODES)
    slots, fixed = min(settings.episode_slots, MOST_SLOTS), {"link_adaptation": "fixed", "csi_history": 1}
    of_olla = {name: getattr(type(settings), name) for name in ("bler_target", "olla_step_db")}
    envs = variant_of(task, episodes, episode_slots=slots, margin_db=margin_db, **fixed, **of_olla)
    scheduler, (observations, _) = OnAssumedGains(envs.layout), envs.reset(seed=VALIDATION_START)
    for _ in range(slots):
        observations, rewards, _, _, info = envs.step(scheduler.predict(observations)[0])
        totals.add(info | {"reward": rewards})
    return float(np.mean(envs.simulation.summarise(totals)["score"]))


def _users_at(layout: Layout, observations: Floats, margin_db: float) -> Array:
    """Return the users (rows, N * M) that the task's first quick baseline names on the assumed gains."""
    assumed = showing(layout, observations, reported_snr(layout, observations) * 10 ** (-margin_db / 10))
    return quick_baselines(layout.task)[0](layout).decide(assumed, True).reshape(len(observations), -1)
