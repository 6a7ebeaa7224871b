"""Named observations."""

from typing import Any

import gymnasium
import numpy as np

from .._types import Floats
from ._plain import plain_env


class DictObservation(gymnasium.ObservationWrapper[Any, Any, Any], gymnasium.utils.RecordConstructorArgs):
    """The observation is a `Dict`: "channel" (K, N), and each of the task's features by name.

    A feature is (K,), or (K, columns) if it has several, as the deadline task's "backlog" has.
    """

    def __init__(self, env: gymnasium.Env[Any, Any]) -> None:
        gymnasium.utils.RecordConstructorArgs.__init__(self)
        gymnasium.ObservationWrapper.__init__(self, env)
        self.layout = plain_env(env, self, "observation_space").layout
        self._widths = {name: len(limits) for name, limits in self.layout.task.feature_limits.items()}
        highs = self.observation(self.layout.observation_space().high)
        self.observation_space = gymnasium.spaces.Dict(
            {name: gymnasium.spaces.Box(0.0, high, dtype=np.float32) for name, high in highs.items()}
        )

    def observation(self, observation: Any) -> dict[str, Floats]:
        channel, features = self.layout.split(observation)
        named = {"channel": channel.copy()}
        for name, width in self._widths.items():
            named[name] = (features[:, :width] if width > 1 else features[:, 0]).copy()
            features = features[:, width:]
        return named
