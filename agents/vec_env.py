"""A native Stable-Baselines3 `VecEnv`."""

from typing import Any

import gymnasium
import numpy as np
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices, VecEnvStepReturn

import noma_gym  # noqa: F401  (registers the ids)
from noma_gym.envs import NomaVectorEnv
from noma_gym.kernels import Array


class NomaVecEnv(VecEnv):
    """Stable-Baselines3's view of the batched simulation: `NomaVecEnv("NomaWSR-v0", 256, n_users=20)`.

    After `seed(s)`, sub-environment i follows a single environment under seed s + i. An episode's last
    `info` has `terminal_observation`; every `info` has `TimeLimit.truncated`.
    """

    def __init__(self, env_id: str, num_envs: int, **keywords: Any) -> None:
        envs = gymnasium.make_vec(env_id, num_envs, autoreset_mode="same-step", **keywords)
        if not isinstance(envs, NomaVectorEnv):
            raise TypeError(f"{env_id!r} is no noma-gym environment. Use make_vec_env for it.")
        self.envs = envs
        super().__init__(envs.num_envs, envs.single_observation_space, envs.single_action_space)

    def reset(self) -> Array:
        observations, info = self.envs.reset(seed=self._seeds)
        self.reset_infos = _by_row(info)
        self._reset_seeds()
        self._reset_options()
        return observations

    def step_async(self, actions: Array) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, terminated, truncated, info = self.envs.step(self._actions)
        columns = {**info.get("final_info", info), "TimeLimit.truncated": truncated.tolist()}
        if "final_obs" in info:
            columns["terminal_observation"] = info["final_obs"]
        return observations, rewards.astype(np.float32), terminated | truncated, _by_row(columns)

    def close(self) -> None:
        self.envs.close()

    def get_images(self) -> list[Array | None]:
        return list(self.envs.render()) if self.render_mode == "rgb_array" else [None] * self.num_envs

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        if attr_name == "problem":
            return [self.envs.simulation.problem(row) for row in self._get_indices(indices)]
        return [getattr(self.envs, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        self._require_all(indices, f"set {attr_name!r}")
        setattr(self.envs, attr_name, value)

    def env_method(
        self, method_name: str, *arguments: Any, indices: VecEnvIndices = None, **keywords: Any
    ) -> list[Any]:
        self._require_all(indices, f"call {method_name!r}")
        if method_name == "render":
            return list(self.envs.render() or [None] * self.num_envs)
        return [getattr(self.envs, method_name)(*arguments, **keywords)] * self.num_envs

    def env_is_wrapped(
        self, wrapper_class: type[gymnasium.Wrapper[Any, Any, Any, Any]], indices: VecEnvIndices = None
    ) -> list[bool]:
        return [False for _ in self._get_indices(indices)]

    def _require_all(self, indices: VecEnvIndices, what: str) -> None:
        if set(self._get_indices(indices)) != set(range(self.num_envs)):
            raise ValueError(
                f"Cannot {what} on indices={indices} alone: the sub-environments are one simulation. "
                "Leave indices out, or use make_vec_env."
            )


def _by_row(columns: dict[str, Any]) -> list[dict[str, Any]]:
    names = [name for name in columns if not name.startswith("_")]
    return [dict(zip(names, row, strict=False)) for row in zip(*map(columns.get, names), strict=True)]
