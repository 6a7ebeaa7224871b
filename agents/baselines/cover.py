"""A quick rule for minimum rates."""

from typing import Any

import numpy as np

from noma_gym.kernels import Floats, Ints, kernel
from noma_gym.problem import Normalised
from noma_gym.solvers.chains import falling_order
from noma_gym.solvers.layers import capacity
from noma_gym.tasks import MinRate

from .compiled import Batch, CompiledAgent, problem_of


class Cover(CompiledAgent):
    """First gives a place to everyone with a minimum rate, and then fills the rest as `greedy` would.

    Users choose from the weakest up. Each takes its best channel among the subcarriers with fewest users.
    """

    task_type = MinRate
    cost = 3

    def call(self, features: Floats) -> Any:
        return _cover_each, self.layout.task.min_rate  # type: ignore[attr-defined]


@kernel
def _cover_each(start: int, stop: int, batch: Batch, min_rate: Floats) -> None:
    for row in range(start, stop):
        cover(batch.users[row], problem_of(batch, row), min_rate)


@kernel
def cover(users: Ints, problem: Normalised, min_rate: Floats) -> None:
    """Fill `users` (N, places), which starts empty."""
    (n_users, n_subcarriers), places = problem.noise.shape, users.shape[1]
    alone, need = np.empty((n_users, n_subcarriers)), np.zeros(n_users)
    for user in range(n_users):
        for n in range(n_subcarriers):
            budget = min(problem.cap[n], problem.total_power / n_subcarriers)
            alone[user, n] = capacity(budget / problem.noise[user, n])
        need[user] = min_rate[user] / alone[user].sum() if alone[user].any() else 0.0
    taken = np.zeros(n_subcarriers, np.int64)
    for user in falling_order(need):
        best = -1
        for n in range(n_subcarriers if need[user] > 0.0 else 0):
            is_open = taken[n] < places and alone[user, n] > 0.0
            if is_open and (best < 0 or (-taken[n], alone[user, n]) > (-taken[best], alone[user, best])):
                best = n
        if best >= 0:
            users[best, taken[best]] = user
            taken[best] += 1
    for n in range(n_subcarriers):
        for user in falling_order(problem.weights * alone[:, n]):
            if taken[n] < places and not (users[n] == user).any():
                users[n, taken[n]] = user
                taken[n] += 1
