"""The best powers for given users in the uplink."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...problem import Allocation
from ...utils.errors import InputError
from ...utils.types import Ints
from ..mcpc import users_of
from .newton import best_shares, new_work, write_power
from .problem import UplinkProblem, scaled, to_wsr

MAX_SENDERS = 512


@dataclass(frozen=True, eq=False)
class UplinkAllocation(Allocation):
    """An allocation in the uplink, with a proof of how near its powers are to the best for its users.

    Attributes:
        gap: the largest share of the best weighted sum-rate for these users that it can be missing.
    """

    gap: float


def uplink_power(problem: UplinkProblem, selection: ArrayLike) -> UplinkAllocation:
    """Find the powers with the best weighted sum-rate for given users on every subcarrier of the uplink.

    The base station decodes the smallest weight first, which is the best order (Tse and Hanly, 1998).

    Args:
        problem: the slot to solve.
        selection: a bool mask (K, N) that is true where a user may send. It allows at most
            `max_multiplexed` users on a subcarrier.

    Returns:
        The allocation, with a `gap` of about 1e-10 or less. A user of weight zero does not send.

    Raises:
        InputError: if the selection does not fit the problem, or more than 512 users could send at once.
    """
    places = scaled(problem).places
    check_senders(problem.n_users, problem.n_subcarriers, places)
    return allocation_for(problem, users_of(problem, selection))


def allocation_for(problem: UplinkProblem, users: Ints) -> UplinkAllocation:
    """Return the best allocation for the `users` (N, M) of each subcarrier, with K for an empty place."""
    work, power = new_work(problem.n_users, *users.shape), np.zeros(problem.gain.shape)
    _, upper = best_shares(scaled(problem), users, 0.0, work)
    write_power(work, problem.budgets, power)
    found = problem.allocation(power)
    gap = 1.0 - found.wsr / to_wsr(problem, upper) if found.wsr < to_wsr(problem, upper) else 0.0
    return UplinkAllocation(found.power, found.rate, found.wsr, gap)


def check_senders(n_users: int, n_subcarriers: int, max_multiplexed: int) -> None:
    """Refuse a size at which exact powers would take too long."""
    if (senders := min(n_users, n_subcarriers * max_multiplexed)) > MAX_SENDERS:
        raise InputError(
            f"{senders:,} users could send at once, and exact uplink powers allow {MAX_SENDERS}. The time "
            "grows as the cube of their number. Lower n_users, or n_subcarriers times max_multiplexed."
        )
