"""Turns the wrappers that a Stable-Baselines3 model was trained with into standalone functions."""

import copy
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import gymnasium
import numpy as np
from gymnasium import spaces

from noma_gym import InputError

from ...scenario.wrapping import Conversion, conversions_of, history_advice, layers_of, same_values

# SuperSuit's wrappers of PettingZoo environments, which may or may not change anything.
SUPERSUIT = (
    "supersuit.lambda_wrappers.observation",
    "supersuit.lambda_wrappers.action",
    "supersuit.generic_wrappers.",
)


class Converter(NamedTuple):
    """One wrapper's change of the observation or of the action."""

    name: str
    kind: str  # "observation" or "action"
    convert: Callable[[Any], Any] | None = None  # for one value or a batch; None if it cannot be applied
    inner_space: Any = None  # the space on the environment's side
    obstacle: str = ""  # why it cannot be applied


def converters_of(envs: Any, statistics: Any, steps: int) -> tuple[Converter, ...]:
    """Return a `Converter` for each wrapper of a model's `envs`, from the inside out.

    `statistics`, if given, replaces their `VecNormalize`. `steps` is the number of steps for which the model
    has learned in each environment.
    """
    found = [] if envs is None else conversions_of(envs)
    if statistics is not None:
        if not hasattr(statistics, "normalize_obs"):
            raise InputError(f"{statistics!r} is no VecNormalize. Pass the pair (model, its VecNormalize).")
        found = [each for each in found if not hasattr(type(each.wrapper), "normalize_obs")]
        found += [Conversion(type(statistics).__name__, "observation", statistics)] * statistics.norm_obs
    unknown = [type(each).__name__ for each in layers_of(envs) if type(each).__module__.startswith(SUPERSUIT)]
    if unknown := [name for name in unknown if not any(each.name == name for each in found)]:
        warnings.warn(
            f"This model learned behind SuperSuit's {', '.join(unknown)}, which is not applied here. If that "
            "changed its observations, its scores will be wrong: pass as_agent(model, transform=...).",
            stacklevel=2,
        )
    return tuple(_converter(each, steps) for each in found)


def still_needed(converters: Sequence[Converter], present: Sequence[Conversion]) -> tuple[Converter, ...]:
    """Return the `converters` that are not among the `present` wrappers. Raise if one is unusable."""
    needed: list[Converter] = []
    for kind in ("observation", "action"):
        own = [each for each in converters if each.kind == kind]
        there = [each for each in present if each.kind == kind]
        unnamed = f"{kind.capitalize()}Wrapper"  # all that is known of one in another process
        while own and there and (own[0].name == there[0].name or unnamed in (own[0].name, there[0].name)):
            own, there = own[1:], there[1:]
        for each in own:
            obstacle = f"this environment has {there[0].name} in its place" if there else each.obstacle
            if obstacle:
                raise InputError(
                    f"This model learned behind the wrapper {each.name}, which changes the {kind}, and which "
                    f"cannot be applied here, since {obstacle}. Evaluate it on an id that is registered with "
                    "its wrappers, unless they gather statistics; or do the work of all of them yourself: "
                    "as_agent(model, transform=...)." + history_advice(each.name)
                )
        needed += own
    return tuple(needed)


def warn_of_new_statistics(env: object) -> None:
    """Warn if an evaluation's `env` normalises with running statistics, which start out empty."""
    for each in conversions_of(env):
        if hasattr(each.wrapper, "obs_rms"):
            warnings.warn(
                f"This id's {each.name} starts without statistics in each episode, so a model that learned "
                "behind it will score too low. Evaluate on the id without that wrapper, and pass the model "
                "with the environment that it learned in.",
                stacklevel=2,
            )


def warn_of_bypassed_wrappers(model: object) -> None:
    """Warn if `model` was trained with wrappers, since it is about to be called without them."""
    envs = model.get_env() if hasattr(model, "get_env") else None
    if envs is not None and (names := dict.fromkeys(each.name for each in conversions_of(envs))):
        warnings.warn(
            f"This model learned behind {', '.join(names)}. With transform, or with only a method of the "
            "model, as_agent applies no wrapper. Unless you do that work yourself, pass the model alone.",
            stacklevel=3,
        )


def was_normalised(last_observation: Any, space: Any) -> bool:
    """Tell whether a model's last observation has negative values that its space does not allow."""
    if isinstance(space, spaces.Dict) and isinstance(last_observation, dict):
        return any(was_normalised(last_observation[name], space[name]) for name in space)
    bounded = isinstance(space, spaces.Box) and space.low.min() >= 0
    return bool(bounded and last_observation is not None and np.min(last_observation) < 0)


