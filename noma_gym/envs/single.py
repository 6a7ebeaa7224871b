"""The single environment: the simulation with a batch of one."""

from typing import Any

import gymnasium

from .. import checks
from .._types import Floats
from ..problem import Problem
from ..tasks.base import Info, Task
from .simulation import Simulation, make_task
from .viewer import RENDER_FPS, RENDER_MODES, Viewer


class NomaEnv(gymnasium.Env[Any, Any]):
    """One cell's downlink: choose the users of each subcarrier, and exact MCPC sets the powers.

    ## Action
    `MultiDiscrete([K + 1] * (N * M))`, read as (N, M). The value K leaves a place empty and a user
    named twice counts once, so every action is feasible.

    ## Observation
    A float32 `Box`, read as (K, N + F): each user's N channel values, then the task's F features.
    A channel value is log(1 + SNR) / 10, with the SNR at the power `total_power / N`.

    ## Reward and episode end
    Set by the task; see `noma_gym.tasks`.

    ## Info
    `wsr` and `rate` (K,) in bit/s, `power` (K, N) in W, the task's own entries, and with
    `track_optimum=True` also `optimal_wsr`. After a reset the same keys hold zeros.

    ## Arguments
    The task's `Settings`, and `render_mode`.
    """

    metadata = {"render_modes": RENDER_MODES, "render_fps": RENDER_FPS}  # noqa: RUF012

    def __init__(self, task: str | type[Task], render_mode: str | None = None, **keywords: Any) -> None:
        self._viewer = Viewer(render_mode)
        self.render_mode = render_mode
        self.task = make_task(task, keywords)
        self.settings = self.task.settings
        self.simulation = Simulation(self.task, 1)
        self.layout = self.simulation.layout
        self.observation_space = self.layout.observation_space()
        self.action_space = self.layout.action_space()

    @property
    def problem(self) -> Problem:
        """The problem that the next `step` will solve."""
        return self.simulation.problem(0)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Floats, dict[str, Any]]:
        super().reset(seed=checked_seed(seed))
        self.simulation.reset((self.np_random,))
        if self.render_mode == "human":
            self.render()
        return self.simulation.observe()[0], _only_row(self.simulation.blank_info())

    def step(self, action: Any) -> tuple[Floats, float, bool, bool, dict[str, Any]]:
        simulation = self.simulation
        reward, info = simulation.step(self.layout.users(action), (self.np_random,))
        if self.render_mode == "human":
            self.render()
        terminated = simulation.finished and self.task.terminates
        truncated = simulation.finished and not terminated
        return simulation.observe()[0], reward.item(), terminated, truncated, _only_row(info)

    def render(self) -> Any:
        return self._viewer.show(self.simulation, 0)

    def close(self) -> None:
        self._viewer.close()


def checked_seed(seed: Any) -> int | None:
    return None if seed is None else checks.whole("seed", seed, 0)


def _only_row(info: Info) -> dict[str, Any]:
    return {name: values[0] for name, values in info.items()}
