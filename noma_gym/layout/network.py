"""How a network's observations and actions are laid out: those of its cells, joined."""

import math
from typing import Any

import numpy as np
from gymnasium import spaces

from ..actions import ActionType, action_class
from ..actions.caps import level_caps
from ..kernels import kernel
from ..tasks import Task
from ..utils.types import Array, Floats
from .cell import CHANNEL_LIMIT, CHANNEL_SCALE, Layout


class NetworkLayout(Layout):
    """A cell's observation is the usual one, then N last powers, then N prices.

    A power is in units of total_power / N. A price is log(1 + x) / 10, where x is what the other cells lose
    for each such unit, in weighted nat/s/Hz, with this cell's largest weight counted as 1.

    The whole observation and the whole action are those of the cells, one after another.
    `split`, `decode` and `neighbours` take one cell's observations. `split` also takes whole ones.
    """

    def configure(self, task: Task) -> None:
        super().configure(task)
        self.cell = Layout(task)  # without the network's parts
        self.n_cells = task.settings.n_cells
        self.cell_observation_size += 2 * self.n_subcarriers
        self.observation_size = self.n_cells * self.cell_observation_size
        self.action_size = self.n_cells * self.cell_action_size
        self.level_caps = level_caps(task.settings)  # (N, levels) in W

    def cell_observation_space(self) -> spaces.Box:
        extra = np.repeat([self.n_subcarriers, CHANNEL_LIMIT], self.n_subcarriers)
        return spaces.Box(0.0, np.append(self.cell.observation_space().high, extra).astype(np.float32))

    def observation_space(self) -> spaces.Box:
        return spaces.Box(0.0, np.tile(self.cell_observation_space().high, self.n_cells))

    def action_space(self) -> Any:
        cell: Any = self.action.space()
        if isinstance(cell, spaces.MultiDiscrete):
            return spaces.MultiDiscrete(np.tile(cell.nvec, self.n_cells))
        return spaces.Box(np.tile(cell.low, self.n_cells), np.tile(cell.high, self.n_cells), dtype=cell.dtype)

    def split(self, observations: Array) -> tuple[Array, Array]:
        if observations.shape[-1] == self.observation_size:
            observations = observations.reshape(*observations.shape[:-1], self.n_cells, -1)
        return self.cell.split(observations[..., : self.cell.observation_size])

    def neighbours(self, observations: Array) -> tuple[Floats, Floats]:
        """The last powers (rows, N) in W, and the prices (rows, N) for a W, as the class describes them."""
        extra, unit = (
            observations[:, self.cell.observation_size :].astype(np.float64),
            self.task.settings.equal_power,
        )
        return unit * extra[:, : self.n_subcarriers], np.expm1(
            CHANNEL_SCALE * extra[:, self.n_subcarriers :]
        ) / unit

    def _action_class(self) -> type[ActionType]:
        return self._action_type or action_class(self.task.action_type, self.task.settings, in_network=True)


@kernel
def show_neighbours(
    budget: Floats, price: Floats, weights: Floats, unit: float, observations: Floats
) -> None:
    """Write the last powers and the prices at the end of each row's observation; see `NetworkLayout`."""
    rows, n_subcarriers = budget.shape
    for row in range(rows):
        worth = unit / max(weights[row].max(), 1e-300)
        for n in range(n_subcarriers):
            observations[row, n - 2 * n_subcarriers] = min(budget[row, n] / unit, n_subcarriers)
            observations[row, n - n_subcarriers] = min(
                math.log1p(price[row, n] * worth) / CHANNEL_SCALE, CHANNEL_LIMIT
            )
