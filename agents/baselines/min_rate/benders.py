"""A local search over sets under minimum rates, guided by the prices of exact solves.

Each exact solve gives prices, and they bound the utility of every other choice of sets by a sum over
subcarriers (a cut, in Geoffrion's generalised Benders decomposition, 1972). The search moves one subcarrier
at a time until it finds sets that no cut rules out, solves those exactly, adds their cut, and goes on.
"""

from typing import NamedTuple

import numpy as np

from noma_gym.kernels import inner_kernel, kernel
from noma_gym.problem import Normalised
from noma_gym.solvers.core.chains import falling_order
from noma_gym.solvers.core.layers import SEAT, occupy, stack_layers, vacate
from noma_gym.solvers.core.reductions import dot, largest
from noma_gym.solvers.interior.utility import Demand, best_utility
from noma_gym.utils.types import Floats, Ints, Records

SOLVES = 80
TRIAL_TOLERANCE = 1e-5  # the tolerance of a solve that only ranks sets
SEEDS = 5  # complete selections to start from
CHOICES = 24 + SEEDS  # sets kept for each subcarrier
PAIRED_USERS = 14  # all pairs are tried among this many of a subcarrier's best users
MOVES = 12  # between two solves
TABU_MOVES = 3  # a changed subcarrier stays fixed for this many moves
AMBITION = 1e-3  # the search looks for sets whose cuts promise this share more than the best so far


class Market(NamedTuple):
    """Prices under which the subcarriers can be judged one by one."""

    weights: Floats  # (K,) with the users' prices added
    level: float  # one over the price of power


class Work(NamedTuple):
    """Scratch arrays for the steps between two solves, which must not allocate."""

    seats: Records  # (1, places)
    budget: Floats  # (1,)
    picks: Ints  # (N,) the choice of each subcarrier
    free_from: Ints  # (N,) the first move in which each may change again
    lacks: Floats  # (2, SOLVES) each cut's shortfall, in total and without one subcarrier


@kernel
def explore(
    choices: Ints, seeds: Ints, problem: Normalised, demand: Demand, price: float, size: float
) -> Ints:
    """Return the sets (N, places) with the highest utility - `price` * power found in `SOLVES` solves.

    The `seeds` (SEEDS, N, places) replace the last `choices`, and are solved right after the first choices.
    `size` is the rough magnitude of the utility.
    """
    n_subcarriers, weights = len(choices), np.empty(problem.weights.size)
    cuts, constants = np.zeros((n_subcarriers, CHOICES, SOLVES), np.float32), np.zeros(SOLVES, np.float32)
    picks, best, best_count = np.zeros((SOLVES + 1, n_subcarriers), np.int64), -np.inf, 0
    work = Work(
        np.empty((1, choices.shape[2]), dtype=SEAT),
        np.empty(1),
        np.empty(n_subcarriers, np.int64),
        np.empty(n_subcarriers, np.int64),
        np.empty((2, SOLVES), np.float32),
    )
    for seed in range(SEEDS):
        for n in range(n_subcarriers):
            copy_into(choices[n, CHOICES - 1 - seed], seeds[seed, n])
    unit, tried, found = size + demand.penalty * largest(demand.min_rate), seeds[0].copy(), seeds[0].copy()
    for count in range(SOLVES):
        for n in range(n_subcarriers):
            picks[count, n] = CHOICES - count if 0 < count <= SEEDS else picks[count, n]
            copy_into(tried[n], choices[n, picks[count, n]])
        answer = best_utility(problem, tried, demand, price, TRIAL_TOLERANCE)
        if answer.utility - price * answer.spent > best:
            best, best_count = answer.utility - price * answer.spent, count
            copy_into(found.reshape(-1), tried.reshape(-1))
        for user in range(weights.size):
            weights[user] = problem.weights[user] + answer.prices[user]
        _tabulate(cuts[:, :, count], choices, problem, Market(weights, answer.level), unit, work)
        spare = problem.total_power * (1.0 / answer.level - price)
        constants[count] = (spare - dot(answer.prices, demand.min_rate)) / unit
        target = (best + AMBITION * size) / unit
        _move(picks[: count + 2], best_count if count % 3 else count, cuts, constants, target, work)
    return found


@inner_kernel
def copy_into(target: Ints, source: Ints) -> None:
    """Copy in a loop, because Numba takes seconds to compile an assignment to a slice."""
    for index in range(source.size):
        target[index] = source[index]


