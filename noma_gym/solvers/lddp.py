"""LDDP, Lagrangian duality and dynamic programming on a grid of power levels.

The scheme is that of Lei, Yuan, Ho and Sun (IEEE Transactions on Wireless Communications, 2016). As
the rival of JSPA it shares no code with SCUS.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..kernels import kernel, subkernel
from ..problem import CountedAllocation, Normalised, Problem, normalised, to_wsr
from ..utils.limits import check_memory
from ..utils.types import Floats, Ints

LEVELS = 200

# Basic operations in one pass of each loop.
OPERATIONS_PER_LEVEL = 7  # a user's worth of all power up to a level
OPERATIONS_PER_TRANSITION = 2  # one addition and one comparison, in either stage


class Grid(NamedTuple):
    """The first stage's work space, and what it needs that is the same on every subcarrier."""

    table: Floats  # (K + 1, M + 1, J + 1)
    worth: Floats  # (K, J + 1)
    prices: Floats
    allowed: Ints
    step: float


def lddp(
    problem: Problem, levels: int = LEVELS, user_power: ArrayLike | None = None, iterations: int = 100
) -> CountedAllocation:
    """Find the best allocation whose powers are multiples of total_power / levels, in O(N K M J^2).

    With only the cell's limits one pass is exact on the grid. Limits on each user's power are priced
    by subgradient steps; each pass is then repaired to meet them, and the best repair is returned.

    Args:
        problem: the slot to solve.
        levels: J, the number of power levels.
        user_power: the most power of a user over all subcarriers, in W, as one value or (K,). None sets
            no such limit.
        iterations: the most passes to make under `user_power`.

    Returns:
        The allocation, with the number of `operations` that all passes took.
    """
    arrays = normalised(problem)
    levels = checks.whole("levels", levels, 1, 1_000_000)
    iterations = checks.whole("iterations", iterations, 1)
    check_levels(problem.n_users, problem.n_subcarriers, arrays.places, levels)
    limit = np.full(problem.n_users, np.inf)
    if user_power is not None:
        limit[:] = checks.array("user_power", user_power, (), limit.shape)
    step = problem.total_power / levels
    allowed = np.floor(np.minimum(limit / (step or 1.0), levels) + 1e-13 * levels).astype(np.int64)

    prices = np.zeros(problem.n_users)
    best, operations, bound, pace = problem.allocation(np.zeros(problem.gain.shape)), 0, np.inf, 1.0
    for _ in range(iterations):
        taken, value, spent = grid_optimum(arrays, levels, prices, allowed)
        operations += spent
        excess = taken.sum(1) - allowed
        repaired = problem.allocation(_repair(problem, taken, allowed, step) * step)
        best = max(best, repaired, key=lambda allocation: allocation.wsr)
        dual = to_wsr(problem, value + prices @ allowed)
        pace, bound = (pace, dual) if dual < bound else (0.8 * pace, bound)
        excess[(prices == 0) & (excess < 0)] = 0
        if not excess.any() or bound <= best.wsr * (1 + 1e-9):
            break
        polyak_step = pace * (dual - best.wsr) / to_wsr(problem, 1.0) / (excess @ excess)
        prices = np.maximum(prices + polyak_step * excess, 0.0)
    return CountedAllocation(best.power, best.rate, best.wsr, operations)


def check_levels(users: int, subcarriers: int, places: int, levels: int) -> None:
    """Refuse a grid whose tables would not fit."""
    needed = 8 * (levels + 1) * ((users + 1) * (places + 2) + 2 * subcarriers)
    check_memory(needed, f"LDDP with levels={levels}", "Use fewer levels.")


def _repair(problem: Problem, taken: Ints, allowed: Ints, step: float) -> Ints:
    """Take levels from users over their limit, each time where the user loses the least rate."""
    taken = taken.copy()
    while (over := np.flatnonzero(taken.sum(1) > allowed)).size:
        rate = problem.rates(taken * step)
        sinr = np.expm1(rate[over] * math.log(2) / problem.subcarrier_bandwidth)
        kept = np.log1p(sinr * (1 - 1 / np.maximum(taken[over], 1)))
        loss = np.where(taken[over] > 0, (np.log1p(sinr) - kept) * problem.subcarrier_bandwidth, np.inf)
        taken[over, loss.argmin(1)] -= 1
    return taken


