"""Playing episodes and measuring them."""

import contextlib
import inspect
import time
from collections.abc import Callable
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector.utils import iterate

from noma_gym.envs.simulation import Simulation, hidden_state
from noma_gym.kernels import Floats
from noma_gym.tasks import Metric, Task
from noma_gym.tasks.fair_frame import fairness_index

from ..agent import Predictor
from ..scenario import Scenario
from .batches import Batch, batches

Columns = dict[str, Floats]  # one value an episode, by the metric's name

SHARE_OF_OPTIMUM = Metric("share_of_optimum", "share of optimum (%)", 100.0)
# Where choices change later weights, each slot's optimum is no ceiling, and good agents fall short of it.
SHARE_OF_SLOT_OPTIMUM = SHARE_OF_OPTIMUM._replace(label="share of slot optimum (%)")
SHARE_OF_BOUND = Metric("share_of_bound", "share of bound (%)", 100.0)
# Where an agent chooses the powers, what it lacks of the optimum is split in two.
LOSSES = (
    Metric("loss_to_powers", "lost to powers (%)", 100.0),
    Metric("loss_to_sets", "lost to sets (%)", 100.0),
)
DECISION_TIME = Metric("decision_time", "decision (µs)", 1e6, 1)
FIFTH_PERCENTILE = Metric("fifth_percentile", "5th percentile (Mbit/s)", 1e-6, 3)
COMMON_METRICS = (
    Metric("sum_rate", "sum-rate (Mbit/s)", 1e-6),
    FIFTH_PERCENTILE,
    Metric("fairness_index", "fairness index", digits=4),
    Metric("jain_index", "Jain's index", digits=3),
    DECISION_TIME,
)
COMMON = {"return", SHARE_OF_OPTIMUM.name, *(metric.name for metric in COMMON_METRICS)}


def metrics_of(task: Task, losses: bool = False) -> tuple[Metric, ...]:
    """The columns of a task's report, the score first."""
    bound = (SHARE_OF_BOUND,) if task.bounded else ()
    optimum = SHARE_OF_OPTIMUM if task.is_slot_optimum_a_ceiling else SHARE_OF_SLOT_OPTIMUM
    if task.settings.n_cells > 1:
        optimum = SHARE_OF_OPTIMUM._replace(label="share of optimum without interference (%)")
    return (*task.metrics, *bound, optimum, *(LOSSES if losses else ()), *COMMON_METRICS)


def reads_true_state(agent: Any) -> bool:
    return bool(getattr(agent, "reads_true_state", False))


def play(
    scenario: Scenario,
    agent: Predictor,
    first_seed: int,
    episodes: int,
    env: gymnasium.Env[Any, Any] | None = None,
    losses: bool = False,
) -> Columns:
    """The columns of `measure`."""
    return measure(scenario, agent, first_seed, episodes, env, losses)[0]


def measure(
    scenario: Scenario,
    agent: Predictor,
    first_seed: int,
    episodes: int,
    env: gymnasium.Env[Any, Any] | None = None,
    losses: bool = False,
) -> tuple[Columns, Floats]:
    """Play the episodes of seeds `first_seed` onward with deterministic actions.

    Returns the columns, and the mean rates (episodes, users).

    `env` is the one that the agent was made for. It is played in, an episode at a time, if the agent reads
    its state or must follow its keywords. `losses` adds the columns of `LOSSES`.
    """
    alone = reads_true_state(agent) and not getattr(agent, "reads_batches", False)
    own = env if alone or scenario.varies() else None
    played = (_play_batch(batch, agent, losses) for batch in batches(scenario, first_seed, episodes, own))
    parts, rates = zip(*played, strict=True)
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}, np.concatenate(rates)


class Totals(dict[str, Any]):
    """Each entry of `info`, and "reward", summed over the episodes of a batch."""

    def add(self, entries: dict[str, Any]) -> None:
        for name, values in entries.items():
            if not name.startswith("_") and np.asarray(values).dtype.kind in "biuf":
                self[name] = self.get(name, 0.0) + np.asarray(values)

    def __missing__(self, name: str) -> Any:
        raise ValueError(
            f"summarise reads totals[{name!r}], which no step gave. Choose from: {', '.join(self)}."
        )


