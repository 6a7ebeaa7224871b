"""What the actions share that name users and then set levels, of power or of weight."""

from typing import Self

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from ..settings import Settings
from ..utils.types import Array, Ints
from .base import ActionType, PowersFor
from .checking import checked_choices


class UsersAndLevels(ActionType):
    """The action is the N * M users, and then some levels. An agent may leave the levels out.

    Args:
        settings: The environment's keywords.
        count: How many levels follow the users.
        values: How many values each level has.
        neutral: The value that changes nothing.
        parts: The action's parts in words, for an error.
    """

    def __init__(self, settings: Settings, count: int, values: int, neutral: int, parts: str) -> None:
        super().__init__(settings)
        self._choices = np.repeat([self.n_users + 1, values], [self.n_places, count])
        self._neutral, self._parts = np.full(count, neutral), parts

    def space(self) -> spaces.MultiDiscrete:
        return spaces.MultiDiscrete(self._choices)

    @property
    def decided_choices(self) -> Ints:
        return self._choices

    def checked(self, action: ArrayLike, shape: tuple[int, ...]) -> Array:
        return checked_choices(action, shape, self._choices, self._parts, self.n_places)

    def for_users(self, users: Ints, powers: PowersFor) -> Array:
        return np.hstack([users.reshape(len(users), -1), np.tile(self._neutral, (len(users), 1))])

    def completed(self, decided: Array, powers: PowersFor) -> Array:
        return self.for_users(decided, powers) if decided.shape[1] == self.n_places else decided

    def widened(self, actions: Array, narrow: Self, powers: PowersFor) -> Array:
        users = self.padded(actions[:, : narrow.n_places]).reshape(len(actions), -1)
        return np.hstack([users, actions[:, narrow.n_places :]])

    def _users(self, actions: Ints) -> Ints:
        return np.ascontiguousarray(actions[:, : self.n_places]).reshape(len(actions), self.n_subcarriers, -1)
