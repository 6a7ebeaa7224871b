"""Registers tasks with Gymnasium, so that each can be made by its id."""

from typing import Any

import gymnasium

from .utils.class_names import remember

ENTRY_POINT = "noma_gym.envs:NomaEnv"


def register_task(env_id: str, task: str | type, **keywords: Any) -> None:
    """Give a task an id that `gymnasium.make` and `gymnasium.make_vec` accept.

    Args:
        env_id: the new id, such as "MyTask-v0".
        task: a subclass of `noma_gym.tasks.Task`, or its name as "module:Class". A name is imported
            only when an environment is made.
        **keywords: the id's defaults for keywords of the task's settings. They are checked when an
            environment is made, and those passed to `make` take their place.
    """
    gymnasium.register(
        env_id,
        entry_point=ENTRY_POINT,
        vector_entry_point="noma_gym.envs:NomaVectorEnv",
        kwargs={"task": task if isinstance(task, str) else remember(task), **keywords},
    )
