"""The policies that ship with the package, and a warning where one has not been shown to hold."""

import reprlib
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from noma_gym import InputError
from noma_gym.actions import UsersAndCaps
from noma_gym.layout import Layout
from noma_gym.settings import IN_DBM, Settings
from noma_gym.tasks import Task
from noma_gym.utils.quantities import assignment, is_number

from ..policies.design import gives_action, observed_alike
from ..policies.weights import Weights, read_weights
from ..presets import PRESETS, Preset
from ..presets.base import ShippedPolicy
from ..scenario.scenario import Scenario
from ..scenario.variants import keywords_of

PRETRAINED = Path(__file__).parent.parent / "pretrained"
PRETRAINED_WEIGHTED = "pretrained-weighted"  # it needs power_control="weighted"
SHIPPED = ("pretrained", PRETRAINED_WEIGHTED)

# These change nothing that a policy meets, or say only how another keyword is to be read.
HARMLESS = ("track_optimum", "tolerance", "ftpc_decay", *IN_DBM, "delay_taps")


def shipped_weights(name: str, layout: Layout) -> Weights:
    """Read the policy that ships under `name` for this task, or for one with the same observation."""
    direction = layout.task.settings.direction
    for_networks = [True, False] if isinstance(layout.action, UsersAndCaps) else [False]
    presets = (
        preset
        for task_name in observed_alike(layout.task)
        for is_network in for_networks
        for preset in PRESETS
        if (preset.task_type.__name__, preset.is_network) == (task_name, is_network)
        and preset.direction == direction
        and name in preset.shipped
    )
    if (preset := next(presets, None)) is None:
        raise InputError(
            f"No policy is shipped as {name!r} for the task {type(layout.task).__name__}, or for one with "
            f"the same observation, with direction={direction!r}. Train one for it."
        )
    weights = read_weights(PRETRAINED / f"{preset.shipped[name].file}.npz")
    if layout.action.is_assignment and not gives_action(weights.trained_on, layout):
        raise InputError(
            f"{name!r} for the task {type(layout.task).__name__} learned to put a user on several "
            "subcarriers, which pairing=True forbids. Train a policy with that keyword, or play best-rule."
        )
    return weights


def warn_if_unproven(weights: Weights, task: Task) -> None:
    """Warn if `weights` are a shipped policy's, and that has not been shown to hold for `task`."""
    for preset in PRESETS:
        for name, policy in preset.shipped.items():
            if weights.path == PRETRAINED / f"{policy.file}.npz" and (
                doubts := _doubts(preset, policy, weights, task)
            ):
                warnings.warn(
                    f"{name} has not been shown to hold {'; or '.join(doubts)}. It may be far under "
                    "best-rule: compare the two, or train a policy for these settings.",
                    stacklevel=2,
                )


def _doubts(preset: type[Preset], policy: ShippedPolicy, weights: Weights, task: Task) -> list[str]:
    trained = _values(Scenario(weights.config["env"], weights.config["keywords"]).description.task)
    doubts = [] if type(task) is preset.task_type else [f"in the task {type(task).__name__}"]
    for keyword, value in _values(task).items():
        if keyword not in trained or np.array_equal(value, trained[keyword]):
            continue
        if keyword == "channels":
            doubts.append("with channels of your own")
            continue
        holds = policy.holds.get(keyword, [])
        if isinstance(holds, tuple):
            is_held = is_number(value) and holds[0] - 1e-9 <= value <= holds[1] + 1e-9
            shown = f"{'with one value for all, ' * bool(np.ndim(value))}from {holds[0]:g} to {holds[1]:g}"
        else:
            is_held = any(np.array_equal(value, each) for each in holds)
            shown = "at " + " and ".join(map(str, [trained[keyword], *holds]))
        if not is_held:
            brief = value if np.ndim(value) == 0 else reprlib.repr(np.ravel(value).tolist())
            doubts.append(f"at {assignment(keyword, brief)} (only {shown})")
    return doubts


def _values(task: Task) -> dict[str, Any]:
    """The keywords, in a form in which those that mean the same are equal."""
    settings: Settings = task.settings
    names = (
        name for name in keywords_of(settings) if name not in HARMLESS and not name.startswith("channel_")
    )
    is_own_rule = settings.power_control in ("agent", "weighted")  # which then serves those who name users
    return {name: getattr(settings, name) for name in names} | {
        **{name: np.round(dbm, 9).tolist() for name, dbm in settings.budget_in_dbm.items()},
        "power_control": task.baselines_rule if is_own_rule else settings.power_control,
        "channels": settings.channels is not None,
    }