def warn_of_lost_statistics(who: str, attributes: Mapping[str, object]) -> None:
    """Warn if a model may have been trained with a `VecNormalize` that it has lost.

    Loading with env= erases the last observation, from which `was_normalised` would tell. The last raw
    observation is then the only sign. An on-policy model stores it only behind a `VecNormalize`, but an
    off-policy model always does.
    """
    if attributes.get("_last_obs") is None and attributes.get("_last_original_obs") is not None:
        history = "learned behind VecNormalize"
        if "buffer_size" in attributes:
            history = f"may have {history}, which shows only if it is loaded without env="
        warnings.warn(
            f"{who} {history}. If that normalised its observations, its scores will be wrong: pass the pair "
            "(model, its VecNormalize).",
            stacklevel=3,
        )


def _converter(conversion: Conversion, steps: int) -> Converter:
    name, kind, wrapper, inside_ours = conversion

    def refused(obstacle: str) -> Converter:
        return Converter(name, kind, obstacle=obstacle)

    if wrapper is None:
        return refused("it is in another process")
    seen = _observations_seen(vars(wrapper).get("obs_rms"))
    if steps and seen < 1:
        return refused("it is new, and lacks the statistics from the training")
    if seen < steps / 2:
        warnings.warn(
            f"The statistics of {name} rest on {seen:.0f} observations, but the model learned for {steps:,} "
            "steps. If they are not those of its training, its scores will be wrong: keep that very wrapper.",
            stacklevel=2,
        )
    if hasattr(type(wrapper), "normalize_obs"):
        return Converter(name, kind, _frozen(wrapper).normalize_obs, wrapper.observation_space)
    if inside_ours:
        return refused("it lies inside SequentialAction, ScoreAction or DictObservation")
    base = gymnasium.ObservationWrapper if kind == "observation" else gymnasium.ActionWrapper
    if not isinstance(wrapper, base) or (type(wrapper).step, type(wrapper).reset) != (base.step, base.reset):
        return refused("it does its work in step or reset")
    inner, outer = (getattr(each, f"{kind}_space") for each in (wrapper.env, wrapper))
    given = inner if kind == "observation" else outer
    try:
        convert = _RowByRow(getattr(_detached(wrapper), kind), given)
        samples = copy.deepcopy(given)
        samples.seed(0)
        first, other = samples.sample(), samples.sample()
        answers = [copy.deepcopy(convert(copy.deepcopy(each))) for each in (first, other, first)]
    except Exception:  # a user's wrapper may raise anything once its environment is gone
        return refused("it does not work apart from its environment")
    if not same_values(answers[0], answers[2]):
        return refused("it has a memory, or draws random numbers")
    return Converter(name, kind, convert, inner)


def _observations_seen(statistics: object) -> float:
    """Return the smallest count of a running mean or a dictionary of them, or infinity if there is none."""
    running = statistics.values() if isinstance(statistics, dict) else [statistics]
    return float(min((getattr(each, "count", np.inf) for each in running), default=np.inf))


def _detached(wrapper: Any) -> Any:
    """Copy a Gymnasium wrapper with its spaces, but without its environment and with frozen statistics."""
    detached = copy.deepcopy(wrapper, {id(wrapper.env): None})
    detached.observation_space, detached.action_space = wrapper.observation_space, wrapper.action_space
    if isinstance(detached, gymnasium.wrappers.NormalizeObservation):
        detached.update_running_mean = False
    return detached


def _frozen(statistics: object) -> Any:
    """Copy a `VecNormalize` without its environments, so that the copy can be pickled again."""
    # Its `__getstate__` leaves out these three, and fails without them, as in one that was itself unpickled.
    left_out: dict[str, Any] = {"venv": None, "class_attributes": {}, "returns": None}
    vars(statistics).update(left_out | vars(statistics))
    frozen = copy.deepcopy(statistics)
    vars(frozen).update(left_out)
    return frozen


@dataclass
class _RowByRow:
    """Applies a function that takes one value of `space`, either to one value or to each row of a batch."""

    function: Callable[[Any], Any]
    space: Any

    def __call__(self, values: Any) -> Any:
        if isinstance(values, dict):
            name = next(iter(values))
            if np.shape(values[name]) == self.space[name].shape:
                return self.function(values)
            values = [dict(zip(values, row, strict=True)) for row in zip(*values.values(), strict=True)]
        elif np.shape(values) == self.space.shape:
            return self.function(values)
        rows = [self.function(row) for row in values]
        if isinstance(rows[0], dict):
            return {name: np.stack([row[name] for row in rows]) for name in rows[0]}
        return np.stack(rows)
