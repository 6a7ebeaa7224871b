"""How observations are laid out, for one cell and for a network."""

from ..actions.checking import numeric_action
from .cell import CHANNEL_LIMIT, CHANNEL_SCALE, Layout

__all__ = ["CHANNEL_LIMIT", "CHANNEL_SCALE", "Layout", "numeric_action"]
