"""Ceilings over all sets of users, for the utility under minimum rates and for the energy efficiency.

At any prices q from 0 to the penalty, `optimal` at the weights w + q, less sum(q min_rate), bounds the
utility. The lowest such bound is the value of sharing time among allocations, and column generation finds
it: a small linear programme mixes the allocations met so far, and its dual gives the next prices to try.
Every bound comes from `optimal` alone, so it holds wherever the search for prices stops.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..kernels import kernel
from ..problem import LN2, Allocation, Normalised, Problem
from ..utils.types import Floats
from .core.priced import MAX_RATIO_STEPS, NO_SUPPLY, Supply
from .core.reductions import dot, sum_of
from .core.time_sharing import add_allocation, best_mixture, new_mixture
from .energy import AMPLIFIER_EFFICIENCY, CIRCUIT_POWER, checked_supply
from .interior.utility import Demand
from .min_rate import PENALTY, with_demand
from .optimal import NODE_LIMIT, solve_priced

TOLERANCE = 1e-4
ROUNDS_PER_USER = 30
ORACLE_NODES = 20  # the oracle's bound holds wherever its search stops
SMOOTHING = 0.3  # prices are tried this far from the programme's toward the best so far (Wentges, 1997)


class UtilityBound(float):
    """A float that no choice of users and powers exceeds: a utility in bit/s, or an efficiency in bit/J.

    Attributes:
        prices: the price (K,) of each user's minimum rate at which the bound was proved.
        gap: how far below the bound the best sharing of time among allocations that was found lies, in
            the bound's unit. Such sharing keeps to the total power on average.
    """

    prices: Floats
    gap: float

    @property
    def upper_bound(self) -> float:
        """The bound as a plain float."""
        return float(self)


@dataclass(frozen=True, eq=False)
class EnergyOptimum(Allocation):
    """The allocation with the best energy efficiency over all choices of users.

    Attributes:
        efficiency: the weighted sum-rate over the power drawn, in bit/J.
        upper_bound: an efficiency that no users and powers exceed, in bit/J.
    """

    efficiency: float
    upper_bound: float

    @property
    def gap(self) -> float:
        """The largest share of the optimum that this allocation can be missing."""
        return 1.0 - self.efficiency / self.upper_bound if self.upper_bound > 0 else 0.0


class Ratio(NamedTuple):
    power: Floats  # (K, N)
    rate: Floats  # (K, N) in bit/s
    reached: float
    bound: float


def min_rate_bound(
    problem: Problem, min_rate: ArrayLike, shortfall_penalty: float = PENALTY, tolerance: float = TOLERANCE
) -> UtilityBound:
    """Bound the utility that `min_rate_power` can reach with any selection of users.

    Args:
        problem: the slot to bound.
        min_rate: the rate that a user asks for, in bit/s, as one value or (K,).
        shortfall_penalty: what a bit/s below the minimum costs, in the unit of the weights.
        tolerance: the search for a tighter bound stops when `gap` is this share of the bound.

    Returns:
        The bound in bit/s, as a float that also has `prices` and `gap`.
    """
    return _bound(*with_demand(problem, min_rate, shortfall_penalty), NO_SUPPLY, tolerance)


def energy_bound(
    problem: Problem,
    circuit_power: float = CIRCUIT_POWER,
    amplifier_efficiency: float = AMPLIFIER_EFFICIENCY,
    min_rate: ArrayLike = 0.0,
    shortfall_penalty: float = PENALTY,
    tolerance: float = TOLERANCE,
) -> UtilityBound:
    """Bound the efficiency that `energy_power` can reach with any selection of users.

    Args:
        problem: the slot to bound.
        circuit_power: the power that is drawn whatever is sent, in W. It must be above 0.
        amplifier_efficiency: the share of the amplifier's power that is sent, above 0 and at most 1.
        min_rate: the rate that a user asks for, in bit/s, as one value or (K,).
        shortfall_penalty: what a bit/s below the minimum costs, in the unit of the weights.
        tolerance: the search for a tighter bound stops when `gap` is this share of the bound.

    Returns:
        The bound in bit/J, as a float that also has `prices` and `gap`.
    """
    supply = checked_supply(circuit_power, amplifier_efficiency)
    return _bound(*with_demand(problem, min_rate, shortfall_penalty), supply, tolerance)


def energy_optimum(
    problem: Problem, circuit_power: float = CIRCUIT_POWER, amplifier_efficiency: float = AMPLIFIER_EFFICIENCY
) -> EnergyOptimum:
    """Find the users and powers with the best energy efficiency, when there are no minimum rates.

    Args:
        problem: the slot to solve.
        circuit_power: the power that is drawn whatever is sent, in W. It must be above 0.
        amplifier_efficiency: the share of the amplifier's power that is sent, above 0 and at most 1.

    Returns:
        The allocation, with its `efficiency` and a proven `upper_bound`, both in bit/J.
    """
    supply = checked_supply(circuit_power, amplifier_efficiency)
    power, rate, reached, bound = best_ratio(with_demand(problem, 0.0, 0.0)[0], supply, 0.0, 0.0, NODE_LIMIT)
    return EnergyOptimum(power, rate, float(problem.weights @ rate.sum(1)), reached / LN2, bound / LN2)


def _bound(arrays: Normalised, demand: Demand, supply: Supply, tolerance: float) -> UtilityBound:
    bound, prices, mixed = lowest_bound(arrays, demand, supply, checks.number("tolerance", tolerance, 0.0))
    found = UtilityBound(bound / LN2)
    found.prices, found.gap = prices, max(bound - mixed, 0.0) / LN2
    return found


@kernel
def best_ratio(problem: Normalised, supply: Supply, debt: float, guess: float, node_limit: int) -> Ratio:
    """The sets and powers with the most (value - `debt`) for each watt drawn, by Dinkelbach's method."""
    most_drawn = supply.circuit + supply.slope * problem.total_power
    ratio, best, bound = guess if supply.slope else 0.0, -np.inf, np.inf
    best_power: Floats = problem.noise  # until the first step
    best_rate = best_power
    for _ in range(MAX_RATIO_STEPS):
        price = ratio * supply.slope
        power, rate, _, most, _ = solve_priced(problem, price, 1e-12, node_limit)
        value = 0.0
        for user in range(problem.weights.size):
            value += problem.weights[user] * sum_of(rate[user]) * LN2
        reached = (value - debt) / (supply.circuit + supply.slope * sum_of(power.reshape(-1)))
        if reached > best:
            best, best_power, best_rate = reached, power, rate
        surplus = most - debt - ratio * most_drawn  # no allocation's value - debt - ratio * drawn is above it
        bound = min(bound, ratio + surplus / (supply.circuit if surplus > 0.0 else most_drawn))
        if not supply.slope or abs(max(best, 0.0) - ratio) <= 1e-12 * ratio:
            break
        ratio = max(best, 0.0)
    return Ratio(best_power, best_rate, best, max(bound, best))


