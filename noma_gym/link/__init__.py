"""Links: from powers and the true channel to rates."""

from ..power import rule_of
from ..settings import Settings
from ..utils.errors import InputError
from .base import Link, Signal
from .downlink import Downlink
from .split_band import SplitBand
from .uplink import Uplink, UplinkSplitBand

__all__ = ["Downlink", "Link", "Signal", "SplitBand", "Uplink", "UplinkSplitBand", "link_class"]

USUAL_LINKS: dict[str, type[Link]] = {"downlink": Downlink, "uplink": Uplink}
SPLIT_BANDS: dict[type[Link], type[Link]] = {Downlink: SplitBand, Uplink: UplinkSplitBand}


def link_class(own: type[Link], settings: Settings) -> type[Link]:
    """Return the link of a task. This is the one place that chooses it.

    Args:
        own: The task's `link_type`. The default, `Downlink`, stands for the usual link of either direction.
        settings: The task's keywords.
    """
    if not (isinstance(own, type) and issubclass(own, Link)):
        raise InputError(f"link_type={own!r} is no link. Subclass noma_gym.link.Link, and name the class.")
    own = USUAL_LINKS[settings.direction] if own is Downlink else own
    if issubclass(own, SplitBand) or not rule_of(settings).splits_band:
        return own
    if own not in SPLIT_BANDS:
        raise InputError(
            f"power_control={settings.power_control!r} splits the band of the usual {settings.direction}, "
            f"and this task has the link {own.__name__}. For orthogonal access there, pass "
            "max_multiplexed=1."
        )
    return SPLIT_BANDS[own]
