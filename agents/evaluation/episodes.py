"""Playing episodes and measuring them."""

import inspect
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from noma_gym.envs import NomaVectorEnv
from noma_gym.kernels import Floats
from noma_gym.tasks import Metric, Task
from noma_gym.tasks.fair_frame import fairness_index

from ..agent import Predictor
from ..scenario import Scenario

Columns = dict[str, Floats]  # one value an episode, by the metric's name

SHARE_OF_OPTIMUM = Metric("share_of_optimum", "share of optimum (%)", 100.0)
# Where choices change later weights, each slot's optimum is no ceiling, and good agents fall short of it.
SHARE_OF_SLOT_OPTIMUM = SHARE_OF_OPTIMUM._replace(label="share of slot optimum (%)")
SHARE_OF_BOUND = Metric("share_of_bound", "share of bound (%)", 100.0)
DECISION_TIME = Metric("decision_time", "decision (µs)", 1e6, 1)
COMMON_METRICS = (
    Metric("sum_rate", "sum-rate (Mbit/s)", 1e-6),
    Metric("fairness_index", "fairness index", digits=4),
    Metric("jain_index", "Jain's index", digits=3),
    DECISION_TIME,
)


def metrics_of(task: Task) -> tuple[Metric, ...]:
    """The columns of a task's report, the score first."""
    bound = (SHARE_OF_BOUND,) if task.bounded else ()
    optimum = SHARE_OF_OPTIMUM if task.myopic else SHARE_OF_SLOT_OPTIMUM
    return (*task.metrics, *bound, optimum, *COMMON_METRICS)


def play(scenario: Scenario, agent: Predictor, first_seed: int, episodes: int) -> Columns:
    """Play the episodes of seeds `first_seed` onward with deterministic actions."""
    batches = _batches(scenario.with_keywords(track_optimum=True), first_seed, episodes)
    parts = [play_batch(envs, observations, agent) for envs, observations in batches]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def score_bounds(scenario: Scenario, first_seed: int, episodes: int) -> Floats | None:
    """The task's upper bound on each episode's score, if it has one. No agent can change it."""
    bounds = []
    for envs, _ in _batches(scenario, first_seed, episodes):
        if not envs.task.bounded:
            return None
        slots = [envs.problems]
        nobody = np.full((envs.num_envs, envs.layout.action_size), envs.layout.n_users)
        for _ in range(0 if envs.settings.speed == 0 else envs.settings.episode_slots - 1):
            envs.step(nobody)
            slots.append(envs.problems)
        bounds += [envs.task.score_bound(problems) for problems in zip(*slots, strict=True)]
    return np.array(bounds)


def _batches(scenario: Scenario, first_seed: int, episodes: int) -> Iterator[tuple[NomaVectorEnv, Floats]]:
    size = scenario.batch_size()
    for start in range(0, episodes, size):
        envs = scenario.make(min(size, episodes - start))
        yield envs, envs.reset(seed=first_seed + start)[0]


def play_batch(envs: NomaVectorEnv, observations: Floats, agent: Predictor) -> Columns:
    """Play one episode in each of `envs`, which track the optimum and have just been reset."""
    predict = batch_caller(agent, observations[:1].copy())
    totals: dict[str, Any] = defaultdict(float)
    state, seconds, slots = None, 0.0, envs.settings.episode_slots
    for slot in range(slots):
        began = time.perf_counter()
        actions, state = predict(observations, state, np.full(envs.num_envs, slot == 0))
        seconds += time.perf_counter() - began
        observations, rewards, _, _, info = envs.step(actions)
        for name in ("wsr", "optimal_wsr", "rate", *envs.task.user_info):
            totals[name] += info[name]
        totals["reward"] += rewards
    rate = totals["rate"] / slots
    return {
        **envs.task.summarise(totals),
        "return": totals["reward"],
        "share_of_optimum": _ratio(totals["wsr"], totals["optimal_wsr"]),
        "sum_rate": rate.sum(1),
        "fairness_index": fairness_index(rate),
        "jain_index": _ratio(rate.sum(1) ** 2, rate.shape[1] * (rate**2).sum(1)),
        "decision_time": np.full(envs.num_envs, seconds / (slots * envs.num_envs)),
    }


def _ratio(part: Floats, whole: Floats) -> Floats:
    """1 where there was nothing to be had."""
    return np.asarray(np.divide(part, whole, out=np.ones_like(part), where=whole > 0))


def batch_caller(agent: Predictor, sample: Floats) -> Callable[..., Any]:
    """A function from a batch to (actions, state), which passes `predict` the keywords that it takes.

    One untimed call on `sample` compiles the agent's kernels, and shows whether it answers in batches.
    """
    parameters = inspect.signature(agent.predict).parameters
    takes_any = any(each.kind is each.VAR_KEYWORD for each in parameters.values())

    def predict(observations: Floats, state: Any, starts: Any) -> Any:
        offered = {"state": state, "episode_start": starts, "deterministic": True}
        taken = {name: value for name, value in offered.items() if takes_any or name in parameters}
        answer = agent.predict(observations, **taken)
        if not (isinstance(answer, tuple) and len(answer) == 2):
            raise ValueError(f"{type(agent).__name__}.predict returned no pair. Return (actions, None).")
        return answer

    def one_by_one(observations: Floats, state: Any, starts: Any) -> Any:
        states = state or [None] * len(observations)
        return tuple(zip(*map(predict, observations, states, starts[:, None]), strict=True))

    return predict if np.ndim(predict(sample, None, np.ones(1, bool))[0]) > 1 else one_by_one
