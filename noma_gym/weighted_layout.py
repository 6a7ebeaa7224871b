"""How the action of power_control="weighted" is laid out."""

from typing import Any

import numpy as np
from gymnasium import spaces

from ._types import Array
from .layout import Layout, numeric_action
from .power.weighted import NEUTRAL, WEIGHT_LEVELS_DB
from .tasks import Task


class WeightedLayout(Layout):
    """The action is the usual N * M users, then a level of weight for each of the K users."""

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self.action_size = self.cell_action_size = self.n_places + self.n_users
        self._choices = np.repeat([self.n_users + 1, len(WEIGHT_LEVELS_DB)], [self.n_places, self.n_users])

    @property
    def shapes(self) -> dict[str, Any]:
        return super().shapes | {"the action": f"{self.max_multiplexed} users a subcarrier, and weights"}

    def action_space(self) -> Any:
        return spaces.MultiDiscrete(self._choices)

    def completed(self, decided: Array) -> Array:
        if decided.shape[1] != self.n_places:
            return decided
        return np.hstack([decided, np.full((len(decided), self.n_users), NEUTRAL)])

    def checked(self, action: Any, batch: tuple[int, ...] = ()) -> Array:
        meaning = "the users of each subcarrier, and then a level of weight for each user"
        rows = numeric_action(action, (*batch, self.action_size), meaning).reshape(-1, self.action_size)
        for row, place in np.argwhere(~((rows >= 0) & (rows < self._choices) & (rows == np.round(rows))))[:1]:
            raise ValueError(
                f"Entry {place} of the action is {rows[row, place]}, which names no "
                f"{'user' if place < self.n_places else 'level of weight'}. "
                f"Pass whole numbers from 0 to {self._choices[place] - 1}."
            )
        return rows.astype(np.int64, order="C")
