"""Finds the wrappers between an agent and the simulation, in any kind of environment."""

import copy
import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import gymnasium
import numpy as np

from noma_gym import InputError
from noma_gym.actions import UsersAndWeights
from noma_gym.layout import Layout
from noma_gym.utils.types import GymSpace
from noma_gym.wrappers import DictObservation, ScoreAction, SequentialAction
from noma_gym.wrappers.score_action import score_space
from noma_gym.wrappers.sequential_action import sequential_spaces

from ..utils.seeds import VALIDATION_START

LIBRARIES = ("gymnasium.", "stable_baselines3.", "noma_gym.")
PROBED_STEPS = 3
OBSERVATION_WRAPPERS = gymnasium.ObservationWrapper | gymnasium.vector.VectorObservationWrapper
ACTION_WRAPPERS = gymnasium.ActionWrapper | gymnasium.vector.VectorActionWrapper
# What each of our own wrappers changes. A model's spaces show these, so they do not count as `Conversion`s.
OUR_WRAPPERS: dict[type, tuple[str, ...]] = {
    ScoreAction: ("action",),
    SequentialAction: ("observation", "action"),
    DictObservation: ("observation",),
}
# Stable-Baselines3's processes only say whether they have a given wrapper, so these are asked for by name.
KNOWN_WRAPPERS = (
    gymnasium.wrappers.NormalizeObservation,
    gymnasium.wrappers.RescaleObservation,
    gymnasium.wrappers.TransformObservation,
    gymnasium.wrappers.RescaleAction,
    gymnasium.wrappers.TransformAction,
)
INNER_NAMES = ("env", "venv", "par_env", "aec_env", "envs", "vec_envs")  # where libraries keep what they wrap


class Wrapping(NamedTuple):
    """The spaces that an agent sees, and the wrappers that make them differ from the plain ones."""

    layout: Layout
    observation_space: GymSpace
    action_space: GymSpace
    changes_observation: str | None  # the name of a wrapper that changes the observation
    changes_action: str | None  # the name of a wrapper that changes the action space
    view: str | None = None  # "score" or "sequential", if that wrapper of ours makes the only change

    @property
    def changer(self) -> str | None:
        """The name of a wrapper that changes the observation or the action space, or None."""
        return self.changes_observation or self.changes_action

    def without_view(self) -> "Wrapping":
        """Return the `Wrapping` of the environment inside `ScoreAction` or `SequentialAction`."""
        plain = Wrapping(self.layout, self.layout.observation_space(), self.layout.action_space(), None, None)
        return plain if self.view else self

    def require_plain(self, who: str) -> None:
        if self.changer:
            what = "observation" if self.changes_observation else "action"
            raise InputError(
                f"The wrapper {self.changer} changes this environment's {what}, and {who} needs the plain "
                "one. Use the environment without that wrapper; a trained run brings its own."
                + history_advice(self.changer)
            )


class Conversion(NamedTuple):
    """A wrapper, other than ours, that changes what an agent sees or what its action means."""

    name: str
    kind: str  # "observation" or "action"
    wrapper: Any = None  # None if it is in another process
    inside_ours: bool = False  # true if one of our wrappers changes the same thing further out


def history_advice(wrapper: str) -> str:
    """Return a sentence for an error about a frame stack, or nothing for any other `wrapper`."""
    return " For earlier reports, set csi_history in its place, with which every baseline runs." * (
        "FrameStack" in wrapper
    )


def layout_of(env: object) -> Layout:
    inner = getattr(env, "unwrapped", env)
    layout = getattr(inner, "layout", None)
    if layout is None and hasattr(inner, "get_attr"):
        has_attr = getattr(inner, "has_attr", lambda name: True)
        layout = inner.get_attr("layout")[0] if has_attr("layout") else None
    if not isinstance(layout, Layout):
        raise TypeError(
            f"{env!r} is no noma-gym environment. Make one with gymnasium.make('noma_gym:NomaWSR-v0')."
        )
    return layout


def wrapping_of(env: object) -> Wrapping:
    layout, layers = layout_of(env), list(layers_of(env))[::-1]  # from the inside out
    plain = layout.observation_space().shape, layout.action_space()
    observation = next((each for each in layers if _changes_observation(each, plain[0])), None)
    action = next((each for each in layers if _space(each, "action") != plain[1]), None)
    names = (None if each is None else type(each).__name__ for each in (observation, action))
    changes_observation, changes_action = names
    if not changes_observation:
        changes_observation = next(iter(_remote_wrappers(layers[0], gymnasium.ObservationWrapper)), None)
    spaces = _space(env, "observation"), _space(env, "action")
    view = _view(env, layout) if changes_action else None
    return Wrapping(layout, *spaces, changes_observation, changes_action, view)


def conversions_of(env: object) -> list[Conversion]:
    """List the conversions between an environment of any kind and its simulation, from the inside out."""
    layers = list(layers_of(env))[::-1]
    ours = [kind.__name__ for kind in OUR_WRAPPERS]
    found = [
        Conversion(name, kind)
        for kind, base in (("observation", gymnasium.ObservationWrapper), ("action", gymnasium.ActionWrapper))
        for name in _remote_wrappers(layers[0], base)
        if name not in ours
    ]
    for inner, layer in itertools.pairwise(layers):
        if kinds := _changed_by_ours(type(layer)):
            found = [each._replace(inside_ours=each.inside_ours or each.kind in kinds) for each in found]
        else:
            found += [Conversion(type(layer).__name__, kind, layer) for kind in _converted(layer, inner)]
    return found


