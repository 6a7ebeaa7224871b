"""Links: from powers and the true channel to rates."""

from .base import Link, Signal
from .downlink import Downlink

__all__ = ["Downlink", "Link", "Signal"]
