"""How the action of power_control="weighted" is laid out."""

from typing import Any

import numpy as np
from gymnasium import spaces

from ._types import Array, Floats, Ints
from .layout import Layout
from .levelled import checked_rows
from .power.weighted import FACTORS, NEUTRAL
from .tasks import Task


class WeightedLayout(Layout):
    """The action is the usual N * M users, then a level of weight for each of the K users."""

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self.action_size = self.cell_action_size = self.n_places + self.n_users
        self._choices = np.repeat([self.n_users + 1, len(FACTORS)], [self.n_places, self.n_users])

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
        return checked_rows(self, self._choices, action, batch, meaning)

    def users_and_factors(self, rows: Ints) -> tuple[Ints, Floats]:
        """The users (rows, N, M) of checked actions, and the factors (rows, K) on their weights."""
        users = np.ascontiguousarray(rows[:, : self.n_places]).reshape(len(rows), self.n_subcarriers, -1)
        return users, FACTORS[rows[:, self.n_places :]]
