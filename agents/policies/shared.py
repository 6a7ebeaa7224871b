"""The base class of the set policy and the equivariant policy."""

from abc import abstractmethod
from typing import Any

import torch
from gymnasium import spaces
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.type_aliases import Schedule
from torch import Tensor

from noma_gym.utils.types import Keywords


class ChoosingPolicy(ActorCriticPolicy):
    """A policy for Stable-Baselines3 that draws its actions itself, and not from a stock distribution.

    A subclass sets `design` to its own arguments, and defines `_build_networks`, `_choose` and
    `predict_values`.
    """

    design: Keywords

    @abstractmethod
    def _build_networks(self) -> None:
        """Make the actor and the critic."""

    @abstractmethod
    def _choose(
        self, obs: Tensor, actions: Tensor | None, deterministic: bool
    ) -> tuple[Tensor, Tensor, Tensor]:
        """Return the flat actions, their log-probabilities and entropies. Draw them if `actions` is None."""

    def _build(self, lr_schedule: Schedule) -> None:
        self.chooses_powers = isinstance(self.action_space, spaces.Box)
        self._build_networks()
        self.float()  # as the observations are, whatever torch's default dtype is
        keywords: Keywords = dict(self.optimizer_kwargs)
        if self.optimizer_class is torch.optim.Adam and "foreach" not in keywords:
            keywords.setdefault("fused", True)  # a third of the time
        self.optimizer = self.optimizer_class(self.parameters(), lr=lr_schedule(1), **keywords)  # type: ignore[call-arg]

    def forward(self, obs: Tensor, deterministic: bool = False) -> tuple[Tensor, Tensor, Tensor]:
        actions, log_probability, _ = self._choose(obs, None, deterministic)
        return actions, self.predict_values(obs), log_probability

    def evaluate_actions(self, obs: Any, actions: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        _, log_probability, entropy = self._choose(obs, actions, False)
        return self.predict_values(obs), log_probability, entropy

    def _predict(self, observation: Any, deterministic: bool = False) -> Tensor:
        return self._choose(observation, None, deterministic)[0]

    def _get_constructor_parameters(self) -> Keywords:
        return super()._get_constructor_parameters() | self.design
