"""SCUS, single-carrier user selection (Salaün, Coupechoux and Chen, 2019, Algorithm 2)."""

import numpy as np

from ..kernels import kernel
from ..problem import Allocation, Problem, normalised
from ..utils.limits import check_memory
from ..utils.types import Floats
from .core.carrier import carrier_allocation, checked_carrier, decoding_order, max_f
from .core.layers import capacity

# The paper's v0, v1 and v2: users j..i are silent, or i is active below j - 1, or j - 1 joins the group.
SILENT, BELOW, JOINED = 0, 1, 2

# Basic operations in one pass of each loop: MaxF and the two terms of f; then v1 and the choice.
OPERATIONS_PER_PAIR = 17
OPERATIONS_PER_STATE = 6


def scus(problem: Problem, subcarrier: int, budget: float) -> Allocation:
    """Find the users and powers with the best weighted sum-rate on one subcarrier, in O(M K^2).

    Args:
        problem: the slot to solve.
        subcarrier: the index of the subcarrier.
        budget: the power to share, in W. The subcarrier's cap and the total power still hold.

    Returns:
        The allocation, whose powers (K, N) are zero on all other subcarriers.
    """
    subcarrier, budget = checked_carrier(problem, subcarrier, budget)
    noise, weights, *_, places = normalised(problem)
    order = decoding_order(problem, subcarrier, np.arange(problem.n_users))
    # A user is never needed if one who is decoded later has at least its weight.
    later = np.append(np.maximum.accumulate(weights[order][::-1])[-2::-1], 0.0)
    order = order[weights[order] > later]
    check_tables(order.size, places)
    stacked = select_users(noise[order, subcarrier], weights[order], budget, places)[0]
    return carrier_allocation(problem, subcarrier, order, stacked)


def check_tables(users: int, places: int) -> None:
    """Refuse a programme whose tables would not fit."""
    needed = 17 * (min(places, users) + 1) * (users + 1) ** 2
    check_memory(needed, f"SCUS over {users} users and {places} places", "Lower max_multiplexed.")


@kernel
def select_users(noise: Floats, weights: Floats, budget: float, places: int) -> tuple[Floats, float, int]:
    """The paper's dynamic programme, for users in decoding order. Returns x, the value, the operations.

    State [j, i, m] counts users from 1: at most m are active, x[j..i] are equal, and later ones are 0.
    `value`, `height` and `move` are the paper's V, X and U.
    """
    users = noise.size
    places = min(places, users)
    value = np.zeros((users + 1, users + 1, places + 1))
    height = np.zeros((users + 1, users + 1, places + 1))
    move = np.zeros((users + 1, users + 1, places + 1), dtype=np.int8)
    operations = 0
    for j in range(1, users + 1):
        for i in range(j, users + 1):
            best = max_f(j - 1, i - 1, noise, weights, budget)
            gained = weights[i - 1] * capacity(best / noise[i - 1])
            if j > 1:
                gained -= weights[j - 2] * capacity(best / noise[j - 2])
            operations += OPERATIONS_PER_PAIR
            for m in range(1, places + 1):
                silent = value[j - 1, j - 1, m]
                below = value[j - 1, j - 1, m - 1] + gained
                joined = value[j - 1, i, m]
                # The first-decoded user may take the whole budget; as printed, it could take nothing.
                fits = best > 0.0 and (j == 1 or best < height[j - 1, j - 1, m - 1])
                if fits and below >= silent and below >= joined:
                    value[j, i, m], height[j, i, m], move[j, i, m] = below, best, BELOW
                elif joined >= silent:
                    value[j, i, m], height[j, i, m], move[j, i, m] = joined, height[j - 1, i, m], JOINED
                else:
                    value[j, i, m] = silent
                operations += OPERATIONS_PER_STATE

    stacked = np.zeros(users)
    i, m = users, places
    for j in range(users, 0, -1):
        stacked[j - 1] = height[j, i, m]
        step = move[j, i, m]
        if step != JOINED:
            i = j - 1
        if step == BELOW:
            m -= 1
    return stacked, value[users, users, places], operations
