"""Registers tasks with Gymnasium, so that each can be made by its id."""

from typing import Any

import gymnasium

from .utils.class_names import remember
from .utils.types import CellDefault

ENTRY_POINT = "noma_gym.envs:NomaEnv"

# The base station sees only old and noisy reports, and plans rates that can fail.
LOSSY_LINK = {"link_adaptation": "agent", "csi_delay": 4, "csi_error": 0.01, "csi_history": 12}
LOSSY_LINK |= {"cell_radius": CellDefault(1000), "speed": CellDefault(8), "episode_slots": 100}

# Each of our ids, with its task in `noma_gym.tasks` and the defaults that it changes.
BUILT_IN: dict[str, tuple[str, dict[str, Any]]] = {
    "NomaWSR-v0": ("weighted_sum_rate:WeightedSumRate", {}),
    "NomaPF-v0": ("fair_frame:FairFrame", {}),
    "NomaDeadline-v0": ("deadline:Deadline", {}),
    "NomaMinRate-v0": ("min_rate:MinRate", {}),
    "NomaEnergy-v0": ("energy:Energy", {}),
    "NomaPairing-v0": ("max_min:MaxMin", {}),
    "NomaUplink-v0": ("weighted_sum_rate:WeightedSumRate", {"direction": "uplink"}),
    "NomaNetwork-v0": ("fair_frame:FairFrame", {"n_cells": 7, "speed": 8.0, "episode_slots": 100}),
    "NomaGoodput-v0": ("weighted_sum_rate:WeightedSumRate", LOSSY_LINK),
    "NomaLossyDeadline-v0": ("deadline:Deadline", LOSSY_LINK | {"offered_rate": 25e6}),
}


def register_task(env_id: str, task: str | type, **keywords: object) -> None:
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


def register_built_in() -> None:
    """Register the ids in `BUILT_IN`, as importing `noma_gym` does."""
    for env_id, (task, keywords) in BUILT_IN.items():
        register_task(env_id, f"noma_gym.tasks.{task}", **keywords)
