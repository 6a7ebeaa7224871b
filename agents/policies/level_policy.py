"""The policy that a network's cells share. It learns each subcarrier's level, and SCUS chooses the users."""

import numpy as np
import torch
from torch import Tensor, nn

from noma_gym.kernels import Floats
from noma_gym.network_layout import LEVELS_DB, NetworkLayout

from ..baselines.levels import level_costs, level_options, with_levels
from .heads import draw
from .set_policy import SetPolicy

CLUES = 2 * len(LEVELS_DB) + 6


class LevelPolicy(SetPolicy):
    """One small network for all subcarriers, so it runs at any number of cells, users and subcarriers.

    It sees what each level would be worth to the cell, what it would cost at the neighbours' price, the
    last power, and the same for the cell's other subcarriers on average.
    """

    def _build_actor(self) -> None:
        self.cell = NetworkLayout(self.layout.task)
        width, layers = self.design["width"], self.design["layers"]
        self.own, self.others = nn.Linear(CLUES, width), nn.Linear(CLUES, width, bias=False)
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
        clues = torch.from_numpy(self._clues(observations, values, costs, mean_weight[..., 0]))
        table = torch.log_softmax(self.logits(self.own(clues) + self.others(clues.mean(1, keepdim=True))), -1)
        if actions is None:
            actions = torch.from_numpy(with_levels(users, draw(table, deterministic).numpy()))
        levels = actions[:, self.cell.n_places :, None].long()
        return actions, table.gather(-1, levels).sum((1, 2)), -(table.exp() * table).sum((1, 2))

    def _clues(self, observations: Floats, values: Floats, costs: Floats, mean_weight: Floats) -> Floats:
        """(rows, N, CLUES). Values, costs and prices are counted in the cell's mean weight."""
        last, price = self.cell.neighbours(observations)
        price /= mean_weight
        unit, count = self.layout.task.settings.equal_power, len(LEVELS_DB)
        clues = np.empty((*price.shape, CLUES), np.float32)
        clues[..., 0] = values[..., 0] / 2 - 1
        clues[..., 1:count] = 2 * np.diff(values) - 1.5
        clues[..., count : 2 * count] = costs / 2
        clues[..., -6], clues[..., -5] = values[..., -2] / 3 - 2, np.log(price * unit + 0.01) / 2
        clues[..., -4], clues[..., -3] = np.log(last / unit + 0.005) / 2 + 1, np.minimum(price * last, 4) - 1
        clues[..., -2], clues[..., -1] = np.minimum(last / unit, 3) - 0.5, np.log(mean_weight)
        return np.clip(clues, -8, 8)
