"""The native vector environment: the simulation with a batch of many."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import ArrayLike

from .. import checks
from ..channels.playback import instances_of
from ..tasks.base import Info, Task
from ..utils import limits
from ..utils.errors import InputError
from ..utils.types import Array, Bools, Floats, GymInfo, Keywords
from .callers import collect_from_wrappers
from .changes import ChangeableKeywords
from .single import checked_seed
from .viewer import RENDER_FPS, RENDER_MODES, Viewer

AUTORESET_MODES = {"nextstep": AutoresetMode.NEXT_STEP, "samestep": AutoresetMode.SAME_STEP}


class NomaVectorEnv(ChangeableKeywords, VectorEnv[Floats, Any, Array]):
    """Many `NomaEnv`s stepped by one compiled call.

    Under seed s, sub-environment i follows exactly the trajectory of a single environment under seed
    s + i, across resets. Episodes have one length, so they all end and restart together.

    Args:
        task: A `Task` subclass, or "module:Class".
        num_envs: The size of the batch.
        autoreset_mode: Gymnasium's `AutoresetMode.NEXT_STEP` or `SAME_STEP`, or its name.
        render_mode: "rgb_array", "human", "ansi" or None.
        keywords: The task's `Settings`, which hold for all sub-environments.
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
        **keywords: object,
    ) -> None:
        self._viewer = Viewer(render_mode)
        self.render_mode = render_mode
        self.num_envs = checks.whole("num_envs", num_envs, 1, limits.MAX_ENVS)
        name = "".join(filter(str.isalpha, str(getattr(autoreset_mode, "value", autoreset_mode)))).lower()
        self.autoreset_mode = AUTORESET_MODES[checks.choice("autoreset_mode", name, AUTORESET_MODES)]
        self.metadata = {**self.metadata, "autoreset_mode": self.autoreset_mode}
        self._build(task, keywords, self.num_envs)
        self._set_observation_space()
        self.single_action_space = self.layout.action_space()
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self.generators: list[np.random.Generator] = []  # one for each sub-environment
        self.seeds: list[int] = []  # from which they began; -1 where that is unknown
        self._numbers: list[int] = []  # of the current episodes: each one's last seed, plus the resets since

    @property
    def problems(self) -> list[Any]:
        """The problems that the next `step` will solve; in networks, one for each cell of each."""
        return [self.simulation.problem(row) for row in range(self.simulation.size)]

    @property
    def network_gain(self) -> Floats:
        """In networks, the true gains (num_envs, cell, user, site, subcarrier) of the coming slot."""
        return self.simulation.network_gain()

    @property
    def np_random(self) -> np.random.Generator:
        """Setting it gives each sub-environment a child of the new generator, to draw what is to come."""
        return super().np_random

    @np_random.setter
    def np_random(self, value: np.random.Generator) -> None:
        self._np_random, self._np_random_seed = value, -1
        self.generators, self.seeds = value.spawn(self.num_envs), [-1] * self.num_envs
        self.simulation.redraw(self.generators)

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: Keywords | None = None
    ) -> tuple[Floats, GymInfo]:
        """Start new episodes. `seed` is the first of consecutive seeds, or one for each sub-environment.

        `options` are keywords that hold for these episodes only.

        Returns:
            The first observations (num_envs, size), and an `info` of zeros.
        """
        options = dict(options or {})
        if not np.all(options.pop("reset_mask", True)):
            raise InputError(
                "reset_mask leaves out some sub-environments, but these run in step. "
                "Reset them all, or use vectorization_mode='sync'."
            )
        seeds = self._seeds(seed)
        collect_from_wrappers(self, options)
        if self._prepare_episode(options):
            self._set_observation_space()
        begun = [
            (self.generators[row], self.seeds[row])
            if new is None and self.generators
            else seeding.np_random(new)
            for row, new in enumerate(seeds)
        ]
        self.generators, self.seeds = [each for each, _ in begun], [each for _, each in begun]
        super().reset(seed=seeds[0])
        return self._begin(seeds)

    def step(self, actions: ArrayLike) -> tuple[Floats, Floats, Bools, Bools, GymInfo]:
        """Run one slot in every sub-environment, with `actions` (num_envs, size).

        Returns:
            The observations (num_envs, size); the rewards, terminations and truncations, each (num_envs,);
            and `info`, whose entries are those of `NomaEnv` with a leading axis of `num_envs`.
        """
        simulation, size = self.simulation, self.num_envs
        if simulation.finished:  # the step after an episode's last ignores its actions
            observations, info = self._restart()
            return observations, np.zeros(size), np.zeros(size, bool), np.zeros(size, bool), info
        rewards, outcome = simulation.step(self.layout.checked(actions, (size,)), self.generators)
        terminated = np.full(size, simulation.finished and self.task.terminates)
        truncated = np.full(size, simulation.finished and not self.task.terminates)
        observations, info = self._observations_and_info(outcome)
        if simulation.finished and self.autoreset_mode is AutoresetMode.SAME_STEP:
            final = {"final_obs": np.fromiter(observations, object, size), "final_info": info}
            observations, info = self._restart()
            info.update(self._with_masks(final))
        return observations, rewards, terminated, truncated, info

    def get_attr(self, name: str) -> tuple[Any, ...]:
        """Return the value of the keyword `name`, once for each sub-environment."""
        return (getattr(self, checks.choice("name", name, sorted(self._all_keywords))),) * self.num_envs

    def set_attr(self, name: str, values: object) -> None:
        """Set a keyword from the next reset on. A list holds a value for each sub-environment."""
        if isinstance(values, list | tuple):
            if len(values) != self.num_envs or any(repr(each) != repr(values[0]) for each in values):
                raise InputError(
                    f"A list for {name} must hold the same value num_envs={self.num_envs} times, since the "
                    "sub-environments are one simulation. Pass one value, or an array for one value a user."
                )
            values = values[0]
        setattr(self, checks.choice("name", name, sorted(self._all_keywords)), values)

    def render(self) -> Any:
        """Return each sub-environment's image or text in a tuple, or show the first one in a window."""
        if self.render_mode in (None, "human"):
            return self._viewer.show(self.simulation, 0)
        return tuple(self._viewer.show(self.simulation, row) for row in range(self.num_envs))

    def close_extras(self, **kwargs: object) -> None:
        """Close the figure that `render` opened, if any."""
        self._viewer.close()

    def _seeds(self, seed: Any) -> list[int | None]:
        if np.ndim(seed) == 0:
            first = checked_seed(seed)
            return [None if first is None else first + row for row in range(self.num_envs)]
        if len(seed) != self.num_envs:
            raise InputError(f"{len(seed)} seeds do not fit num_envs={self.num_envs}. Pass one, or one each.")
        return [checked_seed(each) for each in seed]

    def _set_observation_space(self) -> None:
        self.single_observation_space = self.layout.observation_space()
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)

    def _restart(self) -> tuple[Floats, GymInfo]:
        collect_from_wrappers(self, None)
        if self._prepare_episode(None):
            self._set_observation_space()
        return self._begin([None] * self.num_envs)

    def _begin(self, seeds: Sequence[int | None]) -> tuple[Floats, GymInfo]:
        following = [number + 1 for number in self._numbers] or list(range(self.num_envs))
        if None in seeds:
            self._warn_of_overlap(following)
        self._numbers = [each if seed is None else seed for seed, each in zip(seeds, following, strict=True)]
        self.simulation.reset(self.generators, self._numbers)
        return self._observations_and_info(self.simulation.blank_info())

    def _warn_of_overlap(self, following: list[int]) -> None:
        """Warn if a sub-environment goes on to its neighbour's instance while others have not yet run."""
        count = instances_of(self.simulation.channel)
        if count and self._numbers and max(following) < count and set(following) & set(self._numbers):
            warnings.warn(
                "With channel_order='in-order', a sub-environment goes on to the next instance, which "
                f"another has just run. To run each of the {count:,} once, use one environment, or reset "
                f"before each batch of episodes with the seeds 0, {self.num_envs}, and so on.",
                stacklevel=4,
            )

    def _observations_and_info(self, info: Info) -> tuple[Floats, GymInfo]:
        if self.render_mode == "human":
            self.render()
        return self.simulation.observe(), self._with_masks(info)

    def _with_masks(self, info: GymInfo) -> GymInfo:
        """Gymnasium marks which sub-environments have a key under "_key". Here they all do."""
        return info | {f"_{name}": np.ones(self.num_envs, bool) for name in info}
