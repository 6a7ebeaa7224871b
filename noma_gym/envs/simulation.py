"""The one simulation behind every environment: a batch of episodes that run in step."""

import math
from typing import Any

import numpy as np
from gymnasium.envs.registration import load_env_creator
from gymnasium.error import ResetNeeded

from .._random import Generators
from .._threads import over_rows
from .._types import Floats, Ints
from ..layout import Layout
from ..limits import check_memory
from ..problem import Problem
from ..tasks.base import Info, Task
from .transmit import optimal_wsr, transmit

# Randomness is drawn for this many (slot, user, subcarrier) values at a time, or for one slot. The batch
# size plays no part, so a seed's trajectory is the same in every batch. Changing this changes it.
BLOCK_VALUES = 4_096


def make_task(task: str | type[Task], keywords: dict[str, Any]) -> Task:
    """Build a task, given as a class or as "module:Class", from an environment's keywords."""
    task_type: Any = load_env_creator(task) if isinstance(task, str) else task
    built: Task = task_type(task_type.settings_type.from_keywords(keywords))
    return built


class Simulation:
    """Channel, observation, action, power control, rates, task, reward: for `size` episodes at once."""

    def __init__(self, task: Task, size: int) -> None:
        settings = task.settings
        self.task, self.settings, self.size = task, settings, size
        self.layout = Layout(task)
        self.channel = task.make_channel()
        self._pairs = settings.n_users * settings.n_subcarriers
        self._block_slots = max(1, min(BLOCK_VALUES // self._pairs, settings.episode_slots + 1))
        check_memory(
            size * self.bytes_per_episode,
            f"num_envs={size:,} with n_users={settings.n_users:,}, n_subcarriers={settings.n_subcarriers:,} "
            f"and max_multiplexed={settings.max_multiplexed:,}",
            "Lower one of them.",
        )
        self._radio = settings.radio
        decay = settings.ftpc_decay if settings.power_control == "ftpc" else None
        self._transmitter = settings.noise_power, settings.subcarrier_bandwidth, *self._radio[1:3], decay
        self.slot = -1  # before the first reset
        self.finished = False
        self._cursor = self._gain_slot = 0  # the slot's place in the block, and in the block's gains

    @property
    def bytes_per_episode(self) -> int:
        """An estimate of the memory that one row of the batch takes, its spaces included."""
        arrays = 24 * self._block_slots * self._pairs + 24 * self.layout.observation_size
        return 1_024 + arrays + 72 * self.layout.action_size + self.channel.bytes_per_episode

    def reset(self, generators: Generators) -> None:
        self.slot, self.finished = 0, False
        self.channel.begin(generators)
        self.task.begin(self.size)
        self._draw_block(generators)
        self._served: tuple[Floats, int, Ints, Info] | None = None

    def observe(self) -> Floats:
        return self.layout.observations(self._log_snr, self._gain_slot, self.task.features(self._cursor))

    def step(self, users: Ints, generators: Generators) -> tuple[Floats, Info]:
        """Serve checked `users` (batch, N, M) and move to the next slot. Returns rewards and `info`."""
        self.require_slot()
        size, n_users, n_subcarriers = self.size, self.layout.n_users, self.layout.n_subcarriers
        weights = self.task.weights(self._cursor)
        wsr, rate, power = np.empty(size), np.zeros((size, n_users)), np.zeros((size, n_users, n_subcarriers))
        inputs = users, self._gain, self._gain_slot, weights
        over_rows(transmit, size, self._pairs, *inputs, *self._transmitter, wsr, rate, power)
        info: Info = {"wsr": wsr, "rate": rate, "power": power}
        if self.settings.track_optimum:
            info["optimal_wsr"] = self._optimum(weights)
        reward = self.task.settle(self._cursor, info)
        self._served = self._gain, self._gain_slot, users, info

        self.slot += 1
        self.finished = self.slot == self.settings.episode_slots
        self._cursor += 1
        if self._cursor == self._block_slots:
            self._draw_block(generators)
        elif self._gain.shape[1] > 1:
            self._gain_slot = self._cursor
        return reward, info

    def require_slot(self) -> None:
        """Raise `ResetNeeded` unless there is a slot to play."""
        if self.slot < 0 or self.finished:
            self._refuse("step")

    def blank_info(self) -> Info:
        """The keys and shapes of a step's `info`, at zero: nothing is sent during a reset."""
        users = self.size, self.layout.n_users
        shapes = {"wsr": users[:1], "rate": users, "power": (*users, self.layout.n_subcarriers)}
        if self.settings.track_optimum:
            shapes["optimal_wsr"] = users[:1]
        shapes.update(dict.fromkeys(self.task.user_info, users))
        return {name: np.zeros(shape) for name, shape in shapes.items()}

    def problem(self, row: int) -> Problem:
        """The problem that the next step will solve in one row."""
        if self.slot < 0:
            self._refuse("problem")
        settings = self.settings
        return Problem(
            self._gain[row, self._gain_slot],
            self.task.weights(self._cursor)[row],
            settings.noise_power,
            settings.subcarrier_bandwidth,
            settings.total_power,
            settings.max_multiplexed,
            settings.subcarrier_power,
        )

    def last_served(self) -> tuple[Floats, Ints, Info]:
        """The gains, users and `info` of the latest step; before the first, the coming gains and nobody."""
        if self.slot < 0:
            self._refuse("render")
        if self._served is None:
            nobody = np.full((self.size, self.layout.n_subcarriers, 1), self.layout.n_users)
            return self._gain[:, 0], nobody, self.blank_info()
        gain, slot, users, info = self._served
        return gain[:, slot], users, info

    def _draw_block(self, generators: Generators) -> None:
        # One slot more than is played, for the observation that ends the episode.
        slots = min(self._block_slots, self.settings.episode_slots + 1 - self.slot)
        self._gain = self.channel.gains(generators, self.slot, slots)
        self._log_snr = self.layout.log_snr(self._gain)
        self.task.draw(generators, slots)
        self._cursor = self._gain_slot = 0

    def _optimum(self, weights: Floats) -> Floats:
        with np.errstate(divide="ignore", over="ignore"):
            noise = self.settings.noise_power / self._gain[:, self._gain_slot]
        wsr = np.empty(self.size)
        over_rows(optimal_wsr, self.size, 20 * math.prod(noise.shape[1:]), noise, weights, self._radio, wsr)
        return wsr

    def _refuse(self, what: str) -> None:
        cause = "No episode has begun" if self.slot < 0 else f"The episode ended after {self.slot} slots"
        raise ResetNeeded(f"{cause}, so there is no slot for `{what}`. Call reset() first.")
