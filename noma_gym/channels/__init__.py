"""The channel models, which give each slot's gains: one cell, a network, or a user's own recording."""

from .base import Channel
from .cell import Cell
from .network import Network
from .playback import Playback

__all__ = ["Cell", "Channel", "Network", "Playback"]
