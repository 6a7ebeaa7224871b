"""The native vector environment: the simulation with a batch of many."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from .. import checks, limits
from .._types import Array, Bools, Floats
from ..problem import Problem
from ..tasks.base import Info, Task
from .simulation import Simulation, make_task
from .single import checked_seed
from .viewer import RENDER_FPS, RENDER_MODES, Viewer

AUTORESET_MODES = {"nextstep": AutoresetMode.NEXT_STEP, "samestep": AutoresetMode.SAME_STEP}


class NomaVectorEnv(VectorEnv[Floats, Any, Array]):
    """Many `NomaEnv`s stepped by one compiled call.

    Under seed s, sub-environment i follows exactly the trajectory of a single environment under seed
    s + i, across resets. Episodes have one length, so they all end and restart together.

    Args:
        task: as for `NomaEnv`, like `render_mode` and the other keywords.
        num_envs: the size of the batch.
        autoreset_mode: Gymnasium's `AutoresetMode.NEXT_STEP` or `SAME_STEP`, or its name.
    """

    metadata = {  # noqa: RUF012
        "render_modes": RENDER_MODES,
        "render_fps": RENDER_FPS,
        "autoreset_mode": AutoresetMode.NEXT_STEP,
    }

    def __init__(
        self,
        task: str | type[Task],
        num_envs: int = 1,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        render_mode: str | None = None,
        **keywords: Any,
    ) -> None:
        self._viewer = Viewer(render_mode)
        self.render_mode = render_mode
        self.num_envs = checks.whole("num_envs", num_envs, 1, limits.MAX_ENVS)
        name = "".join(filter(str.isalpha, str(getattr(autoreset_mode, "value", autoreset_mode)))).lower()
        self.autoreset_mode = AUTORESET_MODES[checks.choice("autoreset_mode", name, AUTORESET_MODES)]
        self.metadata = {**self.metadata, "autoreset_mode": self.autoreset_mode}
        self.task = make_task(task, keywords)
        self.settings = self.task.settings
        self.simulation = Simulation(self.task, self.num_envs)
        self.layout = self.simulation.layout
        self.single_observation_space = self.layout.observation_space()
        self.single_action_space = self.layout.action_space()
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self._generators: list[np.random.Generator] = []

    @property
    def problems(self) -> list[Problem]:
        """The problems that the next `step` will solve."""
        return [self.simulation.problem(row) for row in range(self.num_envs)]

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Floats, dict[str, Any]]:
        """Start new episodes. `seed` is the first of consecutive seeds, or one for each sub-environment."""
        if options and not np.all(options.get("reset_mask", True)):
            raise ValueError(
                "reset_mask leaves out some sub-environments, but these run in step. "
                "Reset them all, or use vectorization_mode='sync'."
            )
        seeds = self._seeds(seed)
        kept: Sequence[Any] = self._generators or [None] * self.num_envs
        self._generators = [
            old if new is None and old is not None else seeding.np_random(new)[0]
            for old, new in zip(kept, seeds, strict=True)
        ]
        super().reset(seed=seeds[0])
        return self._restart()

    def step(self, actions: Any) -> tuple[Floats, Floats, Bools, Bools, dict[str, Any]]:
        simulation, size = self.simulation, self.num_envs
        if simulation.finished:  # the step after an episode's last ignores its actions
            observations, info = self._restart()
            return observations, np.zeros(size), np.zeros(size, bool), np.zeros(size, bool), info
        rewards, outcome = simulation.step(self.layout.users(actions, (size,)), self._generators)
        terminated = np.full(size, simulation.finished and self.task.terminates)
        truncated = np.full(size, simulation.finished and not self.task.terminates)
        observations, info = self._show(outcome)
        if simulation.finished and self.autoreset_mode is AutoresetMode.SAME_STEP:
            final = {"final_obs": np.fromiter(observations, object, size), "final_info": info}
            observations, info = self._restart()
            info.update(self._with_masks(final))
        return observations, rewards, terminated, truncated, info

    def render(self) -> Any:
        if self.render_mode in (None, "human"):
            return self._viewer.show(self.simulation, 0)
        return tuple(self._viewer.show(self.simulation, row) for row in range(self.num_envs))

    def close_extras(self, **kwargs: Any) -> None:
        self._viewer.close()

    def _seeds(self, seed: Any) -> list[int | None]:
        if np.ndim(seed) == 0:
            first = checked_seed(seed)
            return [None if first is None else first + row for row in range(self.num_envs)]
        if len(seed) != self.num_envs:
            raise ValueError(f"{len(seed)} seeds do not fit num_envs={self.num_envs}. Pass one, or one each.")
        return [checked_seed(each) for each in seed]

    def _restart(self) -> tuple[Floats, dict[str, Any]]:
        self.simulation.reset(self._generators)
        return self._show(self.simulation.blank_info())

    def _show(self, info: Info) -> tuple[Floats, dict[str, Any]]:
        if self.render_mode == "human":
            self.render()
        return self.simulation.observe(), self._with_masks(info)

    def _with_masks(self, info: dict[str, Any]) -> dict[str, Any]:
        """Gymnasium marks which sub-environments have a key under "_key". Here they all do."""
        return info | {f"_{name}": np.ones(self.num_envs, bool) for name in info}
