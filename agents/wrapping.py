"""What lies between an agent and the simulation, in any kind of environment that holds one of ours."""

import copy
from collections.abc import Iterator
from typing import Any, NamedTuple

import gymnasium
import numpy as np

from noma_gym.layout import Layout
from noma_gym.weighted_layout import WeightedLayout

from .seeds import VALIDATION_START

LIBRARIES = ("gymnasium.", "stable_baselines3.", "noma_gym.")
PROBED_STEPS = 3


class Wrapping(NamedTuple):
    """An environment as its agent meets it."""

    layout: Layout
    observation_space: gymnasium.Space[Any]
    action_space: gymnasium.Space[Any]
    changes_observation: str | None  # the name of a wrapper that does
    changes_action: str | None  # the name of one that changes the action's space

    @property
    def changer(self) -> str | None:
        return self.changes_observation or self.changes_action

    def require_plain(self, who: str) -> None:
        if self.changer:
            what = "observation" if self.changes_observation else "action"
            raise ValueError(
                f"The wrapper {self.changer} changes this environment's {what}, and {who} needs the plain "
                "one. Use the environment without that wrapper; a trained run brings its own."
            )


def layout_of(env: Any) -> Layout:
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


def wrapping_of(env: Any) -> Wrapping:
    layout, layers = layout_of(env), list(_layers(env))[::-1]  # from the inside out
    plain = layout.observation_space().shape, layout.action_space()
    observation = next((each for each in layers if _changes_observation(each, plain[0])), None)
    action = next((each for each in layers if _space(each, "action") != plain[1]), None)
    names = (None if each is None else type(each).__name__ for each in (observation, action))
    changes_observation, changes_action = names
    remote = None if changes_observation else _remote_observation_wrapper(layers[0])
    spaces = _space(env, "observation"), _space(env, "action")
    return Wrapping(layout, *spaces, changes_observation or remote, changes_action)


def _space(env: Any, kind: str) -> Any:
    return getattr(
        env, f"single_{kind}_space" if isinstance(env, gymnasium.vector.VectorEnv) else f"{kind}_space"
    )


def _layers(env: Any) -> Iterator[Any]:
    """The wrappers from the outside in, through the first sub-environment of a vector of them."""
    while env is not None:
        yield env
        own = vars(env)
        first = own["envs"][0] if isinstance(own.get("envs"), list) else None
        env = next((each for each in (own.get("env"), own.get("venv"), first) if each is not None), None)


def _changes_observation(layer: Any, plain_shape: Any) -> bool:
    if isinstance(layer, gymnasium.ObservationWrapper | gymnasium.vector.VectorObservationWrapper):
        return True
    if _space(layer, "observation").shape != plain_shape or vars(layer).get("norm_obs"):  # VecNormalize
        return True
    is_users = isinstance(layer, gymnasium.Wrapper) and not type(layer).__module__.startswith(LIBRARIES)
    return is_users and _shows_something_else(layer)


def _shows_something_else(wrapper: Any) -> bool:
    """Try a copy of a wrapper whose class does not tell."""
    try:
        twin = copy.deepcopy(wrapper)
    except Exception:  # it holds a file or a lock, which a wrapper of observations seldom does
        return False
    observation, done = twin.reset(seed=VALIDATION_START)[0], False
    for _ in range(PROBED_STEPS):
        if done or not np.array_equal(observation, twin.unwrapped.simulation.observe()[0]):
            return not done
        observation, _, terminated, truncated, _ = twin.step(twin.action_space.sample())
        done = terminated or truncated
    return False


def _remote_observation_wrapper(innermost: Any) -> str | None:
    """Sub-environments in other processes can only be asked."""
    if isinstance(innermost, gymnasium.vector.AsyncVectorEnv):
        spec = innermost.get_attr("spec")[0]
        for each in spec.additional_wrappers if spec else ():
            wrapper = gymnasium.envs.registration.load_env_creator(each.entry_point)
            if isinstance(wrapper, type) and issubclass(wrapper, gymnasium.ObservationWrapper):
                return str(each.name)
    elif hasattr(innermost, "remotes") and any(innermost.env_is_wrapped(gymnasium.ObservationWrapper)):
        return "ObservationWrapper"
    return None


def sets_weights(action_space: Any, layout: Layout) -> bool:
    """Whether this is the action that the task of `layout` has with power_control="weighted"."""
    return layout.n_cells == 1 and bool(action_space == WeightedLayout(layout.task).action_space())