@kernel
def lowest_bound(
    problem: Normalised, demand: Demand, supply: Supply, tolerance: float
) -> tuple[float, Floats, float]:
    """Returns the bound, its prices, and the value of the best mixture found."""
    n_users, rows = problem.weights.size, 0
    for least in demand.min_rate:
        rows += least != 0.0
    mixture = new_mixture(problem, demand, supply)
    priced = Normalised(problem.noise, np.empty(n_users), *problem[2:])
    bound, best, prices, guess, mixed = np.inf, np.zeros(n_users), np.zeros(n_users), 0.0, -np.inf
    for count in range(ROUNDS_PER_USER * (rows + 1)):
        debt, nodes = dot(prices, demand.min_rate), ORACLE_NODES if rows else NODE_LIMIT
        for user in range(n_users):
            priced.weights[user] = problem.weights[user] + prices[user]
        found = best_ratio(priced, supply, debt, guess, nodes)
        if found.bound < bound:
            bound, best = found.bound, prices
        before, guess = mixed, max(found.reached, 0.0)
        add_allocation(mixture, problem, supply, found.power, found.rate)
        mixed, duals = best_mixture(mixture)
        if bound - mixed <= tolerance * abs(bound) or not mixture.users.size:
            break
        smoothing = SMOOTHING if mixed > before or count % 3 else 0.0
        prices = np.empty(n_users)
        for user in range(n_users):
            prices[user] = smoothing * best[user] + (1.0 - smoothing) * duals[user]
    return bound, best, mixed
