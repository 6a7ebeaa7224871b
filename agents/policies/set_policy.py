"""The set policy: one set of weights for any number of users and subcarriers."""

from typing import Any

import numpy as np
import torch
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.type_aliases import Schedule
from torch import Tensor, nn

from noma_gym.envs.simulation import make_task
from noma_gym.layout import Layout
from noma_gym.problem import LN2
from noma_gym.tasks import Task

from .encoder import PairEncoder
from .heads import AtOnce, InTurn, Slots


class SetPolicy(ActorCriticPolicy):
    """An actor-critic policy for Stable-Baselines3 that shares its weights among all pairs. CPU only.

    Args:
        task, keywords: the task's class and settings, by which observations are decoded.
        width, layers: of the encoder.
        in_turn: choose the places one after another, for tasks in which subcarriers must coordinate.
    """

    def __init__(
        self,
        *arguments: Any,
        task: type[Task],
        keywords: dict[str, Any],
        width: int = 32,
        layers: int = 3,
        in_turn: bool = False,
        **others: Any,
    ) -> None:
        self.design = {
            "task": task,
            "keywords": keywords,
            "width": width,
            "layers": layers,
            "in_turn": in_turn,
        }
        self.layout = Layout(make_task(task, keywords))
        super().__init__(*arguments, **others)

    def _build(self, lr_schedule: Schedule) -> None:
        design: dict[str, Any] = self.design
        width, n_features, settings = design["width"], self.layout.n_features, self.layout.task.settings
        self.encoder = PairEncoder(n_features, width, design["layers"], across=design["in_turn"])
        self.head = (InTurn if design["in_turn"] else AtOnce)(width, settings.max_multiplexed, n_features)
        self.user_value = nn.Sequential(
            nn.Linear(2 * n_features + 2, 64), nn.SiLU(), nn.Linear(64, 32), nn.SiLU()
        )
        self.cell_value = nn.Sequential(nn.Linear(32, 64), nn.SiLU(), nn.Linear(64, 1))
        self._budget = np.minimum(settings.radio.cap, settings.equal_power)
        self._units_per_nat = settings.subcarrier_bandwidth / LN2 / self.layout.task.rate_unit
        self.optimizer = self.optimizer_class(self.parameters(), lr=lr_schedule(1), **self.optimizer_kwargs)  # type: ignore[call-arg]

    def forward(self, obs: Tensor, deterministic: bool = False) -> tuple[Tensor, Tensor, Tensor]:
        users, log_probabilities = self._choose(obs, None, deterministic)
        return users.flatten(1), self.predict_values(obs), _log_probability(log_probabilities, users)

    def evaluate_actions(self, obs: Any, actions: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        users = actions.long().reshape(len(obs), self.layout.n_subcarriers, -1).clamp(0, self.layout.n_users)
        _, log_probabilities = self._choose(obs, users, False)
        entropy = -(log_probabilities.exp() * log_probabilities).sum((1, 2, 3))
        return self.predict_values(obs), _log_probability(log_probabilities, users), entropy

    def predict_values(self, obs: Any) -> Tensor:
        channel, features = self.layout.split(obs)
        assert isinstance(channel, Tensor) and isinstance(features, Tensor)
        quality = 4 * torch.stack([channel.mean(-1), channel.amax(-1)], -1) - 4
        users = self.user_value(torch.cat([quality, features, torch.log(features + 0.1)], -1))
        value: Tensor = self.cell_value(users.mean(1))
        return value

    def _predict(self, observation: Any, deterministic: bool = False) -> Tensor:
        return self._choose(observation, None, deterministic)[0].flatten(1)

    def _choose(self, obs: Tensor, users: Tensor | None, deterministic: bool) -> tuple[Tensor, Tensor]:
        observations = obs.float().numpy()
        noise, weights, features = self.layout.decode(observations)
        weights /= np.maximum(weights.max(-1, keepdims=True), 1e-300)
        slots = Slots(noise, weights, torch.from_numpy(features).float(), self._budget, self._units_per_nat)
        channel = torch.from_numpy(self.layout.split(observations)[0].transpose(0, 2, 1).copy())
        hidden = self.encoder(channel, slots.features, torch.from_numpy(weights).float())
        chosen: tuple[Tensor, Tensor] = self.head(hidden, slots, users, deterministic)
        return chosen

    def _get_constructor_parameters(self) -> dict[str, Any]:
        return super()._get_constructor_parameters() | self.design


def _log_probability(log_probabilities: Tensor, users: Tensor) -> Tensor:
    return log_probabilities.gather(-1, users[..., None]).sum((1, 2, 3))
