"""How a network's observations and actions are laid out: those of its cells, joined."""

from typing import Any

import numpy as np
from gymnasium import spaces

from ._types import Array, Floats, Ints
from .layout import CHANNEL_LIMIT, CHANNEL_SCALE, Layout
from .levelled import checked_rows
from .tasks import Task

LEVELS_DB = (-20.0, -15.0, -10.0, -5.0, 0.0, np.inf)  # a subcarrier's cap, from total_power / N
UNCAPPED = len(LEVELS_DB) - 1


class NetworkLayout(Layout):
    """A cell's observation is the usual one, then N last powers, then N prices.

    A power is in units of total_power / N. A price is log(1 + x) / 10, where x is what the other cells lose
    for each such unit, in weighted nat/s/Hz, with this cell's largest weight counted as 1.

    A cell's action is the usual users, then N of the `LEVELS_DB`; or with the agent's powers, only those.
    `split`, `decode` and `neighbours` take one cell's observations. `split` also takes whole ones.
    """

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self.cell = Layout(task)  # without the network's parts
        self.n_cells = task.settings.n_cells
        self.cell_observation_size += 2 * self.n_subcarriers
        self.cell_action_size += 0 if self.takes_powers else self.n_subcarriers
        self.observation_size = self.n_cells * self.cell_observation_size
        self.action_size = self.n_cells * self.cell_action_size
        caps = task.settings.equal_power * 10 ** (np.array(LEVELS_DB) / 10)
        self.level_caps: Floats = np.minimum(caps, task.settings.radio.cap[:, None])  # (N, levels) in W
        self._choices = np.repeat([self.n_users + 1, len(LEVELS_DB)], [self.n_places, self.n_subcarriers])

    def cell_observation_space(self) -> spaces.Box:
        extra = np.repeat([self.n_subcarriers, CHANNEL_LIMIT], self.n_subcarriers)
        return spaces.Box(0.0, np.append(self.cell.observation_space().high, extra).astype(np.float32))

    def cell_action_space(self) -> Any:
        return self.cell.action_space() if self.takes_powers else spaces.MultiDiscrete(self._choices)

    def observation_space(self) -> spaces.Box:
        return spaces.Box(0.0, np.tile(self.cell_observation_space().high, self.n_cells))

    def action_space(self) -> Any:
        return (
            super().action_space()
            if self.takes_powers
            else spaces.MultiDiscrete(np.tile(self._choices, self.n_cells))
        )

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

    def checked(self, action: Any, batch: tuple[int, ...] = ()) -> Array:
        """Rows of the cells' actions; or the agent's requests (rows, K, N)."""
        if self.takes_powers:
            return super().checked(action, batch)
        meaning = f"for each of {self.n_cells} cells, its users and then its levels"
        return checked_rows(self, self._choices, action, batch, meaning)

    def completed(self, decided: Array) -> Array:
        if self.takes_powers or decided.shape[1] != self.n_places:
            return decided
        return np.hstack([decided, np.full((len(decided), self.n_subcarriers), UNCAPPED)])

    def users_and_caps(self, rows: Ints) -> tuple[Ints, Floats]:
        """The users (rows, N, M) and the caps (rows, N) in W of checked actions."""
        users = np.ascontiguousarray(rows[:, : self.n_places]).reshape(len(rows), self.n_subcarriers, -1)
        return users, self.level_caps[np.arange(self.n_subcarriers), rows[:, self.n_places :]]
