"""What is known about each built-in task: its strong baselines, suite, training defaults and policies."""

from noma_gym.tasks import Task

from .base import SUITE_VERSION, Preset, optimal_is_the_ceiling
from .deadline import DeadlinePreset
from .energy import EnergyPreset
from .fair_frame import FairFramePreset
from .min_rate import MinRatePreset
from .network import NetworkPreset
from .pairing import PairingPreset
from .uplink import UplinkDeadlinePreset, UplinkFairFramePreset, UplinkPreset
from .weighted_sum_rate import WeightedSumRatePreset

__all__ = [
    "PRESETS",
    "SUITE_VERSION",
    "Preset",
    "optimal_is_the_ceiling",
    "preset_for",
    "training_preset_for",
]

PRESETS: tuple[type[Preset], ...] = (
    WeightedSumRatePreset,
    FairFramePreset,
    DeadlinePreset,
    MinRatePreset,
    EnergyPreset,
    NetworkPreset,
    PairingPreset,
    UplinkPreset,
    UplinkFairFramePreset,
    UplinkDeadlinePreset,
)


def preset_for(task: Task) -> Preset:
    """Return the preset of a built-in task. Any other task, a subclass included, gets the general one."""
    for preset in _in_direction_of(task):
        if type(task) is preset.task_type and preset.is_network == (task.settings.n_cells > 1):
            return preset(task)
    return Preset(task)


def training_preset_for(task: Task) -> Preset:
    """Return the preset of the nearest built-in task, since a subclass trains much as its parent does."""
    by_type = {preset.task_type: preset for preset in _in_direction_of(task) if not preset.is_network}
    return next((by_type[kind] for kind in type(task).__mro__ if kind in by_type), Preset)(task)


def _in_direction_of(task: Task) -> list[type[Preset]]:
    return [preset for preset in PRESETS if preset.direction == task.settings.direction]
