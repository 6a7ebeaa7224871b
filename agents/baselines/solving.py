"""Baselines that solve the slot's problem and name the users of the answer."""

from typing import Any

import numpy as np

from noma_gym.kernels import kernel
from noma_gym.problem import Normalised
from noma_gym.solvers.core.chains import GROUND, best_chains, build_chains
from noma_gym.solvers.core.priced import Supply
from noma_gym.solvers.energy import checked_supply
from noma_gym.solvers.ftpc import equal_budgets
from noma_gym.solvers.jspa import solve_jspa
from noma_gym.solvers.lddp import LEVELS, check_levels, grid_optimum
from noma_gym.solvers.optimal import NODE_LIMIT, TOLERANCE, solve_priced
from noma_gym.solvers.utility_bound import best_ratio
from noma_gym.tasks import Energy
from noma_gym.utils.types import Floats, Ints

from .compiled import Batch, CompiledAgent, KernelCall, name_users, problem_of


class Scus(CompiledAgent):
    """Takes the best users of each subcarrier at an equal share of the power."""

    cost = 5

    def call(self, features: Floats) -> KernelCall:
        return (_scus,)


class Jspa(CompiledAgent):
    """Takes the users that JSPA chooses, when it is run to the environment's `tolerance`."""

    cost = 50

    def call(self, features: Floats) -> KernelCall:
        return _jspa, self.settings.tolerance


class Optimal(CompiledAgent):
    """Takes the users of the slot's certified optimum."""

    cost = 10

    def call(self, features: Floats) -> KernelCall:
        return _optimal, TOLERANCE, NODE_LIMIT, self.settings.radio.places


class Oma(CompiledAgent):
    """Maximises each slot's weighted sum-rate with one user on each subcarrier, whatever the task.

    The baseline named "oma" is `BestOma`, which takes the task into account.
    """

    cost = 10
    is_orthogonal = True

    def call(self, features: Floats) -> KernelCall:
        return _optimal, TOLERANCE, NODE_LIMIT, 1


class EnergyOptimal(CompiledAgent):
    """Takes the users of the certified optimum of the energy efficiency. It ignores minimum rates."""

    task_type = Energy
    cost = 50

    def call(self, features: Floats) -> KernelCall:
        settings: Any = self.settings
        return (
            _energy_optimal,
            checked_supply(settings.circuit_power, settings.amplifier_efficiency),
            NODE_LIMIT,
        )


class Lddp(CompiledAgent):
    """Takes the users that LDDP chooses on its default grid."""

    cost = 1_000

    def call(self, features: Floats) -> KernelCall:
        check_levels(self.layout.n_users, self.layout.n_subcarriers, self.settings.radio.places, LEVELS)
        return _lddp, LEVELS, np.zeros(self.layout.n_users), np.full(self.layout.n_users, LEVELS)


@kernel
def _scus(start: int, stop: int, batch: Batch) -> None:
    bandwidth, cap, total_power, places = batch.radio
    budget = equal_budgets(cap, total_power)
    chosen = np.empty(cap.size, dtype=np.int64)
    for row in range(start, stop):
        problem = Normalised(batch.noise[row], batch.weights[row], bandwidth, budget, total_power, places)
        chains, _ = build_chains(problem)
        best_chains(chains, budget, chosen)
        for n in range(cap.size):
            chain, place = chosen[n], 0
            while chain != GROUND:
                batch.users[row, n, place] = chains.links[chain].user
                chain, place = chains.links[chain].below, place + 1


@kernel
def _jspa(start: int, stop: int, batch: Batch, tolerance: float) -> None:
    for row in range(start, stop):
        name_users(batch.users[row], solve_jspa(problem_of(batch, row), tolerance, None)[0])


@kernel
def _optimal(start: int, stop: int, batch: Batch, tolerance: float, limit: int, places: int) -> None:
    bandwidth, cap, total_power, _ = batch.radio
    for row in range(start, stop):
        problem = Normalised(batch.noise[row], batch.weights[row], bandwidth, cap, total_power, places)
        name_users(batch.users[row], solve_priced(problem, 0.0, tolerance, limit)[0])


@kernel
def _energy_optimal(start: int, stop: int, batch: Batch, supply: Supply, limit: int) -> None:
    for row in range(start, stop):
        name_users(batch.users[row], best_ratio(problem_of(batch, row), supply, 0.0, 0.0, limit).power)


@kernel
def _lddp(start: int, stop: int, batch: Batch, levels: int, prices: Floats, allowed: Ints) -> None:
    for row in range(start, stop):
        name_users(batch.users[row], grid_optimum(problem_of(batch, row), levels, prices, allowed)[0])
