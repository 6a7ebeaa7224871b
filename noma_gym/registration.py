"""Gymnasium ids for tasks."""

from typing import Any

import gymnasium

from .naming import Named

ENTRY_POINT = "noma_gym.envs:NomaEnv"


def register_task(env_id: str, task: str | type, **keywords: Any) -> None:
    """Give a task (a class, or "module:Class") an id for `gymnasium.make` and `gymnasium.make_vec`.

    `keywords` become the id's defaults.
    """
    gymnasium.register(
        env_id,
        entry_point=ENTRY_POINT,
        vector_entry_point="noma_gym.envs:NomaVectorEnv",
        kwargs={"task": task if isinstance(task, str) else Named(task), **keywords},
    )
