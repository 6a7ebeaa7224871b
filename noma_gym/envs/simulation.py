"""The one simulation behind every environment: a batch of episodes that run in step."""

import contextlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextvars import ContextVar
from typing import Any, NamedTuple

import numpy as np
from gymnasium.error import ResetNeeded

from ..channels import Cell, Channel
from ..kernels import Generators
from ..layout import Layout
from ..power import Slot
from ..tasks import Task, make_task
from ..tasks.base import Info
from ..tasks.played import PlayedSlot
from ..tasks.rewards import checked_rewards
from ..utils.class_names import is_built_in
from ..utils.errors import InputError
from ..utils.limits import check_memory
from ..utils.types import Array, Bools, Floats
from .history import blocks_for
from .link_adaptation import physical_layer_for

__all__ = ["LatestStep", "Simulation", "hidden_state", "make_task"]

_HIDDEN: ContextVar[str | None] = ContextVar("hidden", default=None)


@contextlib.contextmanager
def hidden_state(message: str) -> Iterator[None]:
    """Inside this, reading any environment's `problem` raises `InputError(message)`."""
    token = _HIDDEN.set(message)
    try:
        yield
    finally:
        _HIDDEN.reset(token)


class LatestStep(NamedTuple):
    """The channel, the served users and the `info` of the latest step."""

    gain: Floats  # (batch, K, N), the true one
    users: Array  # (batch, N, places)
    info: Info


