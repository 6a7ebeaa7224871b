"""The paper's simulations. Each is a job that returns one value for each seed."""

import functools
import time
from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np

from noma_gym import Allocation, Problem
from noma_gym.solvers import jspa, lddp, optimal
from noma_gym.tasks import FairFrame
from noma_gym.tasks.fair_frame import fairness_index
from noma_gym.wrappers.score_action import top_users

from ..baselines import Jspa
from ..evaluation.run.episodes import Columns
from .readings import RANKINGS, CellReading

OPTIMUM, JSPA, PRINTED, LDDP = "optimum", "JSPA", "JSPA as printed", "LDDP"
GRIDS = (50, 200, 800, 3_200)


def jspa_as_printed(problem: Problem) -> Allocation:
    """Run JSPA as printed: SCUS anew at each budget, until the squared step is under 1e-4 W^2."""
    return jspa(problem, 1e-4 * (problem.n_subcarriers / problem.total_power) ** 2, reuse_tables=False)


SOLVERS: dict[str, Callable[[Problem], Allocation]] = {
    OPTIMUM: optimal,
    JSPA: jspa,
    PRINTED: jspa_as_printed,
    LDDP: lddp,
    **{f"{LDDP} {levels}": functools.partial(lddp, levels=levels) for levels in GRIDS},
}


def solve_slots(
    cell: CellReading, n_users: int, places: int, solvers: Sequence[str], seed: int, episodes: int
) -> dict[str, Columns]:
    """Solve the first slot of each seed. Return each solver's `wsr`, `seconds` and, if counted, `operations`.

    Every answer is checked against the constraints, the rate formula and the optimum's bound.
    """
    keywords = {"n_users": n_users, "max_multiplexed": places, "episode_slots": 1}
    problems = cell.make("NomaWSR-v0", seed, episodes, **keywords).problems
    found: dict[str, dict[str, list[float]]] = {name: defaultdict(list) for name in solvers}
    bounds = [optimal(problem).upper_bound for problem in problems]
    for name, columns in found.items():
        SOLVERS[name](problems[0])  # compiles, untimed
        for index, (problem, bound) in enumerate(zip(problems, bounds, strict=True)):
            began = time.perf_counter()
            answer = SOLVERS[name](problem)
            columns["seconds"].append(time.perf_counter() - began)
            columns["wsr"].append(problem.allocation(answer.power).wsr)
            if hasattr(answer, "operations"):
                columns["operations"].append(answer.operations)
            if not (problem.is_feasible(answer.power) and columns["wsr"][-1] <= bound):
                raise RuntimeError(f"{name} breaks a limit or the bound at seed {seed + index}, {keywords}.")
    return {name: {key: np.array(values) for key, values in own.items()} for name, own in found.items()}


def run_frames(
    cell: CellReading,
    n_users: int,
    places: int,
    scheme: str,
    first_average: float | None,
    seed: int,
    episodes: int,
) -> Columns:
    """Run the fair frame under JSPA or one of FTPC's rankings. Return `fairness_index` and `sum_rate`."""
    power_control = "mcpc" if scheme == JSPA else "ftpc"
    envs = cell.make(
        "NomaPF-v0", seed, episodes, n_users=n_users, max_multiplexed=places, power_control=power_control
    )
    assert isinstance(envs.task, FairFrame)
    envs.task.first_average = first_average or envs.task.first_average
    observations, _ = envs.reset(seed=seed)
    for slot in range(envs.settings.episode_slots):
        if scheme == JSPA:
            actions, _ = Jspa(envs.layout).predict(observations)
        else:
            noise, weights, _ = envs.layout.decode(observations)
            scores = RANKINGS[scheme](envs.settings.equal_power / noise, weights[..., None], slot)
            actions = top_users(envs.layout, scores.reshape(episodes, -1))
        observations, *_ = envs.step(actions)
    return {"fairness_index": fairness_index(envs.task.delivered), "sum_rate": envs.task.delivered.sum(1)}
