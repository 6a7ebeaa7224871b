"""The preset of NomaWSR-v0."""

from typing import ClassVar

from noma_gym.tasks import WeightedSumRate

from .base import Preset, ShippedPolicy


class WeightedSumRatePreset(Preset):
    task_type = WeightedSumRate
    name = "Weighted sum-rate"
    policy = "set"
    shipped: ClassVar = {
        "pretrained": ShippedPolicy(
            "WeightedSumRate",
            {
                "n_users": (2, 40),
                "n_subcarriers": (2, 32),
                "total_power_dbm": (0.0, 50.0),
                "cell_radius": (100.0, 1000.0),
                "bandwidth": (1e6, 2e7),
                "shadowing_db": (0.0, 12.0),
                "speed": (0.0, 30.0),
                "delay_spread": (0.0, 1e-6),
                "episode_slots": (1, 100),
                "weights": ["equal"],
            },
        )
    }

    def quick_form(self) -> str | None:
        return "shortlist" if self.has_own_reward and self.task.is_slot_optimum_a_ceiling else None