def _play_batch(batch: Batch, agent: Predictor, losses: bool) -> tuple[Columns, Floats]:
    envs, observations, size = batch.envs, batch.observations, batch.envs.num_envs
    if getattr(agent, "reads_batches", False):
        agent.env = envs  # type: ignore[attr-defined]
    predict, totals, state, seconds = batch_caller(agent, envs, observations), Totals(), None, 0.0
    for slot in range(batch.slots):
        began = time.perf_counter()
        actions, state = predict(observations, state, np.full(size, slot == 0))
        seconds += time.perf_counter() - began
        observations, rewards, terminated, truncated, info = envs.step(actions)
        ended = terminated | truncated
        if (ended != (slot + 1 == batch.slots)).any() or any(
            each.slot != slot + 1 for each in batch.simulations
        ):
            raise ValueError(
                f"The wrappers of {vars(envs)['envs'][0]} skip slots or end episodes early, which would "
                "falsify their scores. Set episode_slots instead, or leave that wrapper out."
            )
        totals.add(info | {"reward": rewards})
        if losses:
            totals.add(
                {"mcpc_wsr": np.concatenate([each.last_wsr_with_mcpc() for each in batch.simulations])}
            )
    rate = totals["rate"].reshape(size, -1) / batch.slots  # of all users, in every cell
    share = _ratio(*(totals[name].reshape(size, -1).sum(1) for name in ("wsr", "optimal_wsr")))
    columns = {
        **_summary(batch.simulations, totals, size),
        "return": totals["reward"],
        "share_of_optimum": share,
        "sum_rate": rate.sum(1),
        "fifth_percentile": np.percentile(rate, 5, axis=1),
        "fairness_index": fairness_index(rate),
        "jain_index": _ratio(rate.sum(1) ** 2, rate.shape[1] * (rate**2).sum(1)),
        "decision_time": np.full(size, seconds / (batch.slots * size)),
    }
    if losses:
        with_mcpc = _ratio(totals["mcpc_wsr"], totals["optimal_wsr"])
        columns |= {"loss_to_powers": with_mcpc - share, "loss_to_sets": 1 - with_mcpc}
    return columns, rate


def _summary(simulations: list[Simulation], totals: Totals, size: int) -> Columns:
    """Each simulation sums up its own episodes, since wrappers may have given it keywords of its own."""
    task, each_size = simulations[0].task, size // len(simulations)
    parts = [
        each.summarise(
            Totals({name: values[at * each_size :][:each_size] for name, values in totals.items()})
        )
        for at, each in enumerate(simulations)
    ]
    summary = {name: np.hstack([part[name] for part in parts]) for name in parts[0]}
    for name in dict.fromkeys(["score", *(metric.name for metric in task.metrics)]):
        if np.shape(summary.get(name, ())) != (size,) and (
            name == "score" or name in summary or name not in COMMON
        ):
            raise ValueError(
                f"{type(task).__name__}.summarise gave no value of {name!r} for each episode. "
                "Return an array (batch,) for the score, and for each of the task's metrics."
            )
    return {name: np.asarray(values, np.float64) for name, values in summary.items()}


def _ratio(part: Floats, whole: Floats) -> Floats:
    """1 where there was nothing to be had."""
    return np.asarray(np.divide(part, whole, out=np.ones_like(part), where=whole > 0))


def batch_caller(agent: Predictor, envs: Any, observations: Any) -> Callable[..., Any]:
    """A function from a batch to (actions, state), which passes `predict` the keywords that it takes.

    One untimed call on the first observation compiles the agent's kernels, and shows if it takes batches.
    """
    parameters = inspect.signature(agent.predict).parameters
    takes_any = any(each.kind is each.VAR_KEYWORD for each in parameters.values())
    undeclared = (
        f"{type(agent).__name__} reads the problem of an environment that is not the one being played. "
        "To be given that one, set reads_true_state = True on the agent; its row is then marked."
    )

    def predict(observations: Any, state: Any, starts: Any) -> Any:
        offered = {"state": state, "episode_start": starts, "deterministic": True}
        taken = {name: value for name, value in offered.items() if takes_any or name in parameters}
        with contextlib.nullcontext() if reads_true_state(agent) else hidden_state(undeclared):
            answer = agent.predict(observations, **taken)
        if not (isinstance(answer, tuple) and len(answer) == 2):
            raise ValueError(f"{type(agent).__name__}.predict returned no pair. Return (actions, None).")
        return answer

    def one_by_one(observations: Floats, state: Any, starts: Any) -> Any:
        rows = iterate(envs.observation_space, observations)
        actions, states = zip(
            *map(predict, rows, state or [None] * len(starts), starts[:, None]), strict=True
        )
        return np.stack(actions), states

    if getattr(agent, "reads_batches", False):  # which must see the whole of its environment
        predict(observations, None, np.ones(len(observations), bool))
        return predict
    is_named = isinstance(observations, dict)
    sample = (
        {name: each[:1].copy() for name, each in observations.items()}
        if is_named
        else observations[:1].copy()
    )
    in_batches = np.ndim(predict(sample, None, np.ones(1, bool))[0]) > len(envs.single_action_space.shape)
    return predict if in_batches else one_by_one
