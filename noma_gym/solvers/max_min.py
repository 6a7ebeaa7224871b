"""Max-min fairness with each user on one subcarrier: the best powers, and the best assignment.

At a given common rate, the power that a user costs depends only on its subcarrier and on its place in the
decoding order, and the wrong order only costs more. So the cheapest way to that rate is one linear
assignment. If that leaves power over, it reaches a higher rate, and the search goes on from there.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..kernels import kernel
from ..problem import LN2, Allocation, Normalised, Problem, normalised
from ..utils.errors import InputError
from ..utils.limits import check_memory
from ..utils.types import Floats, Ints
from .core.assignment import best_assignment, best_subcarriers, log_gains
from .core.common_rate import equalise_rates
from .core.layers import SEAT, by_user
from .core.waterfilling import take_seats
from .mcpc import users_of

ROUNDING = 1e-11  # a rate must rise by this share to count as higher, and a bound is raised by it
PRICE_ROUNDS = 40  # with caps on the subcarriers


@dataclass(frozen=True, eq=False)
class MaxMinAllocation(Allocation):
    """An allocation in which all users who have a path get the same rate.

    Attributes:
        common_rate: the smallest of the users' rates, in bit/s.
    """

    common_rate: float


@dataclass(frozen=True, eq=False)
class MaxMinOptimum(MaxMinAllocation):
    """The best allocation found among all assignments, with a proof of how near it is to the optimum.

    Attributes:
        upper_bound: a smallest rate that no assignment and no powers exceed, in bit/s.
    """

    upper_bound: float

    @property
    def gap(self) -> float:
        """The largest share of the optimum that this allocation can be missing."""
        return 1.0 - self.common_rate / self.upper_bound if self.upper_bound > 0 else 0.0


def max_min_power(problem: Problem, selection: ArrayLike) -> MaxMinAllocation:
    """Find the powers that maximise the smallest rate of given users. The weights play no part.

    Args:
        problem: the slot to solve.
        selection: a bool mask (K, N) that puts each user on one subcarrier, and at most `max_multiplexed`
            users on each. A user may be on none if it lacks a path on some subcarrier.

    Returns:
        The allocation. If a user has no path, `common_rate` is 0 and the others share the power.
    """
    arrays, users = normalised(problem), users_of(problem, selection)
    counts = np.bincount(users.ravel(), minlength=problem.n_users)[: problem.n_users]
    may_be_out = (_usable_noise(arrays) == np.inf).any(1)
    for user in np.flatnonzero((counts > 1) | ((counts == 0) & ~may_be_out))[:1]:
        raise InputError(f"selection has user {user} on {counts[user]} subcarriers. Put each user on one.")
    return MaxMinAllocation(*_fields(problem, users))


def max_min_pairing(problem: Problem) -> MaxMinOptimum:
    """Find the assignment and the powers with the largest smallest rate, each user on one subcarrier.

    Without caps on the subcarriers this is the optimum, for any M. With them, `upper_bound` still holds,
    and `gap` says how much a better assignment could gain.

    Args:
        problem: the slot to solve. It needs a place for every user, so K is at most N * M.

    Returns:
        The allocation, with its `common_rate` and a proven `upper_bound` on that, both in bit/s.
    """
    arrays = normalised(problem)
    require_places(problem.n_users, problem.n_subcarriers, problem.max_multiplexed)
    users, bound = best_pairing(arrays)
    return MaxMinOptimum(*_fields(problem, users), bound / LN2)


def require_places(n_users: int, n_subcarriers: int, max_multiplexed: int) -> None:
    """Raise `InputError` unless every user can have a place."""
    if n_users > n_subcarriers * max_multiplexed:
        raise InputError(
            f"n_users={n_users} is more than the {n_subcarriers * max_multiplexed} places of n_subcarriers="
            f"{n_subcarriers} times max_multiplexed={max_multiplexed}, so the smallest rate would always be "
            f"0. Lower n_users, or pass n_subcarriers={-(-n_users // max_multiplexed)}."
        )


def best_pairing(problem: Normalised) -> tuple[Ints, float]:
    """Return the best users (N, places) found, and a bound in nat/s on the common rate of any."""
    check_memory(
        32 * problem.noise.size * problem.places,
        f"Assigning {len(problem.noise):,} users to {problem.cap.size * problem.places:,} places",
        "Lower n_users, n_subcarriers or max_multiplexed.",
    )
    problem = problem._replace(noise=_usable_noise(problem))
    users = best_subcarriers(log_gains(problem.noise), problem.places)
    if not _common_rate(problem, users) > 0.0:
        return users, 0.0
    if (problem.cap < problem.total_power).any():
        return _under_caps(problem, users)
    return _without_caps(problem, users)


def _without_caps(problem: Normalised, users: Ints) -> tuple[Ints, float]:
    """Improve `users`, who all have a path, until no assignment reaches their rate with less power."""
    rate, ranks = _common_rate(problem, users), np.arange(problem.places)
    while True:
        nats = (rate / problem.bandwidth)[:, None]
        with np.errstate(over="ignore"):
            cost = problem.noise[:, :, None] * (np.expm1(nats) * np.exp(nats * ranks) / problem.total_power)
        cost = np.minimum(cost, 2.0)  # `users` cost 1 in all, so this hides no cheaper assignment
        rival = best_assignment(-cost)
        n, rank = np.nonzero(rival < len(cost))
        least, reached = cost[rival[n, rank], n, rank].sum(), _common_rate(problem, rival)
        if not reached > rate * (1 + ROUNDING):
            return users, rate / min(least, 1.0) * (1 + ROUNDING)  # power grows at least as fast as rate
        users, rate = rival, reached


def _under_caps(problem: Normalised, users: Ints) -> tuple[Ints, float]:
    """Put a price on each subcarrier's power, and raise it where the answer passes a cap.

    Feasible powers cost no more than the dearest way to spend the total within the caps. With that as its
    only limit, the problem is one without caps, so its optimum is a bound at any prices.
    """
    cap, total = problem.cap, problem.total_power
    best, best_rate, bound, price = users, _common_rate(problem, users), np.inf, np.ones(cap.size)
    for count in range(PRICE_ROUNDS):
        dearest = np.argsort(-price)
        most = float(price[dearest] @ np.diff(np.minimum(cap[dearest].cumsum(), total), prepend=0.0))
        priced = problem._replace(noise=problem.noise * price, cap=np.full(cap.size, most), total_power=most)
        users, here = _without_caps(priced, users)
        if (rate := _common_rate(problem, users)) > best_rate:
            best, best_rate = users, rate
        if (bound := min(bound, here)) <= best_rate * (1 + 10 * ROUNDING):
            break
        load = _equalised(users, priced)[0].sum(0) / price / np.where(cap > 0, cap, 1.0)
        price = np.maximum(price * load.clip(0.25, 4.0) ** (2 / (count + 2)), 1.0)
    return best, max(bound, best_rate)


def _usable_noise(problem: Normalised) -> Floats:
    """A subcarrier that may carry no power is no path."""
    return np.where(problem.cap > 0, problem.noise, np.inf)


def _common_rate(problem: Normalised, users: Ints) -> float:
    return float(_equalised(users, problem)[1].sum(1).min() * LN2)


def _fields(problem: Problem, users: Ints) -> tuple[Floats, Floats, float, float]:
    power, rate = _equalised(users, normalised(problem))
    return power, rate, float(problem.weights @ rate.sum(1)), float(rate.sum(1).min())


@kernel
def _equalised(users: Ints, problem: Normalised) -> tuple[Floats, Floats]:
    noise, weights, bandwidth, cap, total_power, _ = problem
    seats = np.empty(users.shape, dtype=SEAT)
    take_seats(seats, users, noise, weights, bandwidth)
    equalise_rates(seats, bandwidth, cap, total_power)
    return by_user(seats, bandwidth, weights.size)
