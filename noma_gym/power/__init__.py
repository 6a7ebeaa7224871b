"""Power rules: from the agent's action and the known channel to the power of each user on each subcarrier."""

from .. import checks
from ..settings import Settings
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
from .uplink import EqualPower, UplinkAgentPowers, UplinkMcpc, UplinkSplitBandPower
from .weighted import WeightedMcpc

__all__ = [
    "POWER_RULES",
    "UPLINK_RULES",
    "AgentPowers",
    "CompiledRule",
    "EnergyPower",
    "EqualPower",
    "FixedShares",
    "Ftpc",
    "MaxMinPower",
    "Mcpc",
    "MinRatePower",
    "PowerRule",
    "ResidualAware",
    "Slot",
    "SplitBandPower",
    "UplinkAgentPowers",
    "UplinkMcpc",
    "UplinkSplitBandPower",
    "WeightedMcpc",
    "action_from_powers",
    "rule_class",
    "rule_of",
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
    "equal": EqualPower,
}
# In the uplink, these take the place of the rules of the same name.
UPLINK_RULES: dict[str, type[PowerRule]] = {
    "mcpc": UplinkMcpc,
    "agent": UplinkAgentPowers,
    "split-band": UplinkSplitBandPower,
}


def rule_of(settings: Settings) -> type[PowerRule]:
    """Return the rule that `settings` ask for. This is the one place that chooses it.

    Raises:
        InputError: if the rule has no meaning in their direction.
    """
    name, direction = settings.power_control, settings.direction
    named = POWER_RULES | UPLINK_RULES if direction == "uplink" else POWER_RULES
    rule = named.get(name) or rule_class(name)
    if direction not in rule.directions:
        others = ", ".join(key for key, each in named.items() if direction in each.directions)
        raise InputError(
            f"power_control={name!r} is a rule for direction={rule.directions[0]!r}, and has no meaning in "
            f"the {direction}. Choose from: {others}."
        )
    return rule


def rule_class(power_control: str) -> type[PowerRule]:
    """Return the rule that `power_control` names, as a key of `POWER_RULES` or "module:Class"."""
    if ":" not in power_control:
        return POWER_RULES[checks.choice("power_control", power_control, POWER_RULES)]
    rule = resolve(power_control)
    if not (isinstance(rule, type) and issubclass(rule, PowerRule)):
        raise InputError(
            f"power_control={power_control!r} is no power rule. Subclass noma_gym.power.PowerRule."
        )
    return rule
