"""Warns of an evaluation that will take long, and names the agent that makes it so."""

import time
import warnings
from collections import Counter
from dataclasses import dataclass
from typing import Any

import gymnasium

from noma_gym import InputError

from ...agent import Predictor
from ...baselines import BestRule
from ...baselines.best.choosing import baselines_to_race, search_may_win
from ...baselines.best.race import ROUND_SLOTS
from ...baselines.general.objectives import objectives_for
from ...factory import agent_from, layout_of
from ...factory.outside.callers import BatchCaller, reads_true_state
from ...scenario.scenario import Scenario
from ...utils.seeds import VALIDATION_START
from ...utils.spelling import argument
from .batches import batches
from .plan import Entry, Plan

LONG_SECONDS = 600.0
TIMED_SLOTS = 3  # after a first one, which may compile
TIMING_SECONDS = 0.2  # a timing ends after this long, even with fewer slots
SHORT_SECONDS = 5.0  # a job that is this short with one episode at a time is not timed in a batch too


def warn_if_long(plan: Plan, pending: list[Entry], processes: int) -> None:
    """Time a few validation slots of each job, and warn if all of them will take over `LONG_SECONDS`.

    A user's code is not timed here, since it must get no call that a plain loop would not make.

    Args:
        plan: The evaluation.
        pending: Its entries that are still to run.
        processes: How many jobs run at once.
    """
    by_agent: Counter[str] = Counter()
    longest, timed, env = 0.0, None, None
    for entry in pending:
        if entry.source.runs_users_code:
            continue
        if env is None or entry.scenario is not timed:
            timed, env = entry.scenario, entry.scenario.make_single()
        seconds = _job_seconds(plan, entry, env)
        by_agent[entry.label] += seconds  # type: ignore[assignment]
        longest = max(longest, seconds)
    if (total := max(longest, by_agent.total() / processes)) > LONG_SECONDS:
        ((label, seconds),) = by_agent.most_common(1)
        warnings.warn(
            f"This evaluation will take about {_in_words(total)}. The slowest agent is {label}, with "
            f"{seconds / by_agent.total():.0%} of the work. {_advice()}",
            stacklevel=2,
        )


@dataclass
class LateNotice:
    """Warns of a slow agent of the user's own, as soon as its first decisions have shown its pace.

    Attributes:
        label: The agent's label.
        decisions: How many decisions it makes in the whole evaluation.
    """

    label: str
    decisions: int
    _made: int = 0
    _seconds: float = 0.0
    _has_warned: bool = False

    def __call__(self, count: int, seconds: float) -> None:
        """Take note that `count` decisions took `seconds`."""
        self._made, self._seconds = self._made + count, self._seconds + seconds
        if self._has_warned or self._seconds < SHORT_SECONDS:
            return
        if (total := self._seconds * self.decisions / self._made) > LONG_SECONDS:
            self._has_warned = True
            warnings.warn(
                f"At its pace so far, the agent {self.label} will take about {_in_words(total)}. {_advice()}",
                stacklevel=2,
            )


def _job_seconds(plan: Plan, entry: Entry, env: gymnasium.Env[Any, Any]) -> float:
    """Estimate the time of an entry's job, from a few slots in `env` and, if it is long, in a batch."""
    scenario, episodes = entry.scenario, plan.episodes
    agent, slots = agent_from(entry.source, env), scenario.description.settings.episode_slots
    # Until its race is run, best-rule may turn out to be any of its candidates.
    racing = baselines_to_race(agent.layout, agent.is_orthogonal) if isinstance(agent, BestRule) else []
    if racing and search_may_win(task := scenario.description.task):
        racing.append(racing[0]._replace(objective=objectives_for(task)[0]))
    agents: list[Predictor] = [each.agent(layout_of(env), 0) for each in racing] or [agent]
    own = env if reads_true_state(agent) or scenario.varies else None
    alone = [_slot_seconds(scenario, each, 1, env) for each in agents]
    together = [
        _slot_seconds(scenario, each, rows, own)
        if (rows := min(episodes, int(TIMING_SECONDS / max(seconds, 1e-6)))) > 1
        and seconds * slots * episodes > SHORT_SECONDS
        else seconds
        for each, seconds in zip(agents, alone, strict=True)
    ]
    race = sum(together) * ROUND_SLOTS[0] if len(racing) > 1 else 0.0
    return race + slots * episodes * (max(together) + plan.times_decisions * max(alone))


def _slot_seconds(
    scenario: Scenario, agent: Predictor, rows: int, own: gymnasium.Env[Any, Any] | None
) -> float:
    """Return the time of one episode's decision and step, in a batch of up to `rows` episodes."""
    batch = next(batches(scenario, VALIDATION_START, rows, own))
    observations, state, times = batch.observations, None, list[float]()
    try:
        predict = BatchCaller(agent).begin(batch.envs, observations)
        while len(times) < min(batch.slots, 1 + TIMED_SLOTS) and sum(times[1:]) < TIMING_SECONDS:
            began = time.perf_counter()
            actions, state = predict(observations, state, [not times] * batch.envs.num_envs)
            observations = batch.envs.step(actions)[0]
            times.append(time.perf_counter() - began)
    except InputError:  # the job itself will meet this, and leave a gap or end the evaluation
        return 0.0
    timed = times[1:] or times
    return sum(timed) / len(timed) / batch.envs.num_envs


def _in_words(seconds: float) -> str:
    return f"{seconds / 60:.0f} minutes" if seconds < 7_200 else f"{seconds / 3_600:,.0f} hours"


def _advice() -> str:
    return f"To shorten it, leave that agent out, lower {argument('episodes')}, or raise {argument('jobs')}."
