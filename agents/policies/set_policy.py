"""The set policy: one set of weights for any number of users and subcarriers."""

from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from noma_gym.layout import Layout
from noma_gym.problem import LN2
from noma_gym.tasks import Task, make_task

from ..presets import training_preset_for
from .encoder import PairEncoder
from .heads.covering import Covering
from .heads.powers import WithPowers
from .heads.users import AtOnce, InTurn, Slots
from .shared import ChoosingPolicy


class SetPolicy(ChoosingPolicy):
    """An actor-critic policy for Stable-Baselines3 that shares its weights among users. CPU only.

    Args:
        task, keywords: The task's class and settings, which are needed to decode observations.
        width, layers: The encoder's width and number of layers.
        in_turn: If true, places are filled one after another, so that subcarriers can coordinate.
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

    def _build_networks(self) -> None:
        self._build_actor()
        inputs = 2 * self.layout.n_features + 2
        self.user_value = nn.Sequential(nn.Linear(inputs, 64), nn.SiLU(), nn.Linear(64, 32), nn.SiLU())
        self.cell_value = nn.Sequential(nn.Linear(32, 64), nn.SiLU(), nn.Linear(64, 1))

    def _build_actor(self) -> None:
        task, n_features, places = self.layout.task, self.layout.n_features, self.layout.max_multiplexed
        width, in_turn, settings = self.design["width"], self.design["in_turn"], task.settings
        self.encoder = PairEncoder(n_features, width, self.design["layers"], across=in_turn)
        self.head: nn.Module
        if self.chooses_powers:
            self.head = WithPowers(width, places)
        elif in_turn and (demands := (preset := training_preset_for(task)).demands) is not None:
            are_observed = type(task).features is preset.task_type.features
            self.head = Covering(width, places, None if are_observed else demands / task.rate_unit)
        else:
            self.head = (InTurn if in_turn else AtOnce)(width, places, n_features)
        self._budget = np.minimum(settings.radio.cap, settings.equal_power)
        self._units_per_nat = settings.subcarrier_bandwidth / LN2 / task.rate_unit

    def set_training_mode(self, mode: bool) -> None:
        """Set only the top flag. No layer uses the mode, and visiting all takes a third of a decision."""
        self.training = mode

    def predict_values(self, obs: Any) -> Tensor:
        channel, features = self.layout.split(obs[:, : self.layout.observation_size])  # a network's has more
        assert isinstance(channel, Tensor) and isinstance(features, Tensor)
        quality = 4 * torch.stack([channel.mean(-1), channel.amax(-1)], -1) - 4
        users = self.user_value(torch.cat([quality, features, torch.log(features + 0.1)], -1))
        value: Tensor = self.cell_value(users.mean(1))
        return value

    def _choose(
        self, obs: Tensor, actions: Tensor | None, deterministic: bool
    ) -> tuple[Tensor, Tensor, Tensor]:
        observations = obs[:, : self.layout.observation_size].float().numpy()
        noise, weights, features = self.layout.decode(observations)
        weights /= np.maximum(weights.max(-1, keepdims=True), 1e-300)
        slots = Slots(noise, weights, torch.from_numpy(features).float(), self._budget, self._units_per_nat)
        channel = torch.from_numpy(self.layout.split(observations)[0].transpose(0, 2, 1).copy())
        hidden = self.encoder(channel, slots.features, torch.from_numpy(weights).float())
        n_users, n_subcarriers = self.layout.n_users, self.layout.n_subcarriers
        if self.chooses_powers:
            given = None if actions is None else actions.reshape(len(obs), n_users, -1).transpose(1, 2)
            levels, log_probability, entropy = self.head(hidden, channel, given, deterministic)
            return levels.transpose(1, 2).flatten(1), log_probability, entropy
        given = (
            None if actions is None else actions.long().reshape(len(obs), n_subcarriers, -1).clamp(0, n_users)
        )
        users, table = self.head(hidden, slots, given, deterministic)
        entropy = -(table.exp() * table).sum((1, 2, 3))
        return users.flatten(1), table.gather(-1, users[..., None]).sum((1, 2, 3)), entropy
