"""The batched simulation as a `VecEnv` of Stable-Baselines3."""

import dataclasses
import time
import warnings
from typing import Any

import gymnasium
import numpy as np
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices, VecEnvStepReturn

from noma_gym import InputError
from noma_gym.envs import NomaVectorEnv
from noma_gym.envs.forwarding import ForwardsKeywords
from noma_gym.utils.types import Array, GymInfo, Keywords

from .scenario.scenario import Scenario

# The attributes and getters of `Monitor`, each with the key that it reads from an episode's record.
RECORDS = {"episode_returns": "r", "episode_lengths": "l", "episode_times": "t"}
GETTERS = {"get_episode_rewards": "r", "get_episode_lengths": "l", "get_episode_times": "t"}


class NomaVecEnv(ForwardsKeywords, VecEnv):
    """A `VecEnv` for Stable-Baselines3 that steps all its sub-environments as one batched simulation.

    It behaves as a `DummyVecEnv` over `Monitor`s does. After `seed(s)`, sub-environment i follows a single
    environment under seed s + i. The sub-environments are one simulation, so keywords change for all at once.
    Each keyword is also an attribute, and setting it holds from the next reset on.

    Args:
        env_id: the id of a noma-gym task, such as "NomaWSR-v0". It must have no wrappers.
        num_envs: the number of sub-environments.
        **keywords: the environment's keywords, as `Settings` lists them, and `render_mode`.

    Raises:
        TypeError: if the id is not that of a noma-gym task, or a keyword is unknown.
        InputError: if the id has wrappers, or a keyword's value is not allowed.

    Example:
        ```python
        envs = NomaVecEnv("NomaWSR-v0", 256, n_users=20)
        model = PPO("MlpPolicy", envs)
        ```
    """

    def __init__(self, env_id: str | Scenario, num_envs: int, **keywords: Any) -> None:
        render_mode = keywords.pop("render_mode", None)
        scenario = (env_id if isinstance(env_id, Scenario) else Scenario(env_id)).with_keywords(**keywords)
        self.envs = _native(scenario, num_envs, render_mode)
        self._began, self._total_steps = time.time(), 0
        self._returns, self._episodes = np.zeros(num_envs), list[dict[str, Any]]()
        super().__init__(
            self.envs.num_envs, self.envs.single_observation_space, self.envs.single_action_space
        )
        self._plain_space = self.observation_space
        self._forward_keywords(self.envs)

    def reset(self) -> Array:
        """Start an episode in every sub-environment, with what `seed` and `set_options` were last given.

        Returns:
            The observations (num_envs, observation size). The infos are in `reset_infos`.
        """
        if any(repr(options) != repr(self._options[0]) for options in self._options):
            raise InputError(
                "set_options gave the sub-environments different options, but they are one simulation. "
                "Pass one dictionary for all, or use make_vec_env."
            )
        observations = self._reset(self._seeds, self._options[0])
        self._reset_seeds()
        self._reset_options()
        return observations

    def step_async(self, actions: Array) -> None:
        """Keep the actions (num_envs, action size) for `step_wait` to run."""
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        """Run one slot. All episodes end together, and the next ones begin in the same step.

        Returns:
            The observations (num_envs, observation size), the float32 rewards (num_envs,), whether each
            episode ended (num_envs,), and an info for each sub-environment. At an episode's end, the info
            also has "terminal_observation" and `Monitor`'s "episode".
        """
        length = self.envs.simulation.slot + 1
        observations, rewards, terminated, truncated, info = self.envs.step(self._actions)
        self._returns += rewards
        self._total_steps += 1
        columns = {**info.get("final_info", info), "TimeLimit.truncated": truncated.tolist()}
        if "final_obs" in info:
            episode: dict[str, Any] = {"r": self._returns, "l": length, "t": time.time() - self._began}
            self._episodes.append(episode)
            rest = {"l": length, "t": round(time.time() - self._began, 6)}
            columns["episode"] = [{"r": round(each, 6), **rest} for each in episode["r"].tolist()]
            columns["terminal_observation"] = info.pop("final_obs")
            del info["final_info"]
            self._note_reset(info)
        return observations, rewards.astype(np.float32), terminated | truncated, _by_row(columns)

    def close(self) -> None:
        """Close the simulation, and its window if it has one."""
        self.envs.close()

    def get_images(self) -> list[Array | None]:
        """Return each sub-environment's RGB frame (height, width, 3), or Nones in another render mode."""
        return list(self.envs.render()) if self.render_mode == "rgb_array" else [None] * self.num_envs

    def has_attr(self, attr_name: str) -> bool:
        """Tell whether the sub-environments have an attribute or a keyword of this name."""
        return attr_name == "problem" or super().has_attr(attr_name)  # reading it needs a reset

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        """Return an attribute, such as a keyword or `problem`, for each sub-environment in `indices`."""
        return [self._of_row(attr_name, range(self.num_envs)[row]) for row in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: object, indices: VecEnvIndices = None) -> None:
        """Set a keyword, which takes effect at the next reset. An unknown name gets a warning.

        Raises:
            InputError: if `indices` leaves out a sub-environment.
        """
        self._require_all(indices, f"set {attr_name!r}")
        if not self.has_attr(attr_name):
            warnings.warn(
                f"{attr_name!r} is no keyword of the environment, so it changes nothing.", stacklevel=2
            )
        setattr(self.envs, attr_name, value)

    def env_method(
        self, method_name: str, *arguments: Any, indices: VecEnvIndices = None, **keywords: Any
    ) -> list[Any]:
        """Call a method of the sub-environments, and return its result for each one in `indices`.

        `render`, `get_wrapper_attr`, `has_wrapper_attr` and `Monitor`'s getters take any indices. Any
        other method is called once for the whole simulation.

        Raises:
            InputError: if any other method is called on only some sub-environments, or if it is `step`.
        """
        rows = list(self._get_indices(indices))
        if method_name in GETTERS or method_name == "get_total_steps":
            return [getter() for getter in self.get_attr(method_name, rows)]
        if method_name == "get_wrapper_attr":
            return self.get_attr(*arguments, indices=rows)  # type: ignore[misc]
        if method_name == "has_wrapper_attr":
            return [self.has_attr(*arguments) for _ in rows]
        if method_name == "render":
            frames = self.envs.render() or [None] * self.num_envs
            return [frames[row] for row in rows]
        self._require_all(indices, f"call {method_name!r}")
        if method_name == "set_wrapper_attr":
            self.set_attr(*arguments)
            return [True] * len(rows)
        if method_name == "reset":
            observations = self._reset([keywords.pop("seed", None)] * self.num_envs, **keywords)
            return [(observations[row], self.reset_infos[row]) for row in rows]
        if method_name == "step":
            raise InputError("env_method cannot step the sub-environments one by one. Call step(actions).")
        return [getattr(self.envs, method_name)(*arguments, **keywords)] * len(rows)

    def env_is_wrapped(
        self, wrapper_class: type[gymnasium.Wrapper[Any, Any, Any, Any]], indices: VecEnvIndices = None
    ) -> list[bool]:
        """Report a `Monitor`, whose records this class keeps, as each sub-environment's only wrapper."""
        return [wrapper_class is Monitor for _ in self._get_indices(indices)]

    def _reset(self, seeds: list[int | None], options: Keywords | None = None) -> Array:
        observations, info = self.envs.reset(seed=seeds, options=options)
        self._note_reset(info)
        return observations

    def _note_reset(self, info: GymInfo) -> None:
        self.reset_infos, self._returns = _by_row(info), np.zeros(self.num_envs)
        if self._plain_space is not self.envs.single_observation_space:  # new keywords may move its bounds
            self._plain_space = self.observation_space = self.envs.single_observation_space

    def _of_row(self, name: str, row: int) -> Any:
        envs = self.envs
        if name in RECORDS:
            values = [episode[RECORDS[name]] for episode in self._episodes]
            return [float(each[row]) for each in values] if name == "episode_returns" else values
        if name in GETTERS:
            return lambda: self._of_row(next(key for key in RECORDS if RECORDS[key] == GETTERS[name]), row)
        if name in ("total_steps", "get_total_steps"):
            return self._total_steps if name == "total_steps" else lambda: self._total_steps
        if name in ("observation_space", "action_space"):
            return getattr(envs, f"single_{name}")
        if name == "network_gain":
            return envs.network_gain[row]
        if name in ("problem", "problems"):
            cells = envs.layout.n_cells
            problems = [envs.simulation.problem(row * cells + cell) for cell in range(cells)]
            return problems[0] if name == "problem" and cells == 1 else problems
        if name in ("np_random", "np_random_seed") and envs.generators:
            return envs.generators[row] if name == "np_random" else envs.seeds[row]
        return getattr(envs, name)

    def _require_all(self, indices: VecEnvIndices, what: str) -> None:
        if set(self._get_indices(indices)) != set(range(self.num_envs)):
            raise InputError(
                f"Cannot {what} on indices={indices} alone: the sub-environments are one simulation. "
                "Leave indices out, or use make_vec_env."
            )


def _native(scenario: Scenario, num_envs: int, render_mode: str | None) -> NomaVectorEnv:
    try:
        registration = scenario.registration
    except ValueError as error:
        raise TypeError(f"{error} For other environments, use make_vec_env.") from None
    if scenario.is_wrapped or registration.views:
        names = (
            ", ".join(wrapper.__name__ for wrapper, _ in registration.wrappers)
            or "or an entry point of its own"
        )
        raise InputError(
            f"{scenario.env} has wrappers {names}, which one simulation cannot apply. Use make_vec_env."
        )
    try:
        envs = scenario.make(num_envs, autoreset_mode="same-step", render_mode=render_mode)
    except ValueError as error:  # an unknown keyword is a TypeError, as it is for gymnasium.make
        raise (error.__cause__ if isinstance(error.__cause__, TypeError) else error) from None
    envs.spec = dataclasses.replace(registration.spec, kwargs=registration.spec.kwargs | scenario.keywords)
    return envs


def _by_row(columns: GymInfo) -> list[GymInfo]:
    names = [name for name in columns if not name.startswith("_")]
    return [dict(zip(names, row, strict=False)) for row in zip(*map(columns.get, names), strict=True)]