def _changed_by_ours(kind: type) -> tuple[str, ...]:
    """Return what a wrapper class of ours changes, or nothing for any other class.

    A subclass counts as ours if it has not overridden the conversions.
    """
    for ours, changed in OUR_WRAPPERS.items():
        if issubclass(kind, ours) and all(
            getattr(kind, each, 0) is getattr(ours, each, 0) for each in changed
        ):
            return changed
    return ()


def _converted(layer: object, inner: object) -> Iterator[str]:
    """Yield "observation" and "action", each if this one layer changes it."""
    inner_space, outer_space = _space(inner, "observation"), _space(layer, "observation")
    if not (isinstance(inner_space, gymnasium.Space) and isinstance(outer_space, gymnasium.Space)):
        return  # PettingZoo's spaces are functions of the agent
    if _changes_observation(layer, inner_space.shape):
        yield "observation"
    if isinstance(layer, ACTION_WRAPPERS) or _space(layer, "action") != _space(inner, "action"):
        yield "action"


def _view(env: object, layout: Layout) -> str | None:
    if not layout.action.takes_wrappers:
        return None
    views = {"score": (layout.observation_space(), score_space(layout))}
    views |= {"sequential": sequential_spaces(layout)} if layout.n_cells == 1 else {}  # type: ignore[dict-item]
    for name, (observation, action) in views.items():
        if (_space(env, "observation").shape, _space(env, "action")) == (observation.shape, action):
            harmless = all(each.kind == "action" and each.inside_ours for each in conversions_of(env))
            return name if harmless else None
    return None


def _space(env: object, kind: str) -> Any:
    """Return the space of a single environment. SuperSuit's vectors keep it under the batch space's name."""
    is_vector = isinstance(env, gymnasium.vector.VectorEnv) and hasattr(env, f"single_{kind}_space")
    return getattr(env, f"single_{kind}_space" if is_vector else f"{kind}_space", None)


def layers_of(env: object) -> Iterator[Any]:
    """Yield the layers from the outside in. In a vector environment, follow the first sub-environment."""
    while env is not None:
        yield env
        env = next((each for each in map(vars(env).get, INNER_NAMES) if each is not None), None)
        env = env[0] if isinstance(env, list) else env


def _changes_observation(layer: object, plain_shape: tuple[int, ...] | None) -> bool:
    if isinstance(layer, OBSERVATION_WRAPPERS):
        return True
    if _space(layer, "observation").shape != plain_shape or vars(layer).get("norm_obs"):  # VecNormalize
        return True
    is_users = isinstance(layer, gymnasium.Wrapper) and not type(layer).__module__.startswith(LIBRARIES)
    return is_users and _probe_changes_observation(layer)


class _ObservationRecorder(gymnasium.ObservationWrapper[Any, Any, Any]):
    """Keeps the last observation that passed through it."""

    last: Any = None

    def __getattr__(self, name: str) -> Any:
        """The wrapper around it may read anything of the environment that it was made for."""
        return getattr(self.env, name)

    def observation(self, observation: object) -> Any:
        self.last = copy.deepcopy(observation)
        return observation


def _probe_changes_observation(wrapper: Any) -> bool:
    """Step a copy of a wrapper to see whether it changes observations, when its class does not tell."""
    try:
        probed = copy.deepcopy(wrapper)
    except Exception:  # it holds a file or a lock, which a wrapper of observations seldom does
        return False
    probed.env = recorder = _ObservationRecorder(probed.env)
    observation, done = probed.reset(seed=VALIDATION_START)[0], False
    for _ in range(PROBED_STEPS):
        if done or not same_values(observation, recorder.last):
            return not done
        observation, _, terminated, truncated, _ = probed.step(probed.action_space.sample())
        done = terminated or truncated
    return False


def same_values(one: Any, other: Any) -> bool:
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(same_values(one[name], other[name]) for name in one)
    return np.array_equal(one, other)


def is_reachable(innermost: object) -> bool:
    """Tell whether the innermost layer can still be queried, which ends when its processes are closed."""
    return not ("processes" in vars(innermost) and vars(innermost).get("closed"))


def _remote_wrappers(innermost: Any, base: type) -> list[str]:
    """Name the subclasses of `base` that wrap sub-environments in other processes."""
    if not is_reachable(innermost):
        return []
    if isinstance(innermost, gymnasium.vector.AsyncVectorEnv):
        spec = innermost.get_attr("spec")[0]
        load = gymnasium.envs.registration.load_env_creator
        wrappers = [load(each.entry_point) for each in (spec.additional_wrappers if spec else ())]
        return [each.__name__ for each in wrappers if isinstance(each, type) and issubclass(each, base)]
    if "remotes" not in vars(innermost) or not any(innermost.env_is_wrapped(base)):
        return []
    known = [each for each in (*KNOWN_WRAPPERS, *OUR_WRAPPERS) if issubclass(each, base)]
    found = [each for each in known if any(innermost.env_is_wrapped(each))]
    names = [each.__name__ for each in found if not any(each in other.__mro__[1:] for other in found)]
    return names or [base.__name__]


def sets_weights(action_space: GymSpace, layout: Layout) -> bool:
    """Tell whether `action_space` is the one that the task has with power_control="weighted"."""
    return layout.n_cells == 1 and bool(action_space == UsersAndWeights(layout.task.settings).space())
