"""Measures how near the uplink's searches come to its bound, and how the time of its solvers grows.

python -m benchmarks.uplink
"""

from collections.abc import Callable
from typing import Any

import gymnasium
import numpy as np

from noma_agents.utils.seeds import VALIDATION_START
from noma_gym import UplinkProblem
from noma_gym.solvers import uplink_bound, uplink_greedy, uplink_search
from noma_gym.solvers.uplink.newton import best_shares, new_work
from noma_gym.solvers.uplink.problem import scaled

from .timing import Work, interleaved
from .workloads import cartpole_steps

SCENARIOS: dict[str, dict[str, Any]] = {
    "default": {},
    "4 users": {"n_users": 4},
    "30 users": {"n_users": 30},
    "3 subcarriers": {"n_subcarriers": 3},
    "32 subcarriers": {"n_subcarriers": 32},
    "30 dB less power": {"user_power": 2e-4},
    "20 dB more power": {"user_power": 20.0},
    "a cell of 1 km": {"cell_radius": 1000},
    "equal weights": {"weights": "equal"},
    "M = 1": {"max_multiplexed": 1},
    "M = 3": {"max_multiplexed": 3},
    "M = 3, 30 users": {"max_multiplexed": 3, "n_users": 30},
    "M = 3, 30 users, 3 subcarriers": {"max_multiplexed": 3, "n_users": 30, "n_subcarriers": 3},
    "M = 10": {"max_multiplexed": 10},
}
SIZES = ((10, 10, 2), (10, 100, 2), (30, 10, 2), (100, 10, 2), (100, 100, 2), (10, 10, 10))  # K, N and M


def slots(count: int, **keywords: Any) -> list[UplinkProblem]:
    """The first slots of as many episodes, with the channels and weights of the paper's cell."""
    envs: Any = gymnasium.make_vec("NomaUplink-v0", count, **keywords)
    envs.reset(seed=VALIDATION_START)
    return list(envs.problems)


def powers(problems: list[UplinkProblem]) -> Work:
    """The kernel alone, on random sets."""
    arrays = [scaled(problem) for problem in problems]
    (n_users, n_subcarriers), places = arrays[0].snr.shape, arrays[0].places
    sets = (
        np.random.default_rng(0).random((len(arrays), n_subcarriers, n_users)).argsort()[..., :places].copy()
    )
    work = new_work(n_users, n_subcarriers, places)
    return Work(
        lambda: [best_shares(*each, 0.0, work) for each in zip(arrays, sets, strict=True)], len(arrays)
    )


def solves(solver: Callable[[UplinkProblem], object], problems: list[UplinkProblem]) -> Work:
    return Work(lambda: list(map(solver, problems)), len(problems))


def main() -> None:
    print("| scenario | `uplink_greedy` | `uplink_search` |\n| --- | --- | --- |")
    for name, keywords in SCENARIOS.items():
        problems = slots(200, **keywords)
        bound = sum(map(uplink_bound, problems))
        shares = [
            sum(solver(each).wsr for each in problems) / bound for solver in (uplink_greedy, uplink_search)
        ]
        print(f"| {name} | {shares[0]:.2%} | {shares[1]:.2%} |")
    print(
        "\n| K, N, M | powers | `uplink_bound` | `uplink_greedy` | `uplink_search` |\n" + "| --- " * 5 + "|"
    )
    for n_users, n_subcarriers, places in SIZES:
        count = 20 if n_users * n_subcarriers < 1_000 else 4
        problems = slots(count, n_users=n_users, n_subcarriers=n_subcarriers, max_multiplexed=places)
        works = [
            powers(problems),
            *(solves(f, problems) for f in (uplink_bound, uplink_greedy, uplink_search)),
        ]
        units, _ = interleaved(dict(enumerate(works)), cartpole_steps(), rounds=5)
        cells = (f"{each:.1f}" if each < 100 else f"{float(f'{each:.2g}'):,.0f}" for each in units.values())
        print(f"| {n_users}, {n_subcarriers}, {places} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
