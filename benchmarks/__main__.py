"""Print the speed tables, as Markdown."""

import dataclasses
import platform
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import tyro

from noma_agents import with_prediction
from noma_agents.evaluation.tables import TextTable, markdown
from noma_gym import Problem
from noma_gym.kernels import thread_count
from noma_gym.solvers import jspa, max_min_pairing, optimal

from . import cold_start, footprint
from .timing import Work, interleaved
from .workloads import (
    cartpole_steps,
    decisions,
    decisions_with_memory,
    problems,
    single_steps,
    solves,
    vector_steps,
)

CARRIER: dict[str, Any] = {"n_users": 100, "n_subcarriers": 273, "max_multiplexed": 3, "bandwidth": 100e6}
IMPAIRED: dict[str, Any] = {"sic_residual": 0.01, "csi_error": 0.1, "csi_delay": 2}
MIN_RATE, NETWORK, PAIRING = "NomaMinRate-v0", "NomaNetwork-v0", "NomaPairing-v0"
UPLINK, GOODPUT = "NomaUplink-v0", "NomaGoodput-v0"
SPREAD = {"delay_spread": 3e-7}
CROWDED = {"n_subcarriers": 250, "min_rate": 1e5}  # so that most users have a place, and a demand in reach
SHORT_NETWORK = {"env_id": NETWORK, "episode_slots": 20}
DECIDERS = {
    "NomaWSR-v0": ("greedy", "jspa", "optimal", "pretrained"),
    "NomaPF-v0": ("planner", "pretrained"),
    "NomaDeadline-v0": ("backlog", "urgency", "pretrained"),
    MIN_RATE: ("search", "pretrained"),
    PAIRING: ("hungarian", "swap", "max-min-optimal"),
    UPLINK: ("uplink-greedy", "uplink-search", "pretrained"),
}
TOO_SLOW = (
    "planner",
    "backlog",
    "search",
    "swap",
    "uplink-greedy",
    "uplink-search",
)  # to be timed on the wide carrier
DECISIONS: dict[str, dict[str, Any]] = {
    "one of a batch of 250 (µs)": {"batch": 250},
    "one alone (µs)": {},
    "one alone, K = 100, N = 273 (µs)": CARRIER | {"max_multiplexed": 2},
}
GROWTH: dict[
    str, tuple[str, tuple[int, ...], dict[str, Any]]
] = {  # a keyword, its values, and the other keywords
    "n_users": ("n_users", (10, 100, 1_000), {}),
    "n_subcarriers": ("n_subcarriers", (10, 100, 1_000), {}),
    "max_multiplexed": ("max_multiplexed", (1, 2, 10), {}),
    "num_envs": ("num_envs", (10, 100, 1_000), {}),
    "n_subcarriers with delay_spread": ("n_subcarriers", (30, 300, 3_000), SPREAD),
    "the same with delay_taps=32": ("n_subcarriers", (30, 300, 3_000), SPREAD | {"delay_taps": 32}),
    "NomaMinRate-v0: n_subcarriers": ("n_subcarriers", (10, 100, 1_000), {"env_id": MIN_RATE}),
    "NomaMinRate-v0: n_users": ("n_users", (5, 50, 500), {"env_id": MIN_RATE, **CROWDED}),
    "NomaUplink-v0: n_subcarriers": ("n_subcarriers", (10, 100, 1_000), {"env_id": UPLINK}),
    "NomaUplink-v0: n_users": ("n_users", (5, 50, 500), {"env_id": UPLINK, "n_subcarriers": 250}),
    "NomaNetwork-v0: n_cells": ("n_cells", (7, 19), SHORT_NETWORK),
    "NomaNetwork-v0: n_users": ("n_users", (10, 100), SHORT_NETWORK),
    "NomaNetwork-v0: n_subcarriers": ("n_subcarriers", (10, 100), SHORT_NETWORK),
}
LARGER = 100  # ten times the usual K or N
PAIRED_USERS = (20, 200, 800)  # with half as many subcarriers


def main(rounds: int = 21, steps: int = 10_000_000, start_up: bool = True) -> None:
    """Measure noma-gym in units of one CartPole-v1 step.

    Args:
        rounds: of interleaved samples, over which medians are taken.
        steps: over which memory is watched.
        start_up: also time new processes, which compile from nothing, as `benchmarks.cold_start` does.
    """
    for table in (
        costs(rounds),
        decision_times(rounds),
        general_parts(rounds),
        growth(rounds),
        once(rounds, steps),
    ):
        print(markdown(table), flush=True)
    if start_up:
        cold_start.main()


