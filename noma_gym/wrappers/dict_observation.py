"""Named observations."""

from typing import Any

import gymnasium
import numpy as np

from .._types import Array, Floats
from ..layout import Layout
from ._plain import plain_env


class DictObservation(gymnasium.ObservationWrapper[Any, Any, Any], gymnasium.utils.RecordConstructorArgs):
    """The observation is a `Dict`: "channel" (K, N), and each of the task's features by name.

    A feature is (K,), or (K, columns) if it has several, as the deadline task's "backlog" has.
    """

    def __init__(self, env: gymnasium.Env[Any, Any]) -> None:
        gymnasium.utils.RecordConstructorArgs.__init__(self)
        gymnasium.ObservationWrapper.__init__(self, env)
        self.layout = plain_env(env, self, "observation_space").layout
        self.observation_space = named_space(self.layout)

    def observation(self, observation: Any) -> dict[str, Floats]:
        return named_parts(self.layout, observation)


def named_space(layout: Layout) -> gymnasium.spaces.Dict:
    highs = named_parts(layout, layout.observation_space().high)
    return gymnasium.spaces.Dict(
        {name: gymnasium.spaces.Box(0.0, high, dtype=np.float32) for name, high in highs.items()}
    )


def named_parts(layout: Layout, observations: Array) -> dict[str, Floats]:
    """One plain observation, or a batch of them, by name."""
    channel, features = layout.split(observations)
    named = {"channel": channel.copy()}
    for name, limits in layout.task.feature_limits.items():
        width = len(limits)
        named[name] = (features[..., :width] if width > 1 else features[..., 0]).copy()
        features = features[..., width:]
    return named
