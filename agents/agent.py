"""What an agent is."""

import dataclasses
from abc import ABC, abstractmethod
from typing import Any, ClassVar, Protocol

import numpy as np

from noma_gym.kernels import Array, Floats, Ints
from noma_gym.layout import CHANNEL_LIMIT, Layout
from noma_gym.power import Slot, action_from_powers, rule_class
from noma_gym.settings import Settings
from noma_gym.tasks import Task


class Predictor(Protocol):
    """Anything that can be evaluated: it has Stable-Baselines3's `predict`."""

    def predict(
        self, observation: Any, state: Any = None, episode_start: Any = None, deterministic: bool = True
    ) -> tuple[Any, Any]: ...


class _CurrentSettings:
    """An agent's `settings` follow its environment's keywords, unless a subclass assigns its own."""

    def __get__(self, agent: "Agent", owner: type) -> Settings:
        return self if agent is None else agent.layout.task.settings


class Agent(ABC):
    """An agent that decides from the observation, for a whole batch at once.

    If it names users where the action asks for powers, it asks for those that the task's rule would give.
    In a network, `decide` gets a row for each cell; if it returns only users, the cells stay uncapped.
    With power_control="weighted" it may return a level for each user too; otherwise the weights stay.
    """

    task_type: ClassVar[type] = Task  # the tasks that it can play
    power_control: ClassVar[str | None] = None  # what it was published with, if that is not the task's own
    uses_weights: ClassVar[bool] = False  # true if it is wrong unless the observation shows the true weights
    chooses_powers: bool = False  # true if `decide` returns the action of power_control="agent"
    reads_true_state: ClassVar[bool] = False  # true if it reads `self.env`, which is then the one played
    reads_batches: ClassVar[bool] = False  # true if that `env` may be a vector environment
    needs_network: ClassVar[bool] = False  # true if it sets a network's levels
    needs_all_cells: ClassVar[bool] = False  # true if it cannot decide from one cell's observation

    env: Any
    settings = _CurrentSettings()

    def __init__(self, layout: Layout, seed: int = 0) -> None:
        self.layout, self.seed = layout, seed

    @abstractmethod
    def decide(self, observations: Floats, deterministic: bool) -> Array:
        """The users (batch, N, M) or (batch, N * M) for checked float32 `observations` (batch, size)."""

    def predict(
        self, observation: Any, state: Any = None, episode_start: Any = None, deterministic: bool = True
    ) -> tuple[Array, Any]:
        """The action for one observation, or the actions for a batch, and `state` unchanged."""
        given = self._checked(observation)
        rows = given.reshape(-1, self.layout.cell_observation_size)
        return self._action(given, self.decide(rows, deterministic)), state

    def _action(self, given: Array, decided: Array) -> Array:
        rows = given.reshape(-1, self.layout.cell_observation_size)
        decided = np.reshape(decided, (len(rows), -1))
        if self.layout.takes_powers and not self.chooses_powers:
            decided = self._powers_for(self.layout.users(decided, (len(rows),)), rows)
        return self.layout.completed(decided).reshape(*given.shape[:-1], -1)

    def _powers_for(self, users: Ints, observations: Array) -> Floats:
        own = self.power_control or self.layout.task.rule_for_users()
        settings = dataclasses.replace(self.settings, power_control=own)  # type: ignore[arg-type]
        noise, weights, _ = self.layout.decode(observations)
        limits = (
            settings.radio.cap[None],
            settings.total_power,
            settings.noise_power,
            settings.subcarrier_bandwidth,
        )
        slot = Slot(users, settings.noise_power / noise[:, None], 0, weights, *limits)
        return action_from_powers(
            rule_class(settings.power_control)(settings).powers(slot), settings.total_power
        )

    def _checked(self, observation: Any) -> Array:
        size = self.layout.observation_size
        sizes = (size,) if self.needs_all_cells else (size, self.layout.cell_observation_size)
        if isinstance(observation, tuple | dict):
            raise ValueError(
                f"The observation is a {type(observation).__name__}. Pass the plain environment's array; "
                "note that reset() returns (observation, info)."
            )
        given = np.asarray(observation, dtype=np.float32)
        if given.ndim not in (1, 2) or given.shape[-1] not in sizes or given.size == 0:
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
