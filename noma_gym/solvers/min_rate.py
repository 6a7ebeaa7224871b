"""The best powers for given users under minimum rates."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..problem import LN2, Allocation, Normalised, Problem, normalised
from ..utils import limits
from ..utils.errors import InputError
from ..utils.types import Floats
from .core.layers import by_user
from .interior.utility import ACCEPTED, TOLERANCE, Answer, Demand, best_utility
from .mcpc import users_of

PENALTY = 4.0


@dataclass(frozen=True, eq=False)
class UtilityAllocation(Allocation):
    """An allocation under minimum rates, with the proof that it is the best for its users.

    Attributes:
        utility: the weighted sum-rate less the penalty times the shortfalls, in bit/s.
        prices: a price (K,) for each user, from 0 to the penalty. `mcpc` at the weights plus these, less
            the sum of the prices times the minimum rates, is at most `utility` + `gap`, and no powers can
            give more.
        gap: the most by which other powers for these users could raise the utility, in bit/s.
    """

    utility: float
    prices: Floats
    gap: float


def min_rate_power(
    problem: Problem, selection: ArrayLike, min_rate: ArrayLike, shortfall_penalty: float = PENALTY
) -> UtilityAllocation:
    """Maximise sum(w R) - shortfall_penalty * sum(max(0, min_rate - R)) over the powers of given users.

    Here w is a user's weight and R its rate. A large penalty gives the hard constraint wherever that can
    be met.

    Args:
        problem: the slot to solve.
        selection: a bool mask (K, N) that is true where a user may get power. It allows at most
            `max_multiplexed` users on a subcarrier.
        min_rate: the rate that a user asks for, in bit/s, as one value or (K,).
        shortfall_penalty: what a bit/s below the minimum costs, in the unit of the weights.

    Returns:
        The allocation, with its `utility` in bit/s and the `prices` that prove it the best.

    Raises:
        ArithmeticError: if the gap does not close, so that no inexact answer passes for exact.
    """
    arrays, demand = with_demand(problem, min_rate, shortfall_penalty)
    answer = best_utility(arrays, users_of(problem, selection), demand, 0.0, TOLERANCE)
    return UtilityAllocation(*allocation_fields(problem, answer))


def with_demand(problem: Problem, min_rate: ArrayLike, shortfall_penalty: float) -> tuple[Normalised, Demand]:
    """The kernels' arguments. The weights keep their scale, since the penalty is measured against them."""
    arrays = normalised(problem)._replace(weights=problem.weights.copy())
    return arrays, checked_demand(min_rate, shortfall_penalty, problem.n_users)


def checked_demand(min_rate: ArrayLike, shortfall_penalty: float, n_users: int) -> Demand:
    rates = np.full(n_users, checks.array("min_rate", min_rate, (), (n_users,)))
    checks.number("min_rate", float(rates.max()), 0.0, limits.MAX_MIN_RATE)
    if np.count_nonzero(rates) > limits.MAX_MIN_RATE_USERS:
        raise InputError(
            f"{np.count_nonzero(rates):,} users have a min_rate; the limit is {limits.MAX_MIN_RATE_USERS}. "
            "The time grows as the cube of their number. Lower n_users, or give some a min_rate of 0."
        )
    return Demand(rates * LN2, checks.number("shortfall_penalty", shortfall_penalty, 0.0, limits.MAX_PENALTY))


def require_closed(gap: float, scale: float) -> None:
    if not gap <= ACCEPTED * scale:
        raise ArithmeticError(
            f"The solver stopped at a relative gap of {gap / scale:.1e}, over {ACCEPTED:g}, so its powers "
            "are not returned. Bring shortfall_penalty and the weights nearer to each other."
        )


def allocation_fields(problem: Problem, answer: Answer) -> tuple[Any, ...]:
    """Those of a `UtilityAllocation`."""
    require_closed(answer.gap, answer.scale)
    power, rate = by_user(answer.seats, normalised(problem).bandwidth, problem.n_users)
    return (
        power,
        rate,
        float(problem.weights @ rate.sum(1)),
        answer.utility / LN2,
        answer.prices,
        answer.gap / LN2,
    )
