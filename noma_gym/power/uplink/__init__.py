"""The uplink's power rules, in which each user sends within a budget of its own."""

from .agent import UplinkAgentPowers
from .base import UplinkRule
from .equal import EqualPower, UplinkSplitBandPower
from .exact import UplinkMcpc

__all__ = ["EqualPower", "UplinkAgentPowers", "UplinkMcpc", "UplinkRule", "UplinkSplitBandPower"]
