"""The preset of NomaEnergy-v0."""

from typing import ClassVar

from noma_gym.tasks import Energy

from .base import Scenarios, ShippedPolicy
from .min_rate import MinRatePreset


class EnergyPreset(MinRatePreset):
    task_type = Energy
    name = "Energy efficiency"
    own_scenarios: ClassVar[Scenarios] = {
        "light demand": {"min_rate": 1e6},
        "heavy demand": {"min_rate": 5e6},
    }
    shipped: ClassVar = {
        "pretrained": ShippedPolicy(
            "Energy",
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
                "circuit_power": (0.1, 10.0),
                "amplifier_efficiency": (0.2, 1.0),
            },
        )
    }

    def strongest(self) -> tuple[str, ...]:
        """Name `energy-optimal` if there are no minimum rates and no pairing, since it is then exact."""
        usual = super().strongest()
        return (
            ("energy-optimal",) if usual == self.strong_baselines and not self.task.min_rate.any() else usual
        )
