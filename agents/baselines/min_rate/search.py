"""The strongest baseline for minimum rates. It improves the sets of the quick baselines by exact solves."""

from typing import Any

import numpy as np

from noma_gym.kernels import kernel
from noma_gym.problem import LN2, Normalised
from noma_gym.solvers.core.priced import NO_SUPPLY, Supply
from noma_gym.solvers.core.reductions import sum_of
from noma_gym.solvers.energy import checked_supply
from noma_gym.solvers.interior.utility import TOLERANCE as STEP_TOLERANCE
from noma_gym.solvers.interior.utility import Demand, best_efficiency, best_utility
from noma_gym.solvers.min_rate import checked_demand
from noma_gym.solvers.optimal import NODE_LIMIT, TOLERANCE, solve_priced
from noma_gym.solvers.utility_bound import best_ratio, lowest_bound
from noma_gym.tasks import Energy, MinRate
from noma_gym.utils.types import Floats, Ints

from ..compiled import Batch, CompiledAgent, KernelCall, name_users, problem_of
from .benders import AMBITION, SEEDS, Market, choices_in, explore
from .cover import cover
from .exchange import exchange

ROUNDS = 4
FAR = 0.02  # another round is made only while the best sets lie this share under the bound
LEAST_PRICE = 1e-4  # as a share of the penalty, so that a user with a minimum rate counts even at no weight


class Search(CompiledAgent):
    """Starts from the best sets of `optimal`, `energy-optimal` and `cover`, and improves on them.

    It evaluates sets with a perfect link and the task's own power rule. Only under those conditions is it
    sure to score at least as much as these three baselines.

    The first round lists each subcarrier's choices at the prices of the bound. Later rounds add the prices of
    the best sets so far, which are highest for the users who are short of their minimum rate. For energy,
    power is priced at the bound's efficiency at first, and then at the best efficiency reached. Sets that are
    still far under the bound then go to `exchange`.
    """

    task_type = MinRate
    cost = 5_000

    def call(self, features: Floats) -> KernelCall:
        settings: Any = self.settings
        demand = checked_demand(settings.min_rate, settings.shortfall_penalty, settings.n_users)
        is_energy = isinstance(self.layout.task, Energy)
        supply = (
            checked_supply(settings.circuit_power, settings.amplifier_efficiency) if is_energy else NO_SUPPLY
        )
        return _search_each, demand, supply


def _search_each(start: int, stop: int, batch: Batch, demand: Demand, supply: Supply) -> None:
    for row in _start_each(start, stop, batch, demand, supply, NODE_LIMIT):
        problem = Normalised(batch.noise[row], batch.weights[row], *batch.radio)
        _improve(batch.users[row], problem, demand, supply)


@kernel
def _start_each(start: int, stop: int, batch: Batch, demand: Demand, supply: Supply, limit: int) -> Ints:
    """Write the users of the optimum without minimum rates, and return the rows where a user falls short."""
    short, count = np.empty(stop - start, np.int64), 0
    for row in range(start, stop):
        free = best_ratio(problem_of(batch, row), supply, 0.0, 0.0, limit)
        name_users(batch.users[row], free.power)
        for user in range(demand.min_rate.size):
            if demand.penalty > 0.0 and sum_of(free.rate[user]) * LN2 < demand.min_rate[user]:
                short[count] = row
                count += 1
                break
    return short[:count]


def _improve(users: Ints, problem: Normalised, demand: Demand, supply: Supply) -> None:
    """Replace `users` (N, places) by the best sets that the search finds.

    This is no kernel, because its few calls are long ones, and a kernel would compile them all again.
    """
    bound, prices, _ = lowest_bound(problem, demand, supply, 2e-3)
    prices = prices + LEAST_PRICE * demand.penalty * (demand.min_rate > 0.0)
    seeds = np.full((SEEDS, *users.shape), problem.weights.size)
    seeds[0] = users
    name_users(seeds[1], solve_priced(problem, 0.0, TOLERANCE, NODE_LIMIT)[0])
    cover(seeds[2], problem, demand)
    cover(seeds[3], problem._replace(weights=problem.weights + prices), demand)
    seeds[4].flat = np.arange(users.size) % problem.weights.size  # the users in turn
    score, latest = -np.inf, prices
    for seed in seeds:
        score, latest = _keep_better(users, seed, problem, demand, supply, (score, latest))
    for count in range(ROUNDS):
        if bound - score <= (FAR if count else AMBITION) * abs(bound):
            break
        before, price = score, max(score if count else bound, 0.0) * supply.slope
        priced = problem._replace(weights=problem.weights + (0.5 * (prices + latest) if count else prices))
        level = best_utility(priced, users, Demand(demand.min_rate, 0.0), price, 1.0).level
        choices = choices_in(problem, Market(priced.weights, level), users.shape[1])
        seeds[0] = users
        found = explore(choices, seeds, problem, demand, price, abs(bound * supply.circuit))
        score, latest = _keep_better(users, found, problem, demand, supply, (score, latest))
        if count and score <= before:
            break
    if bound - score > FAR * abs(bound):
        found = exchange(users, problem, demand, max(score, 0.0) * supply.slope)
        _keep_better(users, found, problem, demand, supply, (score, latest))


def _keep_better(
    users: Ints, rival: Ints, problem: Normalised, demand: Demand, supply: Supply, best: tuple[float, Floats]
) -> tuple[float, Floats]:
    """Copy `rival` into `users` if the step would score it higher. Returns the winner's score and prices."""
    if supply.slope:
        answer = best_efficiency(problem, rival, demand, supply)[0]
    else:
        answer = best_utility(problem, rival, demand, 0.0, STEP_TOLERANCE)
    score = answer.utility / (supply.circuit + supply.slope * answer.spent)
    if not score > best[0]:
        return best
    users[:] = rival
    return score, answer.prices
