"""The action of link_adaptation="agent", which also sets the margin of each place."""

from typing import Self

import numpy as np

from ..settings import Settings
from ..utils.limits import MARGINS_DB
from ..utils.types import Array, Floats
from .base import Meaning, PowersFor
from .levels import UsersAndLevels

NO_MARGIN = int(-MARGINS_DB[0])  # the level of 0 dB
# Each level's assumed gain, over the reported one.
MARGIN_FACTORS: Floats = 10 ** (-np.arange(MARGINS_DB[0], MARGINS_DB[1] + 1) / 10)


class UsersAndMargins(UsersAndLevels):
    """The action is the N * M users, and then a level from 0 to 50 for each of those places.

    Level l is a margin of l - 20 dB. A user who is named twice on a subcarrier has the level of its first
    place. An agent that only names users gets the level of `margin_db`.
    """

    def __init__(self, settings: Settings) -> None:
        places, usual = settings.n_subcarriers * settings.max_multiplexed, round(settings.margin_db)
        parts = "the users of each subcarrier, and then a level of margin for each of those places"
        super().__init__(settings, places, len(MARGIN_FACTORS), NO_MARGIN + usual, parts)

    @property
    def description(self) -> str:
        return f"{self.max_multiplexed} users a subcarrier, and margins"

    def meaning(self, actions: Array) -> Meaning:
        return Meaning(self._users(actions))

    def widened(self, actions: Array, narrow: Self, powers: PowersFor) -> Array:
        users, levels = np.hsplit(actions, 2)
        widened = self.for_users(self.padded(users), powers).reshape(len(actions), 2, self.n_subcarriers, -1)
        widened[:, 1, :, : narrow.max_multiplexed] = levels.reshape(len(actions), self.n_subcarriers, -1)
        return widened.reshape(len(actions), -1)

    def wrapper_refusal(self, wrapper: str) -> str:
        return (
            f"{wrapper} only chooses users, but with link_adaptation='agent' the action sets margins too. "
            "Leave out the wrapper, or pass link_adaptation='olla' or 'fixed'."
        )

    @classmethod
    def _requirement(cls) -> str:
        return (
            "sets the margins itself. Pass link_adaptation='agent', which is the default of NomaGoodput-v0."
        )
