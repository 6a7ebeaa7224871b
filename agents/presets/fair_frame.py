"""The preset of NomaPF-v0."""

from typing import ClassVar

from noma_gym.tasks import FairFrame

from .base import MOST_PLACES, Preset, Scenarios, ShippedPolicy


class FairFramePreset(Preset):
    task_type = FairFrame
    name = "Fair frame"
    policy = "set"
    strong_baselines = ("planner", "optimal")
    own_scenarios: ClassVar[Scenarios] = {"fast users": {"speed": 30}, "long frame": {"episode_slots": 60}}
    shipped: ClassVar = {
        "pretrained": ShippedPolicy(
            "FairFrame",
            {
                "n_users": (4, 20),
                "n_subcarriers": (10, 32),
                "total_power_dbm": (20.0, 40.0),
                "cell_radius": (150.0, 400.0),
                "speed": (0.0, 30.0),
                "episode_slots": (10, 60),
            },
        )
    }

    @property
    def search_may_win(self) -> bool:
        """Whether the frame is crowded. The planner's targets, which share time freely, then mislead it."""
        return self.task.settings.n_users > self.task.settings.n_subcarriers

    def quick_form(self) -> str | None:
        return (
            "utility" if self.has_own_reward and self.task.settings.max_multiplexed <= MOST_PLACES else None
        )
