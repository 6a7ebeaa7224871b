"""The preset of NomaMinRate-v0."""

from typing import ClassVar

from noma_gym.tasks import MinRate
from noma_gym.utils.types import Floats

from .base import Preset, Scenarios, ShippedPolicy

TRAINING = {
    "timesteps": 1_200_000,
    "in_turn": True,
    "group": 16,
    "ent_coef": 0.001,
    "learning_rate": 1.2e-2,
    "validation_episodes": 50,
}


class MinRatePreset(Preset):
    task_type = MinRate
    task: MinRate
    name = "Minimum rates"
    policy = "set"
    strong_baselines = ("search",)
    own_scenarios: ClassVar[Scenarios] = {
        "equal weights": {"weights": "equal", "min_rate": 1e6},
        "light demand": {"min_rate": 1e6},
        "heavy demand": {"min_rate": 8e6},
    }
    shipped: ClassVar = {
        "pretrained": ShippedPolicy(
            "MinRate",
            {
                "n_users": (8, 10),
                "n_subcarriers": (10, 16),
                "total_power_dbm": (30.0, 50.0),
                "cell_radius": (100.0, 250.0),
                "min_rate": (1e6, 5e6),
                "episode_slots": (10, 100),
            },
        )
    }

    @property
    def demands(self) -> Floats:
        return self.task.min_rate

    def hyperparameters(self) -> dict[str, float]:
        return TRAINING if self.demands.any() else {}
