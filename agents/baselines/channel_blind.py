"""Baselines that do not look at the channel."""

from typing import Any

import numpy as np

from noma_gym.layout import Layout
from noma_gym.utils.types import Array, Floats, Ints

from ..agent import Agent


class Random(Agent):
    """Draws the users uniformly at random. With pairing, it draws a random assignment."""

    def __init__(self, layout: Layout, seed: int = 0) -> None:
        super().__init__(layout, seed)
        # Spawned, so that it shares no numbers with an environment that was given the same seed.
        self._generator = np.random.default_rng(seed).spawn(1)[0]

    def decide(self, observations: Floats, deterministic: bool) -> Ints:
        return self.layout.action.random_users(self._generator, len(observations))


class RoundRobin(Agent):
    """Gives the places to the users in turn, continuing from where the previous slot stopped."""

    ignores_pairing = True
    _next_user = 0

    def predict(
        self, observation: Any, state: Any = None, episode_start: Any = None, deterministic: bool = True
    ) -> tuple[Array, Any]:
        if episode_start is not None and np.all(episode_start):
            self._next_user = 0
        return super().predict(observation, state, episode_start, deterministic)

    def decide(self, observations: Floats, deterministic: bool) -> Ints:
        places = self.layout.n_places
        users = (self._next_user + np.arange(places)) % self.layout.n_users
        self._next_user += places
        return np.tile(users, (len(observations), 1))
