"""What an agent is."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, Protocol

import numpy as np

from noma_gym.kernels import Array, Floats, Ints
from noma_gym.layout import CHANNEL_LIMIT, Layout
from noma_gym.tasks import Task


class Predictor(Protocol):
    """Anything that can be evaluated: it has Stable-Baselines3's `predict`."""

    def predict(
        self, observation: Any, state: Any = None, episode_start: Any = None, deterministic: bool = True
    ) -> tuple[Any, Any]: ...


class Agent(ABC):
    """An agent that decides from the observation alone, for a whole batch at once."""

    task_type: ClassVar[type] = Task  # the tasks that it can play
    power_control: ClassVar[str | None] = None  # what it was published with, if that is not MCPC

    def __init__(self, layout: Layout, seed: int = 0) -> None:
        self.layout, self.settings, self.seed = layout, layout.task.settings, seed

    @abstractmethod
    def decide(self, observations: Floats, deterministic: bool) -> Ints:
        """The users (batch, N, M) or (batch, N * M) for checked float32 `observations` (batch, size)."""

    def predict(
        self, observation: Any, state: Any = None, episode_start: Any = None, deterministic: bool = True
    ) -> tuple[Ints, Any]:
        """The action for one observation, or the actions for a batch, and `state` unchanged."""
        given = self._checked(observation)
        actions = self.decide(given.reshape(-1, self.layout.observation_size), deterministic)
        return actions.reshape(*given.shape[:-1], self.layout.action_size), state

    def _checked(self, observation: Any) -> Array:
        size = self.layout.observation_size
        if isinstance(observation, tuple | dict):
            raise ValueError(
                f"The observation is a {type(observation).__name__}. Pass the plain environment's array; "
                "note that reset() returns (observation, info)."
            )
        given = np.asarray(observation, dtype=np.float32)
        if given.ndim not in (1, 2) or given.shape[-1] != size or given.size == 0:
            raise ValueError(
                f"The observation has shape {given.shape}, not ({size},) or (batch, {size}). "
                "Make the agent for the environment that it plays."
            )
        channel = self.layout.split(given)[0]
        if not (given.min() >= 0 and given.max() < np.inf and channel.max() <= CHANNEL_LIMIT):
            raise ValueError(
                f"The observation runs from {given.min():g} to {given.max():g}, outside its space. "
                "Pass it as the environment returned it, not normalised."
            )
        return given
