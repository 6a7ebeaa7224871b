"""Turns a run's policy into an agent. This module imports torch."""

from collections.abc import Callable
from typing import Any

from stable_baselines3.common.policies import BasePolicy

from noma_gym.tasks import Task
from noma_gym.utils.types import Array

from ..policies.loading import load_policy, names_only_users
from ..policies.weights import Weights
from ..scenario.wrapping import Wrapping
from .outside.model_agent import ModelAgent
from .outside.stable_baselines import Model, connect


class TrainedAgent(ModelAgent):
    """Runs the policy of a training run.

    A set policy decodes observations, so it is built again when the keywords change. After each build,
    `on_built` is called with the weights and the task.
    """

    policy: BasePolicy

    def __init__(
        self, wrapping: Wrapping, weights: Weights, on_built: Callable[[Weights, Task], None]
    ) -> None:
        self.weights, self._wrapping, self._on_built = weights, wrapping, on_built
        super().__init__(wrapping.layout, *connect(self._load(wrapping), wrapping))

    def _decide(self, given: Array, state: Any, episode_start: Any, deterministic: bool) -> tuple[Array, Any]:
        if self.weights.design.policy == "set" and self._built_for is not self.layout.task:
            wrapping = self._wrapping._replace(layout=self.layout)
            self.ask_model, self.interface = connect(self._load(wrapping), wrapping)
        return super()._decide(given, state, episode_start, deterministic)

    def _load(self, wrapping: Wrapping) -> Model:
        weights, layout = self.weights, wrapping.layout
        self.policy, self._built_for = load_policy(weights, wrapping), layout.task
        self._on_built(weights, layout.task)
        chooses_powers = bool(weights.trained_on.get("chooses powers"))
        return Model(self.policy, (), chooses_powers, names_only_users(weights, layout))
