"""Sources for trained policies: our own runs, the shipped ones, and Stable-Baselines3's models."""

from dataclasses import dataclass
from typing import Any

from gymnasium import spaces

from noma_gym.layout import Layout

from ..agent import Predictor
from ..policies.weights import Weights
from ..scenario.wrapping import layout_of, sets_weights, wrapping_of
from .outside.stable_baselines import Model, agent_of
from .per_point import PerPoint
from .shipped import PRETRAINED_WEIGHTED, shipped_weights, warn_if_unproven
from .source import Needs, Source
from .views import behind_view


@dataclass
class Run(Source):
    """The best weights of one run."""

    weights: Weights

    @property
    def runs_users_code(self) -> bool:
        return ":" in self.weights.design.policy

    def build(self, env: Any, seed: int) -> Predictor:
        from .trained_agent import TrainedAgent  # which imports torch

        wrapping = wrapping_of(env)
        return behind_view(TrainedAgent(wrapping.without_view(), self.weights, warn_if_unproven), wrapping)

    def needs(self, layout: Layout) -> Needs:
        trained_on = self.weights.trained_on
        return Needs(bool(trained_on.get("chooses powers")), bool(trained_on.get("chooses weights")))


@dataclass
class RunPerPoint(Source):
    """A run for each point of a sweep, of which the environment's keywords choose one."""

    runs: PerPoint

    def build(self, env: Any, seed: int) -> Predictor:
        return Run(self.runs.at(layout_of(env).task.settings)).build(env, seed)

    def needs(self, layout: Layout) -> Needs:
        return Run(self.runs.at(layout.task.settings)).needs(layout)


@dataclass
class Shipped(Source):
    """The name of a policy that ships with the package. Which file that is depends on the environment."""

    name: str

    @property
    def runs_users_code(self) -> bool:
        return False

    def build(self, env: Any, seed: int) -> Predictor:
        return Run(shipped_weights(self.name, layout_of(env))).build(env, seed)

    def needs(self, layout: Layout) -> Needs:
        return Needs(False, self.name == PRETRAINED_WEIGHTED)


@dataclass
class StableBaselinesModel(Source):
    """A model whose spaces show which action it gives."""

    model: Model

    def build(self, env: Any, seed: int) -> Predictor:
        wrapping, model = wrapping_of(env), self.model.for_env(env)
        agent = agent_of(model, wrapping)
        model.check_bounds(wrapping)
        return agent

    def needs(self, layout: Layout) -> Needs:
        action = self.model.space("action")
        powers = self.model.chooses_powers if isinstance(action, spaces.Box) else False
        return Needs(powers, sets_weights(action, layout))
