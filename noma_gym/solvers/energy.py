"""The powers that give chosen users the best energy efficiency."""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from .. import checks
from ..problem import LN2, Problem
from .core.priced import Supply
from .interior.utility import best_efficiency
from .mcpc import users_of
from .min_rate import PENALTY, UtilityAllocation, allocation_fields, with_demand

CIRCUIT_POWER = 1.0
AMPLIFIER_EFFICIENCY = 0.4


@dataclass(frozen=True, eq=False)
class EnergyAllocation(UtilityAllocation):
    """An allocation with its energy efficiency, and the proof that it is the best for its users.

    Where the utility is positive, `gap` is the bound less the efficiency, times the power drawn.

    Attributes:
        efficiency: the utility over the power drawn, in bit/J.
        upper_bound: an efficiency that no powers for these users exceed, in bit/J.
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

    This is Dinkelbach's method (Management Science, 1967), on the utility of `min_rate_power`. Where no
    powers give a positive utility, the answer has the powers of that function.

    Args:
        problem: the slot to solve.
        selection: a bool mask (K, N) that is true where a user may get power. It allows at most
            `max_multiplexed` users on a subcarrier.
        circuit_power: the power that is drawn whatever is sent, in W. It must be above 0.
        amplifier_efficiency: the share of the amplifier's power that is sent, above 0 and at most 1.
        min_rate: the rate that a user asks for, in bit/s, as one value or (K,).
        shortfall_penalty: what a bit/s below the minimum costs, in the unit of the weights.

    Returns:
        The allocation, with its `efficiency` and a proven `upper_bound`, both in bit/J.

    Raises:
        ArithmeticError: if the gap does not close, so that no inexact answer passes for exact.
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
