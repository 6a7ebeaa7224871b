"""How one cell's observations are laid out, and how they are written and read."""

import math
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from ..actions import ActionType, UsersAndWeights, action_class
from ..actions.checking import user_indices
from ..kernels import kernel, over_rows
from ..tasks import Task
from ..utils.errors import InputError
from ..utils.types import Array, Floats, Ints

CHANNEL_SCALE = 10.0  # a channel value is log(1 + SNR) over this, which puts the paper's cell near 1
CHANNEL_LIMIT = 9.0  # the largest float32 SNR gives 8.9


class Layout:
    """The spaces of a task, and the conversions into and out of its observations and actions.

    An observation is (K, N + F), flattened: each user's N channel values, and then its F features. A channel
    value is log(1 + SNR) / 10, with the SNR at an equal share of the power. That is total_power / N, or in
    the uplink the user's own user_power / N. With csi_history=L, the channel values (L - 1, K, N) of the
    older reports follow, newest first.

    Args:
        task: The task, with its settings.
        action_type: An action type to use in place of the task's.

    Attributes:
        action: The `ActionType` of one cell.
        n_users, n_subcarriers, max_multiplexed, n_features, n_places: K, N, M, F and N * M.
        n_history: L - 1, the number of older reports.
        observation_size, action_size: The lengths of a whole observation and a whole action.
        cell_observation_size, cell_action_size: The same for one cell of a network.
        cell: The layout that a cell would have on its own.
    """

    def __init__(self, task: Task, action_type: type[ActionType] | None = None) -> None:
        self._action_type = action_type
        self.configure(task)

    def configure(self, task: Task) -> None:
        """Describe `task` from now on. An environment calls this when its keywords change."""
        settings = task.settings
        self.task = task
        self.n_users, self.n_subcarriers = settings.n_users, settings.n_subcarriers
        self.max_multiplexed = settings.max_multiplexed
        self.feature_limits = [limit for limits in task.feature_limits.values() for limit in limits]
        self.n_features = len(self.feature_limits)
        self.n_history = settings.csi_history - 1
        self._usual_size = self.n_users * (self.n_subcarriers + self.n_features)
        self.observation_size = self._usual_size + self.n_history * self.n_users * self.n_subcarriers
        self.n_places = self.n_subcarriers * self.max_multiplexed
        self.action = self._action_class()(settings)
        self.action_size = self.action.size
        self.n_cells, self.cell = 1, self
        self.cell_observation_size, self.cell_action_size = self.observation_size, self.action_size
        self._snr_per_gain = settings.equal_power / settings.noise_power

    @property
    def takes_powers(self) -> bool:
        """Whether the action asks for powers, and does not name users."""
        return not self.action.names_users

    @property
    def takes_weights(self) -> bool:
        """Whether the action sets levels of weight after naming its users."""
        return isinstance(self.action, UsersAndWeights)

    @property
    def shapes(self) -> dict[str, int | str]:
        """All that the shapes and the meaning of the spaces depend on."""
        return {
            "direction": self.task.settings.direction,
            "n_cells": self.n_cells,
            "n_users": self.n_users,
            "n_subcarriers": self.n_subcarriers,
            "features per user": self.n_features,
            "csi_history": self.n_history + 1,
            "the action": self.action.description,
        }

    def observation_space(self) -> spaces.Box:
        """Return the space of a whole observation."""
        row = np.array([CHANNEL_LIMIT] * self.n_subcarriers + self.feature_limits, dtype=np.float32)
        history = np.full(self.n_history * self.n_users * self.n_subcarriers, CHANNEL_LIMIT, np.float32)
        return spaces.Box(0.0, np.append(np.tile(row, self.n_users), history), dtype=np.float32)

    def action_space(self) -> Any:
        """Return the space of a whole action."""
        return self.action.space()

    def cell_observation_space(self) -> spaces.Box:
        """Return the space of one cell's observation."""
        return self.observation_space()

    def cell_action_space(self) -> Any:
        """Return the space of one cell's action."""
        return self.action.space()

    def completed(self, decided: Array) -> Array:
        """Return the cells' actions (rows, size) for what was `decided`, which may be only their users.

        Requests for power are returned as they are.
        """
        return decided if self.takes_powers else self.action.completed(decided, _unknown_powers)

    def log_snr(self, gain: Floats) -> Floats:
        """Return log(1 + SNR) in float32, for linear power gains with a leading batch axis."""
        snr = np.empty(gain.shape, np.float32)

        def convert(start: int, stop: int) -> None:
            part = np.multiply(gain[start:stop], self._snr_per_gain, out=snr[start:stop], casting="same_kind")
            np.log1p(part, out=part)

        over_rows(convert, len(gain), gain[0].size // 20)
        return snr

    def observations(self, log_snr: Floats, slot: int, features: Floats) -> Floats:
        """Return observations (batch, size) of a `slot` of `log_snr` (batch, slots, K, N) and `features`."""
        observations = np.empty((len(features), self.cell_observation_size), np.float32)
        _interleave(log_snr, slot, features, observations)
        return observations

    def split(self, observations: Array) -> tuple[Array, Array]:
        """Return the channel values (..., K, N) and the features (..., K, F) of observations (..., size)."""
        usual = observations[..., : self._usual_size] if self.n_history else observations
        table = usual.reshape(*observations.shape[:-1], self.n_users, -1)
        return table[..., : self.n_subcarriers], table[..., self.n_subcarriers :]

    def history(self, observations: Array) -> Array:
        """Return the older reports' channel values (..., L - 1, K, N) in `observations`, newest first."""
        shape = self.n_history, self.n_users, self.n_subcarriers
        older = observations[..., self._usual_size : self._usual_size + math.prod(shape)]
        return older.reshape(*observations.shape[:-1], *shape)

    def decode(self, observations: Array) -> tuple[Floats, Floats, Floats]:
        """Read `observations` (batch, size) back into physical values.

        Returns:
            The noise power over the gain (batch, K, N) in W, the weights (batch, K) and the features
            (batch, K, F), all in float64.
        """
        channel, features = (np.array(part, np.float64, order="C") for part in self.split(observations))
        with np.errstate(divide="ignore"):
            noise = self.task.settings.equal_power / np.expm1(np.abs(channel) * CHANNEL_SCALE)
        return noise, np.array(self.task.weights_from(features), order="C"), features

    def checked(self, action: ArrayLike, batch: tuple[int, ...] = ()) -> Array:
        """Return a checked copy of one action, or of a `batch` of them, with a row for each cell."""
        return self.action.checked(action, (*batch, self.action_size))

    def users_with(self, power: Floats) -> Ints:
        """Return the users (batch, N, M) who have `power` (batch, K, N), the largest first."""
        return self.action.users_with(power)

    def users(self, action: ArrayLike, batch: tuple[int, ...] = ()) -> Ints:
        """Return a checked int64 copy (batch, N, M) of one cell's flattened users, or of a `batch`."""
        return self.action.checked_users(action, (*batch, self.n_places))

    def user_indices(self, action: Array) -> Array:
        """Return `action` itself, if every value names a user or the empty place."""
        return user_indices(action, self.n_users)

    def _action_class(self) -> type[ActionType]:
        return self._action_type or action_class(self.task.action_type, self.task.settings)


def _unknown_powers(users: Ints) -> Floats:
    raise InputError("This action depends on the slot's powers. Let an Agent's predict complete it.")


@kernel
def _interleave(log_snr: Floats, slot: int, features: Floats, observations: Floats) -> None:
    rows, _, n_users, n_subcarriers = log_snr.shape
    width = n_subcarriers + features.shape[2]
    for row in range(rows):
        for user in range(n_users):
            for n in range(n_subcarriers):
                value = log_snr[row, slot, user, n] * (1 / CHANNEL_SCALE)
                observations[row, np.uint64(user * width + n)] = value
            for index in range(features.shape[2]):
                observations[row, user * width + n_subcarriers + index] = features[row, user, index]
