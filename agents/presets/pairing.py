"""The preset of NomaPairing-v0."""

from typing import ClassVar

from noma_gym.tasks import MaxMin

from .base import GENERAL_SCENARIOS, Preset, Scenarios, ShippedPolicy, is_as_designed

# Every user needs a place, so the users and the subcarriers change together.
SCENARIOS: Scenarios = {
    "default": {},
    "few users": {"n_users": 4, "n_subcarriers": 2},
    "many users": {"n_users": 30, "n_subcarriers": 15},
    "spare places": {"n_subcarriers": 8},
    **{
        name: GENERAL_SCENARIOS[name]
        for name in ("low SNR", "high SNR", "wide cell", "old reports", "small residual")
    },
    "no shadowing": {"shadowing_db": 0},
}


class PairingPreset(Preset):
    task_type = MaxMin
    name = "Max-min pairing"
    shipped: ClassVar = {
        "pretrained": ShippedPolicy(
            "MaxMin",
            {
                "total_power_dbm": (25.0, 40.0),
                "cell_radius": (150.0, 350.0),
                "shadowing_db": (0.0, 8.0),
                "speed": (0.0, 30.0),
                "episode_slots": (1, 100),
            },
        )
    }

    def strongest(self) -> tuple[str, ...]:
        """Name `max-min-optimal` if the subcarriers have no power caps, since it is then exact."""
        is_exact = is_as_designed(self.task) and self.task.settings.subcarrier_power is None
        return ("max-min-optimal",) if is_exact else super().strongest()

    @property
    def suite(self) -> Scenarios:
        return SCENARIOS
