"""A quick baseline for minimum rates."""

from typing import Any, NamedTuple

import numpy as np

from noma_gym.kernels import inner_kernel, kernel, subkernel
from noma_gym.problem import Normalised
from noma_gym.solvers.core.chains import falling_order
from noma_gym.solvers.core.layers import capacity
from noma_gym.solvers.core.reductions import sum_of
from noma_gym.solvers.interior.utility import Demand
from noma_gym.solvers.min_rate import checked_demand
from noma_gym.tasks import MinRate
from noma_gym.utils.types import Floats, Ints

from ..compiled import Batch, CompiledAgent, KernelCall, problem_of

# NOMA does better than taking turns, and users choose channels above their mean. So:
OVERBOOKING = 1.3  # needs are admitted up to this many times the band,
LEAST_TIME = 0.2  # and a place is worth at least this share of its subcarrier

NONE_YET: Any = np.int64(-1)  # With a plain -1, Numba would compile a second copy of what receives it.


class Cover(CompiledAgent):
    """First gives the users the places that their minimum rates need, and then fills the rest.

    It estimates as if a subcarrier's users took turns at an equal share of the power. Users choose from the
    neediest on, one place in each round, until they lack nothing. If not all can fit, the neediest are left
    out. The other places go to the best weighted rates, with the penalty added for what a user still lacks.
    """

    task_type = MinRate
    cost = 3

    def call(self, features: Floats) -> KernelCall:
        settings: Any = self.settings
        return _cover_each, checked_demand(settings.min_rate, settings.shortfall_penalty, settings.n_users)


class Plan(NamedTuple):
    """The places given so far. Rates are in nat/s."""

    users: Ints  # (N, places)
    taken: Ints  # (N,) the number of places given on each subcarrier
    time: Floats  # (N,) the share of each subcarrier that no minimum rate has claimed
    alone: Floats  # (K, N) a user's rate if it has a subcarrier to itself
    lack: Floats  # (K,) the part of each minimum rate that is still missing


@kernel
def _cover_each(start: int, stop: int, batch: Batch, demand: Demand) -> None:
    for row in range(start, stop):
        cover(batch.users[row], problem_of(batch, row), demand)


@kernel
def cover(users: Ints, problem: Normalised, demand: Demand) -> None:
    """Fill `users` (N, places), which starts empty."""
    n_users, n_subcarriers = problem.noise.shape
    alone, lack = np.empty((n_users, n_subcarriers)), np.zeros(n_users)
    for user in range(n_users):
        for n in range(n_subcarriers):
            budget = min(problem.cap[n], problem.total_power / n_subcarriers)
            alone[user, n] = problem.bandwidth[n] * capacity(budget / problem.noise[user, n])
        lack[user] = demand.min_rate[user] if demand.penalty > 0.0 else 0.0
    plan = Plan(users, np.zeros(n_subcarriers, np.int64), np.ones(n_subcarriers), alone, lack)
    admitted = _admitted(plan)
    for _ in range(n_subcarriers):
        for user in admitted:
            if lack[user] > 0.0:
                _take_best(plan, user)
    for place in range(users.shape[1]):
        for n in range(n_subcarriers):
            if plan.taken[n] == place:
                _fill(plan, n, problem.weights, demand.penalty)


@subkernel
def _admitted(plan: Plan) -> Ints:
    """Return the users with the smallest needs, as many as the band and its places hold, neediest first."""
    n_users, n_subcarriers = plan.alone.shape
    need = np.zeros(n_users)  # in subcarriers
    for user in range(n_users):
        if plan.lack[user] > 0.0:
            need[user] = plan.lack[user] * n_subcarriers / sum_of(plan.alone[user])
    order, first, band = falling_order(need), n_users, OVERBOOKING * n_subcarriers
    places = plan.users.size
    while first > 0 and places > 0 and need[order[first - 1]] <= band:
        first -= 1
        band, places = band - need[order[first]], places - int(need[order[first]] > 0.0)
    return order[first:]


@inner_kernel
def _take_best(plan: Plan, user: int) -> None:
    """Seat `user` where it gains the most rate, among the subcarriers with the fewest users."""
    best, most = NONE_YET, (0, 0.0)
    for n in range(plan.taken.size):
        if plan.taken[n] < plan.users.shape[1] and plan.alone[user, n] > 0.0 and _is_free(plan, n, user):
            offer = -plan.taken[n], _on_offer(plan, n, user)
            if best < 0 or offer > most:
                best, most = n, offer
    if best >= 0:
        _seat(plan, best, user)


@inner_kernel
def _fill(plan: Plan, n: int, weights: Floats, penalty: float) -> None:
    """Give the next place of subcarrier n to the user who would make most of it."""
    best, most = NONE_YET, (0.0, 0.0)
    for user in range(weights.size):
        alone = plan.alone[user, n]
        offer = weights[user] * alone + penalty * min(plan.lack[user], _on_offer(plan, n, user)), alone
        if offer > most and _is_free(plan, n, user):
            best, most = user, offer
    if best >= 0:
        _seat(plan, n, best)


@inner_kernel
def _on_offer(plan: Plan, n: int, user: int) -> float:
    """Return the rate that `user` can count on from a place on subcarrier n."""
    return float(plan.alone[user, n] * max(plan.time[n], LEAST_TIME))


@inner_kernel
def _is_free(plan: Plan, n: int, user: int) -> bool:
    """Whether `user` is not yet on subcarrier n."""
    free = True
    for place in range(plan.taken[n]):
        free &= plan.users[n, place] != user
    return free


@inner_kernel
def _seat(plan: Plan, n: int, user: int) -> None:
    got = min(plan.lack[user], _on_offer(plan, n, user))
    plan.users[n, plan.taken[n]] = user
    plan.taken[n] += 1
    plan.lack[user] -= got
    plan.time[n] -= got / plan.alone[user, n]
