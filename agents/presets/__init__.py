"""What is known about each built-in task: its strong baselines, suite, training defaults and policies."""

from noma_gym.tasks import Task

from .base import SUITE_VERSION, Preset, optimal_is_the_ceiling
from .deadline import DeadlinePreset
from .energy import EnergyPreset
from .fair_frame import FairFramePreset
from .goodput import GoodputPreset, LossyDeadlinePreset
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
    "presets_that_apply",
    "training_preset_for",
]

PRESETS: tuple[type[Preset], ...] = (
    GoodputPreset,
    LossyDeadlinePreset,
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
    for preset in presets_that_apply(task):
        if type(task) is preset.task_type and preset.is_network == (task.settings.n_cells > 1):
            return preset(task)
    return Preset(task)


def training_preset_for(task: Task) -> Preset:
    """Return the preset of the nearest built-in task, since a subclass trains much as its parent does."""
    by_type = {
        preset.task_type: preset for preset in reversed(presets_that_apply(task)) if not preset.is_network
    }
    return next((by_type[kind] for kind in type(task).__mro__ if kind in by_type), Preset)(task)


def presets_that_apply(task: Task) -> list[type[Preset]]:
    """List the presets for the task's direction and link. Of two for one task, the first is the nearer."""
    settings = task.settings
    in_direction = (preset for preset in PRESETS if preset.direction == settings.direction)
    return [
        preset for preset in in_direction if settings.link_adaptation == "agent" or not preset.sets_margins
    ]
