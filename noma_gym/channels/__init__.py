"""Where gains come from. Nothing here knows a solver."""

from .base import Channel
from .cell import Cell
from .network import Network
from .playback import Playback

__all__ = ["Cell", "Channel", "Network", "Playback"]
