"""How observations and actions are laid out: their spaces, and the way into and out of them."""

from typing import Any

import numpy as np
from gymnasium import spaces

from ._compile import kernel
from ._threads import over_rows
from ._types import Array, Floats, Ints
from .power import rule_class
from .tasks import Task

CHANNEL_SCALE = 10.0  # a channel value is log(1 + SNR) over this, which puts the paper's cell near 1
INT64, FLOAT32 = np.dtype(np.int64), np.dtype(np.float32)
CHANNEL_LIMIT = 9.0  # the largest float32 SNR gives 8.9


class Layout:
    """A task's observations, (K, N + F) flattened, and its actions: users (N, M) or powers (K, N), flattened.

    A channel value is log(1 + SNR) / 10, with the SNR at an equal share of the power, total_power / N.
    """

    def __init__(self, task: Task) -> None:
        settings = task.settings
        self.task = task
        self.n_users, self.n_subcarriers = settings.n_users, settings.n_subcarriers
        self.max_multiplexed = settings.max_multiplexed
        self.feature_limits = [limit for limits in task.feature_limits.values() for limit in limits]
        self.n_features = len(self.feature_limits)
        self.observation_size = self.n_users * (self.n_subcarriers + self.n_features)
        self.n_places = self.n_subcarriers * self.max_multiplexed
        self.takes_powers = rule_class(settings.power_control).takes_powers
        self.takes_weights = rule_class(settings.power_control).takes_weights
        self.action_size = self.n_users * self.n_subcarriers if self.takes_powers else self.n_places
        self.n_cells, self.cell = 1, self
        self.cell_observation_size, self.cell_action_size = self.observation_size, self.action_size
        self._snr_per_gain = settings.equal_power / settings.noise_power

    @property
    def shapes(self) -> dict[str, Any]:
        """All that the shapes of the spaces depend on."""
        return {
            "n_cells": self.n_cells,
            "n_users": self.n_users,
            "n_subcarriers": self.n_subcarriers,
            "features per user": self.n_features,
            "the action": "powers" if self.takes_powers else f"{self.max_multiplexed} users a subcarrier",
        }

    def observation_space(self) -> spaces.Box:
        row = np.array([CHANNEL_LIMIT] * self.n_subcarriers + self.feature_limits, dtype=np.float32)
        return spaces.Box(0.0, np.tile(row, self.n_users), dtype=np.float32)

    def action_space(self) -> Any:
        if self.takes_powers:
            return spaces.Box(-1.0, 1.0, (self.action_size,), np.float32)
        return spaces.MultiDiscrete(np.full(self.action_size, self.n_users + 1))

    def cell_observation_space(self) -> spaces.Box:
        return self.observation_space()

    def cell_action_space(self) -> Any:
        return self.action_space()

    def completed(self, decided: Array) -> Array:
        """The cells' actions (rows, size) for what an agent decided, which may be only their users."""
        return decided

    def log_snr(self, gain: Floats) -> Floats:
        """float32 log(1 + SNR) of gains with a leading batch axis."""
        snr = np.empty(gain.shape, np.float32)

        def convert(start: int, stop: int) -> None:
            part = np.multiply(gain[start:stop], self._snr_per_gain, out=snr[start:stop], casting="same_kind")
            np.log1p(part, out=part)

        over_rows(convert, len(gain), gain[0].size // 20)
        return snr

    def observations(self, log_snr: Floats, slot: int, features: Floats) -> Floats:
        """New observations (batch, size) from one slot of `log_snr` (batch, slots, K, N)."""
        observations = np.empty((len(features), self.cell_observation_size), np.float32)
        _interleave(log_snr, slot, features, observations)
        return observations

    def split(self, observations: Array) -> tuple[Array, Array]:
        """The channel values (..., K, N) and the features (..., K, F) of observations (..., size)."""
        table = observations.reshape(*observations.shape[:-1], self.n_users, -1)
        return table[..., : self.n_subcarriers], table[..., self.n_subcarriers :]

    def decode(self, observations: Array) -> tuple[Floats, Floats, Floats]:
        """Noise power over gain (batch, K, N), weights (batch, K) and features (batch, K, F), in float64."""
        channel, features = (np.array(part, np.float64, order="C") for part in self.split(observations))
        with np.errstate(divide="ignore"):
            noise = self.task.settings.equal_power / np.expm1(np.abs(channel) * CHANNEL_SCALE)
        return noise, np.array(self.task.weights_from(features), order="C"), features

    def checked(self, action: Any, batch: tuple[int, ...] = ()) -> Array:
        """A checked copy of one action, or of a `batch` of them, as `Simulation.step` takes it."""
        shape = (*batch, self.action_size)
        if not self.takes_powers:
            if (
                type(action) is np.ndarray and action.dtype is INT64 and action.shape == shape
            ):  # the usual case
                users = np.empty(
                    (batch[0] if batch else 1, self.n_subcarriers, self.max_multiplexed), np.int64
                )
                if _copy_within(action, self.n_users, users):
                    return users
            return self.users(action, batch)
        if not (type(action) is np.ndarray and action.dtype is FLOAT32 and action.shape == shape):
            action = numeric_action(action, shape, "a level for each user and subcarrier, flattened")
            action = action.astype(np.float64)
        requests = np.empty((action.size // self.cell_action_size, self.n_users, self.n_subcarriers))
        if not _copy_finite(action, requests):
            index = np.argwhere(~np.isfinite(action))[0].tolist()
            raise ValueError(
                f"action{index} is {action[tuple(index)]}, which asks for no power. Pass values in [-1, 1]."
            )
        return requests

    def users_with(self, power: Floats) -> Ints:
        """The users (batch, N, M) who have `power` (batch, K, N), the largest first."""
        table = power.swapaxes(1, 2)
        best = np.argsort(-table, axis=2, kind="stable")[..., : self.max_multiplexed]
        users = np.full((*table.shape[:2], self.max_multiplexed), self.n_users)
        users[..., : best.shape[2]] = np.where(np.take_along_axis(table, best, 2) > 0, best, self.n_users)
        return users

    def users(self, action: Any, batch: tuple[int, ...] = ()) -> Ints:
        """A checked int64 copy (batch, N, M) of one action, or of a `batch` of them."""
        shape = (*batch, self.n_places)
        meaning = f"{self.n_subcarriers} subcarriers times {self.max_multiplexed} places, flattened"
        if not (type(action) is np.ndarray and action.dtype.kind == "i" and action.shape == shape):
            action = self.user_indices(numeric_action(action, shape, meaning))
        users = action.astype(np.int64, order="C").reshape(-1, self.n_subcarriers, self.max_multiplexed)
        if not _copy_within(users, self.n_users, users):
            self.user_indices(action)
        return users

    def user_indices(self, action: Array) -> Array:
        """`action` itself, if every value names a user or the empty place."""
        good = (action >= 0) & (action <= self.n_users) & (action == np.round(action))
        if not good.all():
            index = np.argwhere(~good)[0].tolist()
            raise ValueError(
                f"action{index or ''} is {action[tuple(index)]}, which names no user. Pass whole numbers "
                f"from 0 to {self.n_users - 1}, or {self.n_users} to leave a place empty."
            )
        return action


def numeric_action(action: Any, shape: tuple[int, ...], meaning: str) -> Array:
    """An action given as a list, an array or a CPU tensor, as an array of real numbers with `shape`."""
    try:
        given = np.asarray(action.detach() if hasattr(action, "detach") else action)
    except (TypeError, ValueError) as error:
        raise ValueError(f"The action is no array ({error}). Pass numbers of shape {shape}.") from None
    if given.dtype.kind not in "iuf":
        raise ValueError(f"The action holds {given.dtype.name} values. Pass numbers of shape {shape}.")
    if given.shape != shape:
        raise ValueError(f"The action has shape {given.shape}. Pass shape {shape}: {meaning}.")
    return given


@kernel
def _copy_within(action: Ints, highest: int, users: Ints) -> bool:
    """Copy `action` into `users`, which has another shape, and say whether all are from 0 to `highest`."""
    within, flat = True, users.reshape(-1)
    for index, user in enumerate(action.flat):
        flat[index] = user
        within &= bool(0 <= user <= highest)
    return within


@kernel
def _copy_finite(action: Floats, requests: Floats) -> bool:
    finite, flat = True, requests.reshape(-1)
    for index, value in enumerate(action.flat):
        flat[index] = value
        finite &= bool(abs(value) < np.inf)
    return finite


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
