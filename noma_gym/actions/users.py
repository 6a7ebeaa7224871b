"""The usual action, which names the users of each subcarrier."""

from typing import Any, Self

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from ..utils.types import Array, Ints
from .base import ActionType, Meaning, PowersFor
from .checking import copy_within

INT64: Any = np.dtype(np.int64)


class Users(ActionType):
    """The action is the users (N, M), flattened, with K for an empty place.

    `checked` gives them as (rows, N, M). A subclass may override `meaning` to constrain them.
    """

    takes_wrappers = True

    def space(self) -> spaces.MultiDiscrete:
        return spaces.MultiDiscrete(self.decided_choices)

    @property
    def description(self) -> str:
        return f"{self.max_multiplexed} users a subcarrier"

    @property
    def stored_entries(self) -> dict[str, object]:
        return {}

    def checked(self, action: ArrayLike, shape: tuple[int, ...]) -> Array:
        if type(action) is np.ndarray and action.dtype is INT64 and action.shape == shape:  # the usual case
            users: Ints = np.empty(
                (action.size // self.n_places, self.n_subcarriers, self.max_multiplexed), INT64
            )
            if copy_within(action, self.n_users, users):
                return users
        return self.checked_users(action, shape)

    def meaning(self, actions: Array) -> Meaning:
        return Meaning(actions)

    def for_users(self, users: Ints, powers: PowersFor) -> Array:
        return users.reshape(len(users), -1)

    def completed(self, decided: Array, powers: PowersFor) -> Array:
        if decided.shape[1] != self.n_places:
            return decided  # which the step will refuse
        return self.for_users(decided.reshape(len(decided), self.n_subcarriers, -1), powers)

    def widened(self, actions: Array, narrow: Self, powers: PowersFor) -> Array:
        return self.padded(actions).reshape(len(actions), -1)
