"""SCPC, single-carrier power control (Salaün, Coupechoux and Chen, 2019, Algorithm 3)."""

from collections.abc import Iterable

import numpy as np

from .. import checks
from ..kernels import kernel
from ..problem import Allocation, Problem, normalised
from ..utils.errors import InputError
from ..utils.types import Floats
from .core.carrier import carrier_allocation, checked_carrier, decoding_order, max_f


def scpc(problem: Problem, subcarrier: int, users: Iterable[int], budget: float) -> Allocation:
    """Find the powers with the best weighted sum-rate for given users on one subcarrier, in O(M^2).

    Args:
        problem: the slot to solve.
        subcarrier: the index of the subcarrier.
        users: the indices of at most `max_multiplexed` users.
        budget: the power to share among them, in W. The subcarrier's cap and the total power still hold.

    Returns:
        The allocation, whose powers (K, N) are zero on all other subcarriers.
    """
    subcarrier, budget = checked_carrier(problem, subcarrier, budget)
    if not isinstance(users, Iterable):
        raise InputError(f"users={users!r} is no list. Pass the users' indices, such as [0, 3].")
    allowed = sorted({checks.whole("a user in users", user, 0, problem.n_users - 1) for user in users})
    if len(allowed) > problem.max_multiplexed:
        raise InputError(
            f"users={allowed} are more than max_multiplexed={problem.max_multiplexed}. "
            "Pass fewer, or let scus choose."
        )
    order = decoding_order(problem, subcarrier, np.array(allowed, dtype=np.int64))
    noise, weights = normalised(problem)[:2]
    stacked = _stacked_power(noise[order, subcarrier], weights[order], budget)
    return carrier_allocation(problem, subcarrier, order, stacked)


@kernel
def _stacked_power(noise: Floats, weights: Floats, budget: float) -> Floats:
    """The paper's x: each at its own maximum, merged with those before it while it exceeds them."""
    stacked = np.zeros(noise.size)
    for last in range(noise.size):
        first = last
        best = max_f(first, last, noise, weights, budget)
        while first > 0 and stacked[first - 1] < best:
            first -= 1
            best = max_f(first, last, noise, weights, budget)
        for user in range(first, last + 1):
            stacked[user] = best
    return stacked
