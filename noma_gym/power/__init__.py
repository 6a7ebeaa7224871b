"""Power rules: from the agent's action and the known channel to the power of each user on each subcarrier."""

from typing import Any

from .. import checks
from ..utils.class_names import resolve
from ..utils.errors import InputError
from .agent import AgentPowers, action_from_powers
from .base import CompiledRule, PowerRule, Slot
from .energy import EnergyPower
from .fixed import FixedShares
from .ftpc import Ftpc
from .max_min import MaxMinPower
from .mcpc import Mcpc
from .min_rate import MinRatePower
from .residual_aware import ResidualAware
from .split_band import SplitBandPower
from .weighted import WeightedMcpc

__all__ = [
    "POWER_RULES",
    "AgentPowers",
    "CompiledRule",
    "EnergyPower",
    "FixedShares",
    "Ftpc",
    "MaxMinPower",
    "Mcpc",
    "MinRatePower",
    "PowerRule",
    "ResidualAware",
    "Slot",
    "SplitBandPower",
    "WeightedMcpc",
    "action_from_powers",
    "rule_class",
]

POWER_RULES: dict[str, type[PowerRule]] = {
    "mcpc": Mcpc,
    "ftpc": Ftpc,
    "fixed": FixedShares,
    "residual-aware": ResidualAware,
    "agent": AgentPowers,
    "weighted": WeightedMcpc,
    "min-rate": MinRatePower,
    "energy": EnergyPower,
    "max-min": MaxMinPower,
    "split-band": SplitBandPower,
}


def rule_class(power_control: Any) -> type[PowerRule]:
    """Return the rule that `power_control` names, as a key of `POWER_RULES` or "module:Class"."""
    if ":" not in power_control:
        return POWER_RULES[checks.choice("power_control", power_control, POWER_RULES)]
    rule = resolve(power_control)
    if not (isinstance(rule, type) and issubclass(rule, PowerRule)):
        raise InputError(
            f"power_control={power_control!r} is no power rule. Subclass noma_gym.power.PowerRule."
        )
    return rule
