"""Links: from powers and the true channel to rates."""

from typing import Any

from ..power import rule_class
from ..settings import Settings
from ..utils.errors import InputError
from .base import Link, Signal
from .downlink import Downlink
from .split_band import SplitBand

__all__ = ["Downlink", "Link", "Signal", "SplitBand", "link_class"]


def link_class(own: Any, settings: Settings) -> type[Link]:
    """Return the link of a task. This is the one place that chooses it.

    Args:
        own: The task's `link_type`.
        settings: The task's keywords.
    """
    if not (isinstance(own, type) and issubclass(own, Link)):
        raise InputError(f"link_type={own!r} is no link. Subclass noma_gym.link.Link, and name the class.")
    if issubclass(own, SplitBand) or not rule_class(settings.power_control).splits_band:
        return own
    if own is not Downlink:
        raise InputError(
            f"power_control={settings.power_control!r} splits the band of the usual downlink, and this task "
            f"has the link {own.__name__}. For orthogonal access there, pass max_multiplexed=1."
        )
    return SplitBand
