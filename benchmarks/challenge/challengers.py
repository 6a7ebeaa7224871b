"""Simple schedulers, each of a few lines, which share no code with the general parts of best-rule."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from noma_agents import BASELINES, Agent
from noma_agents.baselines import Pricing, Search, UplinkFair, baselines_for
from noma_agents.baselines.general.fewer_users import FewerUsers
from noma_agents.scenario.variants import layout_with, variant_of
from noma_agents.utils.seeds import VALIDATION_START
from noma_gym.layout import Layout
from noma_gym.tasks import Task
from noma_gym.utils.types import Array, Floats, Ints

LEFT_OUT = (
    "best-rule",
    "oma",
    "central",
    "ftpc",
    "olla",
    "lddp",
    "exhaustive",
    "random",
    "scus",
    "jspa",
    "max-gain",
)
STRONG = ("search", "urgency", "planner", "pricing", "max-min-optimal", "pairing-search", "uplink-search")
REPORTS = 6


class Filtered(Agent):
    """Shows a baseline a weighted sum of a pair's last reports and its user's mean, with these `taps`."""

    batched = True

    def __init__(self, baseline: Agent, taps: Floats) -> None:
        super().__init__(baseline.layout)
        self.baseline, self.taps = baseline, taps

    def decide(self, observations: Floats, deterministic: bool) -> Array:
        raise NotImplementedError("It needs the state of predict.")

    def predict(
        self, observation: Any, state: Any = None, episode_start: Any = None, deterministic: bool = True
    ) -> tuple[Array, Any]:
        rows = np.array(observation, np.float32).reshape(-1, self.layout.cell_observation_size)
        channel = self.layout.split(rows)[0]
        reports = [*(state or []), np.expm1(10.0 * channel)]
        mean = np.mean(reports, axis=(0, 3))[..., None]
        latest = [*reports[::-1], *[reports[0]] * REPORTS][:REPORTS]
        predicted = self.taps[-1] * mean + np.tensordot(self.taps[:-1], latest, 1)
        channel[:] = np.log1p(np.maximum(predicted, 0.02 * mean)) / 10
        return self.baseline.predict(rows.reshape(np.shape(observation)))[0], reports


def fitted_taps(task: Task) -> Floats:
    """Fit the present gain to the last reports and the mean, by least squares on validation episodes."""
    envs = variant_of(task, 20)
    envs.reset(seed=VALIDATION_START)
    known, true = [], []
    for _ in range(min(task.settings.episode_slots, 40)):
        known.append(envs.simulation.blocks.known_gain.copy())
        true.append(envs.simulation.true_gain.copy())
        envs.step(np.zeros(envs.action_space.shape or (), envs.action_space.dtype))
    mean = np.mean(known, axis=(0, 3))[..., None]
    known = [known[0]] * (REPORTS - 1) + known
    lagged = [np.ravel(known[REPORTS - 1 - lag : len(known) - lag] / mean) for lag in range(REPORTS)]
    inputs = np.column_stack([*lagged, np.ones(lagged[0].size)])
    return np.asarray(np.linalg.lstsq(inputs, np.ravel(true / mean), rcond=None)[0])


class BestPairs(Agent):
    """Takes each subcarrier's best pair under the residual, at MCPC's split of an equal power."""

    def decide(self, observations: Floats, deterministic: bool) -> Ints:
        noise, weights, _ = self.layout.decode(observations)
        power, residual = self.settings.equal_power, self.settings.sic_residual
        weak, strong = np.array(list(itertools.product(range(self.layout.n_users), repeat=2))).T
        e1, e2, w1, w2 = noise[:, weak], noise[:, strong], weights[:, weak, None], weights[:, strong, None]
        with np.errstate(divide="ignore", invalid="ignore"):
            part = np.nan_to_num((w2 * e1 - w1 * e2) / (w1 - w2))  # the strong user's power
        is_shared = (e1 > e2) & (w1 > w2) & (part > 0) & (part < power)
        part = np.where(is_shared, part, 0.0)
        value = w1 * np.log1p((power - part) / (e1 + part)) + w2 * np.log1p(
            part / (e2 + residual * (power - part))
        )
        best = np.where(is_shared | (weak == strong)[:, None], value, -np.inf).argmax(1)
        return self.layout.action.padded(np.stack([weak[best], strong[best]], axis=2))


class WithPricingsLevels(Agent):
    """Takes the users of a baseline, and the levels of `pricing`."""

    def __init__(self, baseline: Agent) -> None:
        super().__init__(baseline.layout)
        self.baseline, self.pricing = baseline, Pricing(baseline.layout)

    def decide(self, observations: Floats, deterministic: bool) -> Ints:
        users = self.baseline.decide(observations, True).reshape(len(observations), -1)
        return np.hstack([users, self.pricing.decide(observations, True)[:, self.layout.n_places :]])


def with_constant(agent: Agent, name: str, value: float) -> Agent:
    setattr(agent, name, value)
    return agent


def challengers(layout: Layout) -> Iterator[tuple[str, Agent]]:
    """Yield each challenger that can run, with its name."""
    task, settings = layout.task, layout.task.settings
    able = [name for name in baselines_for(task) if name not in LEFT_OUT]
    strong = [name for name in able if name in (*STRONG, "optimal", "energy-optimal", "greedy")]
    for name in able:
        yield name, BASELINES[name](layout)
    for name in strong if settings.max_multiplexed > 1 and not settings.pairing else ():
        yield f"{name} at M = 1", FewerUsers(BASELINES[name], 1, layout)
    if settings.csi_error or settings.csi_delay:
        filters = {"shrunk": np.array([0.5, *[0] * (REPORTS - 1), 0.5]), "predicted": fitted_taps(task)}
        for name, (kind, taps) in itertools.product(strong, filters.items()):
            yield f"{name} on {kind} gains", Filtered(BASELINES[name](layout), taps)
    if settings.sic_residual and "optimal" in able and settings.max_multiplexed > 1:
        yield "best pairs", BestPairs(layout)
    if "pricing" in able:
        yield "pricing with full trust", with_constant(Pricing(layout), "caution", 0.0)
        for name in sorted({"urgency", "planner"} & set(able)):
            yield f"{name} with pricing's levels", WithPricingsLevels(BASELINES[name](layout))
    for share in (0.2, 0.5) if "uplink-fair" in able else ():
        yield f"uplink-fair with foresight {share}", with_constant(UplinkFair(layout), "foresight", share)
    for factor in (1.25, 1.5) if "search" in able and layout.takes_powers else ():
        more = layout_with(task, min_rate=factor * settings.min_rate)  # type: ignore[attr-defined]
        yield f"search for {factor} times the rate", Search(more)
