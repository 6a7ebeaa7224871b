"""Gymnasium ids for tasks."""

from typing import TYPE_CHECKING

import gymnasium

if TYPE_CHECKING:
    from .tasks import Task


def register_task(env_id: str, task: "str | type[Task]") -> None:
    """Give a task (a class, or "module:Class") an id for `gymnasium.make` and `gymnasium.make_vec`."""
    gymnasium.register(
        env_id,
        entry_point="noma_gym.envs:NomaEnv",
        vector_entry_point="noma_gym.envs:NomaVectorEnv",
        kwargs={"task": task},
    )
