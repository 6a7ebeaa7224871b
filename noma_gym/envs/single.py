"""The single environment: the simulation with a batch of one."""

from typing import Any

import gymnasium
import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..tasks.base import Info, Task
from ..utils.errors import InputError
from ..utils.types import Floats, GymInfo, Keywords
from .callers import collect_from_wrappers
from .changes import ChangeableKeywords
from .viewer import RENDER_FPS, RENDER_MODES, Viewer


class NomaEnv(ChangeableKeywords, gymnasium.Env[Any, Any]):
    """One cell: choose the users of each subcarrier, and exact MCPC sets the powers.

    ## Action
    `MultiDiscrete([K + 1] * (N * M))`, read as (N, M). The value K leaves a place empty and a user
    named twice counts once, so every action is feasible. With `power_control="agent"` it is a `Box` in
    [-1, 1], read as (K, N), that asks for powers; see `noma_gym.power.AgentPowers`. With `pairing=True`
    each user is on at most one subcarrier. A task may name another `action_type`; see `noma_gym.actions`.

    ## Observation
    A float32 `Box`, read as (K, N + F): each user's N channel values, then the task's F features.
    A channel value is log(1 + SNR) / 10, with the SNR at the power `total_power / N`, or with
    `direction="uplink"` at `user_power / N`.

    ## Reward and episode end
    Set by the task; see `noma_gym.tasks`.

    ## Info
    `wsr` and `rate` (K,) in bit/s, `power` (K, N) in W, the task's own entries, and with
    `track_optimum=True` also `optimal_wsr`. With planned rates it has `planned_rate`, `sent_blocks` and
    `failed_blocks`, each (K,). After a reset the same keys hold zeros.

    ## Arguments
    `task` is a `Task` subclass or "module:Class". `render_mode` is "rgb_array", "human", "ansi" or None.
    The other keywords are the task's `Settings`. Each is also an attribute, and setting it holds from the
    next reset on.
    """

    metadata = {"render_modes": RENDER_MODES, "render_fps": RENDER_FPS}  # noqa: RUF012
    _number = -1  # of the current episode: the last seed, plus the resets since

    def __init__(self, task: str | type[Task], render_mode: str | None = None, **keywords: object) -> None:
        self._viewer = Viewer(render_mode)
        self.render_mode = render_mode
        self._build(task, keywords, 1)
        self.observation_space = self.layout.observation_space()
        self.action_space = self.layout.action_space()

    @property
    def problem(self) -> Any:
        """The `Problem` or `UplinkProblem` that the next `step` will solve, with the assumed gains."""
        if self.layout.n_cells > 1:
            raise InputError("A network has a problem for each cell. Read problems, or network_gain.")
        return self.simulation.problem(0)

    @property
    def problems(self) -> list[Any]:
        """The next problem of each cell, with the last slot's interference counted into the gains."""
        return [self.simulation.problem(cell) for cell in range(self.layout.n_cells)]

    @property
    def network_gain(self) -> Floats:
        """In a network, the true gains (cell, user, site, subcarrier) of the coming slot."""
        return np.asarray(self.simulation.network_gain()[0])

    @property
    def np_random(self) -> np.random.Generator:
        """Setting it makes the new generator draw what is still to come, as a tree search needs."""
        return super().np_random

    @np_random.setter
    def np_random(self, value: np.random.Generator) -> None:
        self._np_random, self._np_random_seed = value, -1
        self.simulation.redraw((value,))

    def reset(self, *, seed: int | None = None, options: Keywords | None = None) -> tuple[Floats, GymInfo]:
        """Start an episode.

        Args:
            seed: A whole number of at least 0, or None to go on with the present generator.
            options: Keywords that hold for this episode only.

        Returns:
            The first observation, and an `info` of zeros.
        """
        seed = checked_seed(seed)
        collect_from_wrappers(self, options)
        if self._prepare_episode(options):
            self.observation_space = self.layout.observation_space()  # its bounds may have moved
        super().reset(seed=seed)
        self._number = self._number + 1 if seed is None else seed
        self.simulation.reset((self.np_random,), (self._number,))
        if self.render_mode == "human":
            self.render()
        return self.simulation.observe()[0], _only_row(self.simulation.blank_info())

    def step(self, action: ArrayLike) -> tuple[Floats, float, bool, bool, GymInfo]:
        """Run one slot with `action`, which is an array, a list or a CPU tensor of the space's shape.

        Returns:
            The next observation, the reward, whether the episode has terminated, whether it has been
            truncated, and `info`.
        """
        simulation = self.simulation
        reward, info = simulation.step(simulation.layout.checked(action), (self._np_random,))  # type: ignore[arg-type]
        if self.render_mode == "human":
            self.render()
        terminated = simulation.finished and simulation.task.terminates
        truncated = simulation.finished and not terminated
        return simulation.observe()[0], reward.item(), terminated, truncated, _only_row(info)

    def render(self) -> Any:
        """Show the latest slot, and return an RGB image (height, width, 3), a text, or None for a window."""
        return self._viewer.show(self.simulation, 0)

    def close(self) -> None:
        """Close the figure that `render` opened, if any."""
        self._viewer.close()


def checked_seed(seed: object) -> int | None:
    return None if seed is None else checks.whole("seed", seed, 0)


def _only_row(info: Info) -> GymInfo:
    row = {}
    for name in info:  # a comprehension is a call of its own, which shows in a step
        row[name] = info[name][0]
    return row
