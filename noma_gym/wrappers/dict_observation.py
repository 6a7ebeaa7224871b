"""Named observations."""

from typing import Any

import gymnasium
import numpy as np

from ..layout import Layout
from ..utils.types import Array, Floats, GymEnv, GymInfo, GymSpace, Keywords
from .plain import plain_env


class DictObservation(gymnasium.ObservationWrapper[Any, Any, Any], gymnasium.utils.RecordConstructorArgs):
    """The observation is a `Dict`: "channel" (K, N), and each of the task's features by name.

    A feature is (K,), or (K, columns) if it has several, as the deadline task's "backlog" has. With
    csi_history=L, "history" holds the older reports (L - 1, K, N).

    Args:
        env: One environment from `gymnasium.make`, with one cell and the plain observation.
    """

    _plain_space: GymSpace | None = None  # from which its own was made

    def __init__(self, env: GymEnv) -> None:
        gymnasium.utils.RecordConstructorArgs.__init__(self)
        gymnasium.ObservationWrapper.__init__(self, env)
        self.layout = plain_env(env, self, "observation_space").layout
        self._set_observation_space()

    def reset(
        self, *, seed: int | None = None, options: Keywords | None = None
    ) -> tuple[dict[str, Floats], GymInfo]:
        """Start an episode as `NomaEnv.reset` does, and return its named observation and `info`."""
        outcome = super().reset(seed=seed, options=options)
        if self._plain_space is not self.unwrapped.observation_space:  # new keywords may move its bounds
            self._set_observation_space()
        return outcome

    def observation(self, observation: Floats) -> dict[str, Floats]:
        """Return the float32 parts of a plain `observation` (size,) by name."""
        return named_parts(self.layout, observation)

    def _set_observation_space(self) -> None:
        self._plain_space = self.unwrapped.observation_space
        self.observation_space = named_space(self.layout)


def named_space(layout: Layout) -> gymnasium.spaces.Dict:
    """Return the space of the named observations of `layout`."""
    highs = named_parts(layout, layout.observation_space().high)
    return gymnasium.spaces.Dict(
        {name: gymnasium.spaces.Box(0.0, high, dtype=np.float32) for name, high in highs.items()}
    )


def named_parts(layout: Layout, observations: Array) -> dict[str, Floats]:
    """Return the parts of plain `observations` (..., size) by name."""
    channel, features = layout.split(observations)
    named = {"channel": channel.copy()}
    for name, limits in layout.task.feature_limits.items():
        width = len(limits)
        named[name] = (features[..., :width] if width > 1 else features[..., 0]).copy()
        features = features[..., width:]
    if layout.n_history:
        named["history"] = layout.history(observations).copy()
    return named
