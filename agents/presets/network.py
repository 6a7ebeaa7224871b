"""The preset of NomaNetwork-v0."""

from typing import ClassVar

from noma_gym.tasks import FairFrame

from .base import Preset, Scenarios, ShippedPolicy


class NetworkPreset(Preset):
    task_type = FairFrame
    is_network = True
    name = "Fair rates in a network"
    policy = "set"
    strong_baselines = ("pricing", "optimal", "soft-reuse", "planner")
    own_scenarios: ClassVar[Scenarios] = {
        "fast users": {"speed": 30},
        "still users": {"speed": 0},
        "Rician fading": {"rician_k": 10, "speed": 30},
    }
    shipped: ClassVar = {
        "pretrained": ShippedPolicy(
            "FairFrame-network",
            {
                "n_users": (4, 20),
                "n_subcarriers": (3, 20),
                "total_power_dbm": (20.0, 50.0),
                "cell_radius": (100.0, 500.0),
                "speed": (3.0, 15.0),
                "episode_slots": (20, 200),
                "n_cells": [19],
            },
        )
    }