def costs(rounds: int) -> TextTable:
    small, wide = problems(200, n_users=30, max_multiplexed=3), problems(40, **CARRIER)
    works = {
        "NomaWSR-v0 step through gymnasium.make": single_steps(),
        "the same per sub-environment, 1,024 of them": vector_steps(1_024),
        "optimal, K = 30, N = 10, M = 3": solves(optimal, small),
        "jspa, the same size": solves(jspa, small),
        "optimal, 100 MHz, K = 100, N = 273, M = 3": solves(optimal, wide),
        "NomaWSR-v0 step with the agent's powers": single_steps(power_control="agent"),
        "NomaWSR-v0 step with a residual, an error and a delay": single_steps(**IMPAIRED),
        "NomaMinRate-v0 step": single_steps(MIN_RATE),
        "NomaEnergy-v0 step": single_steps("NomaEnergy-v0"),
        "NomaNetwork-v0 step": single_steps(NETWORK),
        "NomaUplink-v0 step": single_steps(UPLINK),
        "NomaUplink-v0 step with equal powers": single_steps(UPLINK, power_control="equal"),
        "NomaUplink-v0 step with the agent's powers": single_steps(UPLINK, power_control="agent"),
        "NomaUplink-v0 per sub-environment, 1,024 of them": vector_steps(1_024, UPLINK),
    }
    for env_id in ("NomaPF-v0", "NomaDeadline-v0", PAIRING, GOODPUT):
        works[f"{env_id} step through gymnasium.make"] = single_steps(env_id)
        works[f"{env_id} per sub-environment, 1,024 of them"] = vector_steps(1_024, env_id)
    for users in PAIRED_USERS:
        size: dict[str, Any] = {"n_users": users, "n_subcarriers": users // 2}
        words = f"K = {users}, N = {users // 2}"
        works[f"{PAIRING} step, {words}"] = single_steps(PAIRING, 20, **size)
        works[f"max_min_pairing, {words}"] = solves(
            max_min_pairing, problems(1 + 1_000 // users, PAIRING, **size)
        )
    ratios, unit = interleaved(works, cartpole_steps(), rounds)
    print(f"1 unit = {unit * 1e6:.1f} µs; {thread_count()} threads; Python {platform.python_version()}\n")
    rows = [[name, f"{ratio:.3g}" if ratio < 100 else f"{ratio:,.0f}"] for name, ratio in ratios.items()]
    return [["work, resets included", "units"], *rows]


def decision_times(rounds: int) -> TextTable:
    warnings.filterwarnings("ignore", ".* has not been shown to hold")  # Only the time counts here.
    agents = [(env_id, name) for env_id, names in DECIDERS.items() for name in names]
    works = {
        (env_id, name, size): decisions(name, env_id, **keywords)
        for env_id, name in agents
        for size, keywords in DECISIONS.items()
        if not (name in TOO_SLOW and "n_users" in keywords)
    }
    ratios, unit = interleaved(works, cartpole_steps(), rounds)
    times = {key: f"{ratio * unit * 1e6:,.1f}" for key, ratio in ratios.items()}
    rows = ([*agent, *(times.get((*agent, size), "") for size in DECISIONS)] for agent in agents)
    return [["environment", "agent", *DECISIONS], *rows]


def general_parts(rounds: int) -> TextTable:
    """Time the decisions that best-rule adds, at the default size and with ten times K or N."""
    old = {"csi_delay": 2, "speed": 15}
    deciders: dict[str, tuple[object, str, dict[str, Any]]] = {
        "optimal with prediction": (with_prediction("optimal"), "NomaWSR-v0", old),
        "predictor": ("predictor", GOODPUT, {}),
        "local-search with a residual": ("local-search", "NomaWSR-v0", {"sic_residual": 1e-4}),
        "local-search for deadlines": ("local-search", "NomaDeadline-v0", {}),
        "local-search for minimum rates": ("local-search", MIN_RATE, {}),
    }
    sizes = {"default": {}, "K": {"n_users": LARGER}, "N": {"n_subcarriers": LARGER}}
    works = {
        (name, size): decisions_with_memory(agent, env_id, **keywords, **changes)
        for name, (agent, env_id, keywords) in deciders.items()
        for size, changes in sizes.items()
    }
    ratios, unit = interleaved(works, cartpole_steps(), rounds)
    table = [["decision", "one alone (ms)", f"growth at K = {LARGER}", f"growth at N = {LARGER}"]]
    for name in deciders:
        usual, *larger = (ratios[name, size] for size in sizes)
        table.append([name, f"{usual * unit * 1e3:.2f}", *(f"{each / usual:.1f}" for each in larger)])
    return table


def growth(rounds: int) -> TextTable:
    def builder(name: str, value: int, others: dict[str, Any]) -> Callable[[], Work]:
        if name == "num_envs":
            return lambda: vector_steps(value)._replace(size=20)  # a step of the whole batch
        keywords: dict[Any, Any] = others | {name: value}
        return lambda: single_steps(steps=20, **keywords)

    builders = {
        (label, value): builder(name, value, others)
        for label, (name, values, others) in GROWTH.items()
        for value in values
    }
    ratios, _ = interleaved({key: build() for key, build in builders.items()}, cartpole_steps(), rounds)
    table = [["keyword", "values", "a step (units)", "growth", "peak memory (kB)", "growth"]]
    for name, (_, values, _) in GROWTH.items():
        table.append([name, ", ".join(map(str, values))])
        times = [ratios[name, value] for value in values]
        sizes = [footprint.peak_bytes(builders[name, value]) / 1e3 for value in values]
        for series, digits in (times, 1), (sizes, 0):
            table[-1].append(", ".join(f"{each:.{digits}f}" for each in series))
            table[-1].append(", ".join(f"{each:.1f}" for each in np.divide(series[1:], series[:-1])))
    return table


def once(rounds: int, steps: int) -> TextTable:
    flat = [optimal(_flattened(problem)) for problem in problems(40, **CARRIER)]
    table = [
        ["measure", "value"],
        ["optimal on 40 flat channels, N = 273: largest gap", f"{max(x.gap for x in flat):.0e}"],
        ["the same: most nodes", str(max(x.nodes for x in flat))],
    ]
    for name, work in ("one environment", single_steps()), ("1,024 of them", vector_steps(1_024)):
        grown = footprint.resident_growth(work, steps) / 1e6
        table.append([f"memory gained over {steps:,} steps, {name}", f"{grown:.1f} MB"])
    table.append(["the environment's share of default training", f"{footprint.training_share(rounds):.1%}"])
    return table


def _flattened(problem: Problem) -> Problem:
    return dataclasses.replace(problem, gain=np.broadcast_to(problem.gain[:, :1], problem.gain.shape))


if __name__ == "__main__":
    tyro.cli(main)