@kernel
def grid_optimum(problem: Normalised, levels: int, prices: Floats, allowed: Ints) -> tuple[Ints, float, int]:
    """One pass, in which a level costs user k `prices[k]` and it takes at most `allowed[k]` on a
    subcarrier. Returns the levels taken (K, N), the priced value and the operations."""
    noise, weights, bandwidth, cap, total_power, places = problem
    n_users, n_subcarriers = noise.shape
    step = total_power / levels
    table = np.empty((n_users + 1, places + 1, levels + 1))
    worth = np.empty((n_users, levels + 1))
    grid = Grid(table, worth, prices, allowed, step)
    carrier = np.full((n_subcarriers, levels + 1), -np.inf)
    knapsack = np.zeros((n_subcarriers + 1, levels + 1))
    operations = 0
    for n in range(n_subcarriers):
        top = min(levels, int(cap[n] / step + 1e-13 * levels)) if step > 0.0 else 0
        order = np.argsort(noise[:, n])
        operations += _first_stage(grid, order, noise[:, n], weights * bandwidth[n], top)
        for level in range(top + 1):
            carrier[n, level] = table[n_users, places, level]
            _raise_to(knapsack[n + 1, level:], knapsack[n, : levels + 1 - level], carrier[n, level])
            operations += (levels + 1 - level) * OPERATIONS_PER_TRANSITION

    # Walk back. A first stage is run again up to the levels won, which costs less than keeping them all.
    taken = np.zeros((n_users, n_subcarriers), dtype=np.int64)
    left = levels
    for n in range(n_subcarriers - 1, -1, -1):
        won = 0
        while knapsack[n, left - won] + carrier[n, won] < knapsack[n + 1, left]:
            won += 1
        left -= won
        order = np.argsort(noise[:, n])
        operations += _first_stage(grid, order, noise[:, n], weights * bandwidth[n], won)
        free = places
        for rank in range(n_users - 1, -1, -1):
            reached = table[rank + 1, free, won]
            if reached > table[rank, free, won]:
                floor = won - 1
                while worth[rank, won] + (table[rank, free - 1, floor] - worth[rank, floor]) < reached:
                    floor -= 1
                taken[order[rank], n] = won - floor
                won, free = floor, free - 1
    return taken, knapsack[n_subcarriers, levels], operations


@subkernel
def _first_stage(grid: Grid, order: Ints, noise: Floats, weights: Floats, top: int) -> int:
    """Fill table[k, m, j]: the best value of j levels given to at most m of the k last-decoded users.

    A user who takes the levels from `floor` to j gains worth[j] - worth[floor]. Returns the operations.
    """
    table, worth, prices, allowed, step = grid
    table[0] = -np.inf
    table[0, :, 0] = 0.0
    operations = 0
    for rank in range(order.size):
        user = order[rank]
        for level in range(top + 1):
            worth[rank, level] = weights[user] * math.log1p(level * step / noise[user]) - prices[user] * level
            for m in range(table.shape[1]):
                table[rank + 1, m, level] = table[rank, m, level]
        operations += (top + 1) * OPERATIONS_PER_LEVEL
        for m in range(1, table.shape[1]):
            for floor in range(top):
                if table[rank, m - 1, floor] > -np.inf:
                    stop = min(top, floor + allowed[user]) + 1
                    start_value = table[rank, m - 1, floor] - worth[rank, floor]
                    _raise_to(
                        table[rank + 1, m, floor + 1 : stop], worth[rank, floor + 1 : stop], start_value
                    )
                    operations += (stop - floor - 1) * OPERATIONS_PER_TRANSITION
    return operations


@subkernel
def _raise_to(best: Floats, values: Floats, offset: float) -> None:
    for index in range(best.size):
        candidate = values[index] + offset
        best[index] = candidate if candidate > best[index] else best[index]
