"""The base class of agents, and the protocol that anything evaluated must follow."""

import dataclasses
from abc import ABC, abstractmethod
from typing import Any, ClassVar, Protocol

import numpy as np

from noma_gym import InputError
from noma_gym.actions import ActionType
from noma_gym.envs.link_adaptation import physical_layer_for
from noma_gym.layout import CHANNEL_LIMIT, Layout
from noma_gym.settings import Settings
from noma_gym.tasks import Task
from noma_gym.utils.types import Array, Floats, Ints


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

    If it names users where the action asks for powers, it gets the powers of the task's power rule.
    In a network, `decide` gets a row for each cell; if it returns only users, the cells stay uncapped.
    With power_control="weighted" it may return a level for each user too; otherwise the weights stay.

    Args:
        layout: The environment's `Layout`, which decodes observations and follows changed keywords.
        seed: The seed for any randomness of the agent's own.

    Attributes:
        settings: The environment's current keywords.
        task_type: The class of the tasks that it can run.
        power_control: The power rule that it was published with, if that differs from the task's.
        uses_weights: It is true if the agent is wrong unless the observation shows the true weights.
        solves_downlink: It is true if the agent is wrong for any link but the usual one.
        ignores_pairing: It is true if the agent is wrong unless a user may have several subcarriers.
        is_orthogonal: It is true if the agent is wrong unless the action can serve one user on a subcarrier.
        chooses_powers: It is true if `decide` returns the action of power_control="agent".
        chooses_weights: It is true if the agent needs the action of power_control="weighted".
        action_type: The type of action that `decide` returns, if that is not users.
        reads_true_state: It is true if the agent reads `self.env`, which is then the one being run.
        reads_batches: It is true if that `env` may be a vector environment.
        needs_network: It is true if the agent sets a network's levels.
        needs_all_cells: It is true if the agent cannot decide from one cell's observation.
    """

    task_type: ClassVar[type] = Task
    power_control: ClassVar[str | None] = None
    uses_weights: ClassVar[bool] = False
    solves_downlink: ClassVar[bool] = False
    ignores_pairing: ClassVar[bool] = False
    is_orthogonal: ClassVar[bool] = False
    chooses_powers: bool = False
    chooses_weights: ClassVar[bool] = False
    action_type: type[ActionType] | None = None
    reads_true_state: ClassVar[bool] = False
    reads_batches: ClassVar[bool] = False
    needs_network: ClassVar[bool] = False
    needs_all_cells: ClassVar[bool] = False

    env: Any
    settings = _CurrentSettings()

    def __init__(self, layout: Layout, seed: int = 0) -> None:
        if hasattr(layout, "unwrapped"):
            name = type(self).__name__
            raise InputError(
                f"{name} got an environment, but an Agent is made from its layout. Pass the class {name} "
                f"itself to evaluate, or call make_agent({name}, env). For a function or a model that is no "
                "Agent, there is as_agent(model)."
            )
        self.layout, self.seed = layout, seed

    @classmethod
    def refusal(cls, task: Task) -> str | None:
        """Explain why the agent cannot run `task` with its keywords, or return None if it can.

        The text continues a sentence that starts with the agent's name.
        """
        return None

    @classmethod
    def needed_rule(cls, task: Task) -> str | None:
        """Name the power rule without which it cannot run `task`, if any. Reports then give it that rule."""
        return None

    @property
    def runs_users_code(self) -> bool:
        """Whether code from outside the package decides. It may then remember things from call to call."""
        return not type(self).__module__.startswith(f"{__package__}.")

    @abstractmethod
    def decide(self, observations: Floats, deterministic: bool) -> Array:
        """Choose for a batch of slots.

        Args:
            observations: Checked float32 observations (batch, size), with a row for each cell.
            deterministic: Whether a stochastic agent is to take its most likely action.

        Returns:
            The users (batch, N, M) or (batch, N * M), with K for an empty place; or else the actions
            (batch, size) that the class attributes declare.
        """

    def predict(
        self, observation: Any, state: Any = None, episode_start: Any = None, deterministic: bool = True
    ) -> tuple[Array, Any]:
        """Choose as a Stable-Baselines3 model does.

        Args:
            observation: One observation (size,), or a batch (batch, size).
            state: It is passed through, for agents that keep a memory in it.
            episode_start: Whether each observation is the first of its episode.
            deterministic: Whether a stochastic agent is to take its most likely action.

        Returns:
            The environment's action, with a batch axis if `observation` has one, and `state`.
        """
        given = self._checked(observation)
        rows = given.reshape(-1, self.layout.cell_observation_size)
        return self._action(given, self.decide(rows, deterministic)), state

    def _action(self, given: Array, decided: Array) -> Array:
        rows = given.reshape(-1, self.layout.cell_observation_size)
        decided = np.reshape(decided, (len(rows), -1))
        action = self.layout.action
        if not (self.chooses_powers or isinstance(action, self.action_type or ())):
            decided = action.completed(decided, lambda users: self._powers_for(users, rows))
        return decided.reshape(*given.shape[:-1], -1)

    def _powers_for(self, users: Ints, observations: Array) -> Floats:
        """Return the powers (rows, K, N) in W for `users`, by the agent's power rule or else the task's."""
        own = self.power_control or self.layout.task.baselines_rule
        settings = dataclasses.replace(self.settings, power_control=own)  # type: ignore[arg-type]
        noise, weights, _ = self.layout.decode(observations)
        layer = physical_layer_for(self.layout.task, settings)
        return layer.send(layer.plan(users, settings.noise_power / noise[:, None], 0, weights))["power"]

    def _checked(self, observation: object) -> Array:
        size = self.layout.observation_size
        sizes = (size,) if self.needs_all_cells else (size, self.layout.cell_observation_size)
        if isinstance(observation, tuple | dict):
            raise InputError(
                f"The observation is a {type(observation).__name__}. Pass the plain environment's array; "
                "note that reset() returns (observation, info)."
            )
        given = np.asarray(observation, dtype=np.float32)
        if given.ndim not in (1, 2) or given.shape[-1] not in sizes or given.size == 0:
            raise InputError(
                f"The observation has shape {given.shape}, not ({size},) or (batch, {size}). "
                "Make the agent for the environment in which it runs."
            )
        channel = self.layout.split(given)[0]
        if not (given.min() >= 0 and given.max() < np.inf and channel.max() <= CHANNEL_LIMIT):
            raise InputError(
                f"The observation runs from {given.min():g} to {given.max():g}, outside its space. "
                "Pass it as the environment returned it, not normalised."
            )
        return given