@kernel
def choices_in(problem: Normalised, market: Market, places: int) -> Ints:
    """Return each subcarrier's best sets (N, CHOICES, places) at the prices of `market`.

    A set starts as a pair of users, and is filled greedily.
    """
    n_users, n_subcarriers = problem.noise.shape
    choices = np.full((n_subcarriers, CHOICES, places), n_users)
    seats, budget = np.empty((1, places), dtype=SEAT), np.empty(1)
    singles, alone = np.full((n_users, places), n_users), np.empty(n_users)
    for user in range(n_users):
        singles[user, 0] = user
    for n in range(n_subcarriers):
        for user in range(n_users):
            alone[user] = _surplus(singles[user], n, problem, market, seats, budget)
        leaders = falling_order(alone)[: PAIRED_USERS if places > 1 else CHOICES]
        sets, worth = np.full((leaders.size**2, places), n_users), np.full(leaders.size**2, -np.inf)
        for first in range(leaders.size):
            for second in range(first + 1, leaders.size) if places > 1 and leaders.size > 1 else range(1):
                at = first * leaders.size + second
                sets[at, min(1, places - 1)], sets[at, 0] = leaders[second], leaders[first]
                for place in range(2, places):
                    most, chosen = -np.inf, n_users
                    for user in leaders:
                        if user not in sets[at, :place]:
                            sets[at, place] = user
                            value = _surplus(sets[at], n, problem, market, seats, budget)
                            most, chosen = (value, user) if value > most else (most, chosen)
                    sets[at, place] = chosen
                worth[at] = _surplus(sets[at], n, problem, market, seats, budget)
        for rank, at in enumerate(falling_order(worth)[:CHOICES]):
            copy_into(choices[n, rank], sets[at])
    return choices


@inner_kernel
def _surplus(
    users: Ints, n: int, problem: Normalised, market: Market, seats: Records, budget: Floats
) -> float:
    """Return the highest value minus the cost of power that `users` can reach on subcarrier n."""
    budget[0] = 0.0
    for m in range(users.size):
        if users[m] < market.weights.size:
            weight, noise = market.weights[users[m]] * problem.bandwidth[n], problem.noise[users[m], n]
            occupy(seats[0, m], users[m], weight, noise)
            if seats[0, m].onset < market.level:
                budget[0] = max(budget[0], min(weight * market.level - noise, problem.cap[n]))
        else:
            vacate(seats[0, m])
    return float(stack_layers(seats, budget) - budget[0] / market.level)


@inner_kernel
def _tabulate(
    cut: Floats, choices: Ints, problem: Normalised, market: Market, unit: float, work: Work
) -> None:
    seats, budget = work.seats, work.budget
    for n in range(choices.shape[0]):
        for choice in range(CHOICES):
            cut[n, choice] = _surplus(choices[n, choice], n, problem, market, seats, budget) / unit


@inner_kernel
def _move(tried: Ints, origin: int, cuts: Floats, constants: Floats, target: float, work: Work) -> None:
    """Run a tabu search from `tried[origin]`, and write its result into the last row of `tried`.

    It looks for new picks at which every cut reaches `target`, or comes as near to it as possible.
    """
    count, n_subcarriers, picks, free_from = len(tried) - 1, tried.shape[1], work.picks, work.free_from
    lack, without = work.lacks[0, :count], work.lacks[1, :count]
    for n in range(n_subcarriers):
        picks[n], free_from[n] = tried[origin, n], 0
    for cut in range(count):
        lack[cut] = target - constants[cut]
        for n in range(n_subcarriers):
            lack[cut] -= cuts[n, picks[n], cut]
    least = np.inf
    for move in range(MOVES):
        lowest, where, what = np.inf, -1, 0
        for n in range(n_subcarriers):
            for cut in range(count):
                without[cut] = lack[cut] + cuts[n, picks[n], cut]
            for choice in range(CHOICES if free_from[n] <= move else 0):
                total = _total_lack(without, cuts[n, choice], lowest)
                if total < lowest and choice != picks[n]:
                    lowest, where, what = total, n, choice
        if where < 0:
            break
        for cut in range(count):
            lack[cut] += cuts[where, picks[where], cut] - cuts[where, what, cut]
        picks[where], free_from[where] = what, move + 1 + min(TABU_MOVES, (n_subcarriers + 1) // 2)
        if lowest < least and _is_new(picks, tried[:count]):
            least = lowest
            copy_into(tried[count], picks)
        if least == 0.0:
            break


@inner_kernel
def _is_new(picks: Ints, tried: Ints) -> bool:
    for row in range(len(tried)):
        same = True
        for n in range(picks.size):
            same &= tried[row, n] == picks[n]
        if same:
            return False
    return True


@inner_kernel
def _total_lack(without: Floats, offered: Floats, enough: float) -> float:
    total = 0.0
    for cut in range(without.size - 1, -1, -1):  # the newest cuts are the likeliest to rule a choice out
        total += max(without[cut] - offered[cut], 0.0)
        if total >= enough:
            break
    return total