class Simulation:
    """Runs `size` episodes at once: from the channel through the power rule and link to the reward."""

    layout_type: Callable[[Task], Layout] = Layout

    def __init__(self, task: Task, size: int) -> None:
        settings = task.settings
        self.task, self.settings, self.size = task, settings, size
        self.layout = self.layout_type(task)
        self.channel = self._make_channel()
        self.blocks = blocks_for(self.layout, self.channel)
        self.physical_layer = physical_layer_for(task, settings)
        self._knows_true_gains = self.blocks.estimates is None and self.physical_layer.assumes_reports
        self.rule, self.link = self.physical_layer.rule, self.physical_layer.link
        if settings.track_optimum and not self.link.has_optimum:
            raise InputError(
                f"track_optimum=True needs the slot's optimum, and the link {type(self.link).__name__} has "
                "none. Leave that keyword out, or define optimal_wsr in the link."
            )
        if settings.track_optimum and not task.has_slot_optimum:
            raise InputError(
                "track_optimum=True does not work with pairing=True, since the slot's optimum would ignore "
                "that rule. Leave it out. For the smallest rate, noma_gym.solvers has max_min_pairing."
            )
        cells = f"n_cells={settings.n_cells}, " * (settings.n_cells > 1)
        check_memory(
            size * self.bytes_per_episode,
            f"num_envs={size // settings.n_cells:,} with {cells}n_users={settings.n_users:,}, "
            f"n_subcarriers={settings.n_subcarriers:,} and max_multiplexed={settings.max_multiplexed:,}",
            "Lower one of them."
            + " A long csi_delay takes memory too." * bool(settings.csi_delay)
            + f" csi_history={settings.csi_history:,} takes memory too." * (settings.csi_history > 1),
        )
        action = self.layout.action  # the meaning of a user's own type is checked before a kernel gets it
        self._meaning = action.meaning if is_built_in(type(action)) else action.checked_meaning
        self._played = task.played_slot = PlayedSlot()
        self._checks_rewards = not is_built_in(task.settle)
        self._info_shapes = self._shapes_of_info()
        self.slot = -1  # before the first reset
        self.finished = False

    @property
    def bytes_per_episode(self) -> int:
        """An estimate of the memory that one row of the batch takes, its spaces included."""
        arrays = self.blocks.bytes_per_episode + 24 * self.layout.cell_observation_size
        return 1_024 + arrays + 72 * self.layout.cell_action_size + self.channel.bytes_per_episode

    def reset(self, generators: Generators, numbers: Sequence[int] | None = None) -> None:
        """Begin an episode in each row. `numbers` are as for `Channel.number_episodes`."""
        self.slot, self.finished, self._played.parts = 0, False, None
        self.blocks.begin(self.channel, generators, numbers)
        self.physical_layer.begin(self.size)
        self._last_info: Info | None = None

    def observe(self) -> Floats:
        return self.blocks.observations(self.layout)

    def step(self, action: Array, generators: Generators) -> tuple[Floats, Info]:
        """Serve an action that `layout.checked` gave, and move on. Returns the rewards and `info`."""
        if self.slot < 0 or self.finished:
            self._refuse("step")
        blocks = self.blocks
        users, cap, factors = self._meaning(action)
        weights = self.task.weights(blocks.cursor)
        scaled = weights if factors is None else weights * factors  # only the power rule sees these
        slot = self.physical_layer.plan(users, blocks.known, blocks.known_at, scaled, cap, action)
        info = self._transmit(slot, weights)
        rewards = self._settle(action, slot, weights, info)
        return self._move_on(rewards, info, generators)

    def redraw(self, generators: Generators) -> None:
        """Let new generators draw whatever is still to come, as far as it does not follow from the past."""
        if self.slot >= 0 and not self.finished:
            self.blocks.redraw(generators)

    def require_slot(self) -> None:
        """Raise `ResetNeeded` unless there is a slot to run."""
        if self.slot < 0 or self.finished:
            self._refuse("step")

    def blank_info(self) -> Info:
        """The keys and shapes of a step's `info`, at zero: nothing is sent during a reset."""
        zeros = {name: np.zeros(shape) for name, shape in self._info_shapes.items()}
        return zeros | self.physical_layer.blank_info(self.size)

    @property
    def true_gain(self) -> Floats:
        """The true gains (batch, K, N) of the coming slot."""
        return self.blocks.true_gain

    @property
    def known_gain(self) -> Floats:
        """The reported gains (batch, K, N) of the coming slot."""
        return self.blocks.known_gain

    @property
    def met_gain(self) -> Floats:
        """The gains (batch, K, N) that the latest step's signals met, with any interference counted in."""
        return self.last_served().gain

    @property
    def weights(self) -> Floats:
        """The weights (batch, K) of the coming slot."""
        return self.task.weights(self.blocks.cursor)

    @property
    def features(self) -> Floats:
        """The task's features (batch, K, F) of the coming slot."""
        return self.task.features(self.blocks.cursor)

    def problem(self, row: int, *, true: bool = False) -> Any:
        """The link's problem for the next step in one row; with `true`, on the true channel."""
        self._require_visible("problem")
        gain = self.true_gain if true else self.physical_layer.assumed_gain(self.known_gain)
        return self.link.problem(gain[row], self.weights[row])

    def network_gain(self) -> Floats:
        raise AttributeError("One cell has no network_gain. Pass n_cells=7, or read problem.gain.")

    def summarise(self, totals: Mapping[str, Floats]) -> Info:
        """The task's figures (batch,), from each entry of `info` and "reward" summed over the episode."""
        return self.task.summarise(totals)

    def last_served(self) -> LatestStep:
        """Return the latest step. Before the first, it has the coming slot's gains and no users."""
        if self.slot < 0:
            self._refuse("render")
        if self._last_info is None:
            nobody = np.full((self.size, self.layout.n_subcarriers, 1), self.layout.n_users)
            return LatestStep(self.true_gain, nobody, Simulation.blank_info(self))
        (_, slot, gain, at), info = self._played.latest, self._last_info
        return LatestStep(gain[:, at], self.layout.action.served_users(slot.action, info["power"]), info)

    def failed_blocks(self, row: int) -> Bools | None:
        """Return a mask (K, N) of the latest step's blocks that failed in one row, or None if none can."""
        if self._last_info is None or "failed_blocks" not in self._last_info:
            return None
        _, slot, gain, at = self._played.latest
        return np.asarray((self._last_info["power"][row] > 0) & (gain[row, at] < slot.gain[row]))

    def _shapes_of_info(self) -> dict[str, tuple[int, ...]]:
        users = self.size, self.layout.n_users
        shapes = {"wsr": users[:1], "rate": users, "power": (*users, self.layout.n_subcarriers)}
        if self.blocks.estimates is not None:
            shapes["gain"] = shapes["power"]
        if self.settings.track_optimum:
            shapes["optimal_wsr"] = users[:1]
        return (
            shapes | dict.fromkeys(self.task.slot_info, users[:1]) | dict.fromkeys(self.task.user_info, users)
        )

    def _make_channel(self) -> Channel:
        channel = self.task.make_channel()
        if self.settings.distances is not None and not isinstance(channel, Cell):
            raise InputError(f"distances does nothing to the channel {type(channel).__name__}. Leave it out.")
        return channel

    def _transmit(self, slot: Slot, weights: Floats) -> Info:
        """Set the slot's powers, and return them, their rates and the sum under the task's `weights`."""
        layer, true = self.physical_layer, None if self._knows_true_gains else self.blocks.true_gain
        return layer.receive(slot, layer.send(slot), true, weights)

    def _settle(self, action: Array, slot: Slot, weights: Floats, info: Info) -> Floats:
        """Add to `info` what only the true channel tells, and let the task turn it into rewards."""
        blocks = self.blocks
        if blocks.estimates is not None:
            info["gain"] = blocks.true_gain.copy()
        if self.settings.track_optimum:
            true = Slot(slot.action, blocks.true, blocks.true_at, weights, self.physical_layer.cap, *slot[5:])
            info["optimal_wsr"] = self.link.checked_optimum(true)
        self._played.parts, self._last_info = (action, slot, blocks.true, blocks.true_at), info
        rewards = self.task.settle(blocks.cursor, info)
        return checked_rewards(self.task, rewards, self.size) if self._checks_rewards else rewards

    def _move_on(self, rewards: Floats, info: Info, generators: Generators) -> tuple[Floats, Info]:
        """Go to the next slot, and return the last one's rewards and `info` with a row for each episode."""
        self.slot += 1
        self.finished = self.slot == self.settings.episode_slots
        self.blocks.advance(generators, self.slot)
        return rewards, info

    def _require_visible(self, what: str) -> None:
        if message := _HIDDEN.get():
            raise InputError(message)
        if self.slot < 0:
            self._refuse(what)

    def _refuse(self, what: str) -> None:
        cause = "No episode has begun" if self.slot < 0 else f"The episode ended after {self.slot} slots"
        raise ResetNeeded(f"{cause}, so there is no slot for `{what}`. Call reset() first.")
