"""Limits any baseline to fewer users on a subcarrier than the environment allows."""

from collections.abc import Callable
from typing import Any

import numpy as np

from noma_gym.layout import Layout
from noma_gym.power import rule_of
from noma_gym.utils.types import Array, Floats

from ...agent import Agent
from ...scenario.variants import layout_with


class FewerUsers(Agent):
    """Runs a baseline as if max_multiplexed were `places`, and leaves the other places empty."""

    def __init__(
        self, make: Callable[[Layout, int], Agent], places: int, layout: Layout, seed: int = 0
    ) -> None:
        super().__init__(layout, seed)
        changes = rule_of(self.settings).keywords_for_fewer(self.settings, places)
        self.narrow = make(layout_with(layout.task, max_multiplexed=places, **changes), seed)

    def decide(self, observations: Floats, deterministic: bool) -> Array:
        return self._widened(self.narrow.decide(observations, deterministic).reshape(len(observations), -1))

    def predict(
        self, observation: Any, state: Any = None, episode_start: Any = None, deterministic: bool = True
    ) -> tuple[Array, Any]:
        action, state = self.narrow.predict(observation, state, episode_start, deterministic)
        narrow = self.narrow.layout
        seen = np.asarray(observation, np.float32).reshape(-1, narrow.cell_observation_size)
        rows = self.layout.action.widened(
            action.reshape(len(seen), -1), narrow.action, lambda users: self._powers_for(users, seen)
        )
        return rows.reshape(*action.shape[:-1], -1), state

    def _widened(self, rows: Array) -> Array:
        """Pad the users in each row with empty places. Any levels that follow them stay unchanged."""
        users, levels = np.hsplit(rows, [self.narrow.layout.n_places])
        return np.hstack([self.layout.action.padded(users).reshape(len(rows), -1), levels])
