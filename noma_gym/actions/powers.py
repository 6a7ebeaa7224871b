"""The action of power_control="agent", which asks for the powers themselves."""

from typing import Self

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from ..power.agent import nearest_action
from ..utils.errors import InputError
from ..utils.types import Array, Ints
from .base import ActionType, Meaning, PowersFor
from .checking import copy_finite, numeric_action

FLOAT32 = np.dtype(np.float32)


class Powers(ActionType):
    """The action is a request (K, N) in [-1, 1], flattened, which the power rule "agent" grants.

    `checked` gives the requests as (rows, K, N).
    """

    names_users = False
    power_control = "agent"

    def space(self) -> spaces.Box:
        return spaces.Box(-1.0, 1.0, (self.n_users * self.n_subcarriers,), np.float32)

    @property
    def description(self) -> str:
        return "powers"

    @property
    def stored_entries(self) -> dict[str, object]:
        return {"chooses powers": True}

    def checked(self, action: ArrayLike, shape: tuple[int, ...]) -> Array:
        if not (type(action) is np.ndarray and action.dtype is FLOAT32 and action.shape == shape):
            action = numeric_action(action, shape, "a level for each user and subcarrier, flattened")
            action = action.astype(np.float64)
        rows = action.size // (self.n_users * self.n_subcarriers)
        requests = np.empty((rows, self.n_users, self.n_subcarriers))
        if not copy_finite(action, requests):
            index = np.argwhere(~np.isfinite(action))[0].tolist()
            raise InputError(
                f"action{index} is {action[tuple(index)]}, which asks for no power. Pass values in [-1, 1]."
            )
        return requests

    def meaning(self, actions: Array) -> Meaning:
        return Meaning(actions)

    def for_users(self, users: Ints, powers: PowersFor) -> Array:
        return nearest_action(powers(users), self.settings.power_budget)

    def widened(self, actions: Array, narrow: Self, powers: PowersFor) -> Array:
        return actions  # requests have the same shape at any M

    def wrapper_refusal(self, wrapper: str) -> str:
        return (
            f"{wrapper} chooses users, but with power_control={self.settings.power_control!r} the action "
            "asks for powers, and is a Box already. Leave out the wrapper or the keyword."
        )

    @classmethod
    def _requirement(cls) -> str:
        return "chooses the powers itself. Make its environment with power_control='agent'."
