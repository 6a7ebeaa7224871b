"""The action of a network's cell, which also caps the power of each subcarrier."""

import numpy as np

from ..settings import Settings
from ..utils.types import Array, Floats
from .base import Meaning
from .levels import UsersAndLevels

LEVELS_DB = (-20.0, -15.0, -10.0, -5.0, 0.0, np.inf)  # a subcarrier's cap, from total_power / N
UNCAPPED = len(LEVELS_DB) - 1


def level_caps(settings: Settings) -> Floats:
    """Return the cap (N, levels) in W that each of the `LEVELS_DB` puts on each subcarrier."""
    caps = settings.equal_power * 10 ** (np.array(LEVELS_DB) / 10)
    return np.asarray(np.minimum(caps, settings.radio.cap[:, None]))


class UsersAndCaps(UsersAndLevels):
    """The action is the N * M users, and then one of `LEVELS_DB` for each of the N subcarriers."""

    takes_wrappers = True

    def __init__(self, settings: Settings) -> None:
        parts = f"for each of {settings.n_cells} cells, its users and then its levels"
        super().__init__(settings, settings.n_subcarriers, len(LEVELS_DB), UNCAPPED, parts)
        self._caps = level_caps(settings)

    @property
    def description(self) -> str:
        return f"{self.max_multiplexed} users a subcarrier"

    @property
    def stored_entries(self) -> dict[str, object]:
        return {}  # a run's entry "network" says it

    def meaning(self, actions: Array) -> Meaning:
        cap = self._caps[np.arange(self.n_subcarriers), actions[:, self.n_places :]]
        return Meaning(self._users(actions), cap)

    @classmethod
    def _requirement(cls) -> str:
        return (
            "sets levels, which only a network's usual action has. Leave out power_control='agent', and "
            "any action_type."
        )
