"""The powers with the most utility for each joule."""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from .. import checks
from ..problem import LN2, Problem
from .mcpc import users_of
from .min_rate import PENALTY, UtilityAllocation, allocation_fields, with_demand
from .priced import Supply
from .utility import best_efficiency

CIRCUIT_POWER = 1.0
AMPLIFIER_EFFICIENCY = 0.4


@dataclass(frozen=True, eq=False)
class EnergyAllocation(UtilityAllocation):
    """An allocation with its `efficiency` in bit/J, and a proven `upper_bound` on that of its users.

    Where the utility is positive, `gap` is the bound less the efficiency, times the power drawn.
    """

    efficiency: float
    upper_bound: float


def energy_power(
    problem: Problem,
    selection: ArrayLike,
    circuit_power: float = CIRCUIT_POWER,
    amplifier_efficiency: float = AMPLIFIER_EFFICIENCY,
    min_rate: ArrayLike = 0.0,
    shortfall_penalty: float = PENALTY,
) -> EnergyAllocation:
    """Maximise utility / (power sent / amplifier_efficiency + circuit_power) over the powers of given users.

    This is Dinkelbach's method (Management Science, 1967). Where no powers give a positive utility, the
    answer has those of `min_rate_power`, which also describes the other arguments.

    Args:
        circuit_power: in W, drawn whatever is sent.
        amplifier_efficiency: above 0 and at most 1.
    """
    arrays, demand = with_demand(problem, min_rate, shortfall_penalty)
    supply = checked_supply(circuit_power, amplifier_efficiency)
    answer, bound = best_efficiency(arrays, users_of(problem, selection), demand, supply)
    efficiency = answer.utility / LN2 / (supply.circuit + supply.slope * answer.spent)
    return EnergyAllocation(*allocation_fields(problem, answer), efficiency, max(bound / LN2, efficiency))  # type: ignore[call-arg]


def checked_supply(circuit_power: float, amplifier_efficiency: float) -> Supply:
    """Without a circuit power, the efficiency would keep rising as the power falls to nothing."""
    return Supply(
        checks.number("circuit_power", circuit_power, 1e-15, 1e9),
        1 / checks.number("amplifier_efficiency (a share, not per cent)", amplifier_efficiency, 1e-6, 1.0),
    )
