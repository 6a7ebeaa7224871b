"""The loop over episodes, and what is measured in it."""

import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import gymnasium
import numpy as np

from noma_gym import InputError
from noma_gym.envs.simulation import Simulation
from noma_gym.tasks.fair_frame import fairness_index
from noma_gym.utils.types import Floats

from ...agent import Predictor
from ...factory.outside.callers import Caller, caller_for, reads_true_state
from ...scenario.description import MAX_BATCH
from ...scenario.scenario import Scenario
from ...scenario.totals import Totals
from ..scores.metrics import BLER, COMMON, SCORE_WITH_RULE
from ..scores.pooling import plain_share
from .batches import Batch, batches
from .replay import Replay

Columns = dict[str, Floats]  # one value an episode, by the metric's name

Watch = Callable[[int, float], None]  # gets the size of each batch of decisions, and its time in s

OPTIMAL_WSR = "optimal_wsr"  # the column of each episode's mean optimum


class Episodes(NamedTuple):
    """What was measured: a value of each metric for each episode, and the mean rates (episodes, users)."""

    columns: Columns
    rates: Floats


def run_episodes(
    scenario: Scenario,
    agent: Predictor,
    first_seed: int,
    episodes: int,
    env: gymnasium.Env[Any, Any] | None = None,
    losses: bool = False,
    largest_batch: int = MAX_BATCH,
    watch: Watch | None = None,
) -> Episodes:
    """Run an agent on the episodes from `first_seed` on, with deterministic actions.

    A user's agent runs the first episode alone. It then gets batches only if that left it unchanged, and if
    it decides alike in the same episode within a batch.

    Args:
        scenario: The environment, with the agent's power rule.
        agent: Anything with `predict`.
        first_seed: The seed of the first episode. The others count up from it.
        episodes: The number of episodes.
        env: The environment that the agent was made for. The episodes run in it, one at a time, if the agent
            reads its state or must follow its keywords.
        losses: Whether to add what the agent's users score with the task's own powers.
        largest_batch: The most episodes that run at once.
        watch: A function that is told how long each batch of decisions took.
    """
    alone = reads_true_state(agent) and not getattr(agent, "reads_batches", False)
    own = env if alone or scenario.varies else None
    caller = caller_for(agent)

    def run(start: int, stop: int, largest: int = largest_batch) -> Iterator[tuple[Columns, Floats]]:
        for batch in batches(scenario, first_seed + start, stop - start, own, largest):
            yield _run_batch(batch, caller, losses, watch)

    results = list(run(0, 1 if caller.needs_trial else episodes))
    if caller.needs_trial and episodes > 1:
        together, rates_alone = run(0, episodes), results[0][1][0]
        first = next(together) if own is None and caller.may_batch() else None
        if first and caller.may_batch() and np.allclose(first[1][0], rates_alone, rtol=1e-4):
            results = [first, *together]
        else:
            results += run(1, episodes, largest=1)
    parts, rates = zip(*results, strict=True)
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    return Episodes(columns, np.concatenate(rates))


def _run_batch(batch: Batch, caller: Caller, losses: bool, watch: Watch | None) -> tuple[Columns, Floats]:
    """Step a batch of episodes from their first slot to their last, and measure them."""
    envs, observations, size = batch.envs, batch.observations, batch.envs.num_envs
    predict, totals, state, seconds = caller.begin(envs, observations), Totals(), None, 0.0
    replay = Replay(batch) if losses else None
    for slot in range(batch.slots):
        began = time.perf_counter()
        actions, state = predict(observations, state, np.full(size, slot == 0))
        seconds += (taken := time.perf_counter() - began)
        if watch:
            watch(size, taken)
        observations, rewards, terminated, truncated, info = envs.step(actions)
        ended = terminated | truncated
        if (ended != (slot + 1 == batch.slots)).any() or any(
            each.slot != slot + 1 for each in batch.simulations
        ):
            raise InputError(
                f"The wrappers of {vars(envs)['envs'][0]} skip slots or end episodes early, which would "
                "falsify their scores. Set episode_slots instead, or leave that wrapper out."
            )
        totals.add(info | {"reward": rewards})
        if replay:
            replay.step()
    columns, rate = _measured(batch, totals, seconds)
    return columns | ({SCORE_WITH_RULE: replay.scores()} if replay else {}), rate


def _measured(batch: Batch, totals: Totals, seconds: float) -> tuple[Columns, Floats]:
    """Turn a batch's sums over its slots, and the time that its decisions took, into metrics and rates."""
    size = batch.envs.num_envs
    rate = totals["rate"].reshape(size, -1) / batch.slots  # of all users, in every cell
    own = _summary(batch.simulations, totals, size)
    columns = {
        "return": totals["reward"],
        **(_against_optimum(totals, size, batch.slots) if "optimal_wsr" in totals else {}),
        "sum_rate": rate.sum(1),
        "fifth_percentile": np.percentile(rate, 5, axis=1),
        "fairness_index": fairness_index(rate),
        "jain_index": plain_share(rate.sum(1) ** 2, rate.shape[1] * (rate**2).sum(1)),
        "decision_time": np.full(size, seconds / (batch.slots * size)),
    }
    if "sent_blocks" in totals:
        columns[BLER.name] = totals["failed_blocks"].sum(1) / np.maximum(totals["sent_blocks"].sum(1), 1)
    for name in own.keys() & columns.keys():
        if not np.allclose(own[name], columns[name]):
            warnings.warn(
                f"{type(batch.simulations[0].task).__name__}.summarise gives {name!r}, and reports replace "
                "it by their own column of that name. Give yours another name.",
                stacklevel=2,
            )
    return own | columns, rate


def _against_optimum(totals: Totals, size: int, slots: int) -> Columns:
    wsr, optimal_wsr = (totals[name].reshape(size, -1).sum(1) for name in ("wsr", "optimal_wsr"))
    return {"share_of_optimum": plain_share(wsr, optimal_wsr), OPTIMAL_WSR: optimal_wsr / slots}


def _summary(simulations: list[Simulation], totals: Totals, size: int) -> Columns:
    """Let each simulation summarise its own episodes, since wrappers may have changed its keywords."""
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
            raise InputError(
                f"{type(task).__name__}.summarise gave no value of {name!r} for each episode. "
                "Return an array (batch,) for the score, and for each of the task's metrics."
            )
    return {name: np.asarray(values, np.float64) for name, values in summary.items()}
