"""The policy that a network's cells share. It learns each subcarrier's level, and SCUS chooses the users."""

import numpy as np
import torch
from torch import Tensor, nn

from noma_gym.actions.caps import LEVELS_DB
from noma_gym.layout.network import NetworkLayout
from noma_gym.utils.types import Floats

from ..baselines.multicell.power_caps import level_costs, level_options, with_levels
from .heads.users import draw
from .set_policy import SetPolicy

INPUTS = 2 * len(LEVELS_DB) + 6


class LevelPolicy(SetPolicy):
    """Chooses each subcarrier's power level with one small network, so it runs at any size.

    The inputs for a subcarrier are the cell's weighted sum-rate at each level, each level's cost at the
    neighbours' price, and the last power. The means of those inputs over the subcarriers are added.
    """

    def _build_actor(self) -> None:
        self.cell = NetworkLayout(self.layout.task)
        width, layers = self.design["width"], self.design["layers"]
        self.own, self.others = nn.Linear(INPUTS, width), nn.Linear(INPUTS, width, bias=False)
        hidden = [part for _ in range(layers - 2) for part in (nn.Linear(width, width), nn.ReLU())]
        self.logits = nn.Sequential(nn.ReLU(), *hidden, nn.Linear(width, len(LEVELS_DB)))

    def _choose(
        self, obs: Tensor, actions: Tensor | None, deterministic: bool
    ) -> tuple[Tensor, Tensor, Tensor]:
        observations = obs.float().numpy()
        noise, weights, _ = self.cell.decode(observations)
        values, users = level_options(self.cell, noise, weights)
        mean_weight = np.maximum(weights.mean(1) / np.maximum(weights.max(1), 1e-300), 1e-6)[:, None, None]
        values, costs = (
            values / mean_weight,
            np.clip(level_costs(self.cell, observations) / mean_weight, -20, 20),
        )
        inputs = torch.from_numpy(self._inputs(observations, values, costs, mean_weight[..., 0]))
        table = torch.log_softmax(
            self.logits(self.own(inputs) + self.others(inputs.mean(1, keepdim=True))), -1
        )
        if actions is None:
            actions = torch.from_numpy(with_levels(users, draw(table, deterministic).numpy()))
        levels = actions[:, self.cell.n_places :, None].long()
        return actions, table.gather(-1, levels).sum((1, 2)), -(table.exp() * table).sum((1, 2))

    def _inputs(self, observations: Floats, values: Floats, costs: Floats, mean_weight: Floats) -> Floats:
        """The network's inputs (rows, N, INPUTS). Values, costs and prices are divided by the mean weight."""
        last, price = self.cell.neighbours(observations)
        price /= mean_weight
        unit, count = self.layout.task.settings.equal_power, len(LEVELS_DB)
        inputs = np.empty((*price.shape, INPUTS), np.float32)
        inputs[..., 0] = values[..., 0] / 2 - 1
        inputs[..., 1:count] = 2 * np.diff(values) - 1.5
        inputs[..., count : 2 * count] = costs / 2
        inputs[..., -6], inputs[..., -5] = values[..., -2] / 3 - 2, np.log(price * unit + 0.01) / 2
        inputs[..., -4], inputs[..., -3] = (
            np.log(last / unit + 0.005) / 2 + 1,
            np.minimum(price * last, 4) - 1,
        )
        inputs[..., -2], inputs[..., -1] = np.minimum(last / unit, 3) - 0.5, np.log(mean_weight)
        return np.clip(inputs, -8, 8)
