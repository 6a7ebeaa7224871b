"""The preset of NomaDeadline-v0."""

from typing import Any, ClassVar

from noma_gym.tasks import Deadline

from .base import MOST_PLACES, Preset, Scenarios, ShippedPolicy

VALIDATED_RANGES: dict[str, tuple[float, float] | list[Any]] = {  # for both shipped policies
    "n_users": (5, 20),
    "n_subcarriers": (8, 32),
    "total_power_dbm": (25.0, 40.0),
    "cell_radius": (150.0, 300.0),
    "speed": (3.0, 30.0),
    "offered_rate": (5e7, 1e8),
    "episode_slots": (20, 1000),
}


class DeadlinePreset(Preset):
    task_type = Deadline
    name = "Deadline traffic"
    policy = "set"
    strong_baselines = ("urgency-weighted", "urgency", "backlog", "optimal")
    drop_weight = 0.6
    own_scenarios: ClassVar[Scenarios] = {
        "light demand": {"offered_rate": 50e6},
        "heavy demand": {"offered_rate": 120e6},
    }
    shipped: ClassVar = {
        "pretrained": ShippedPolicy("Deadline", VALIDATED_RANGES),
        "pretrained-weighted": ShippedPolicy("Deadline-weighted", VALIDATED_RANGES),
    }

    def quick_form(self) -> str | None:
        return (
            "utility" if self.has_own_reward and self.task.settings.max_multiplexed <= MOST_PLACES else None
        )
