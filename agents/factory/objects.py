"""Sources for a user's own objects with `predict`, and for the factories that make them."""

import functools
import inspect
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from gymnasium.error import ResetNeeded

from noma_gym import InputError
from noma_gym.layout import Layout

from ..agent import Predictor
from ..scenario.wrapping import layout_of
from .outside.stable_baselines import is_model
from .source import Needs, ObjectSource, Source, with_env

USE_AS_AGENT = "If it is a function of the observation, pass as_agent(function) instead."


class PredictorObject(ObjectSource):
    """An object with `predict`, which is run as it is."""

    def build(self, env: Any, seed: int) -> Predictor:
        layout_of(env)  # which refuses an environment that is not ours
        return with_env(self.agent, env)

    def needs(self, layout: Layout) -> Needs:
        return Needs.declared_by(self.agent)


@dataclass
class Factory(Source):
    """A function or a class that takes the environment. `classify` gives the source of a model it returns."""

    make: Callable[[Any], Any]
    classify: Callable[[Any], Source]

    def build(self, env: Any, seed: int) -> Predictor:
        layout_of(env)  # which refuses an environment that is not ours
        name = getattr(self.make, "__name__", self.make)
        try:
            agent = self.make(env)
        except ResetNeeded:
            raise InputError(
                f"{name} reads the environment's state before any episode. "
                "Read it in predict instead, and set reads_true_state = True on the agent."
            ) from None
        except Exception as error:
            if _asks_for_env(self.make):
                raise
            raise InputError(
                f"{name} was called as a factory, with the environment, and raised {type(error).__name__}: "
                f"{error}. {USE_AS_AGENT}"
            ) from error
        is_pair = type(agent) is tuple and len(agent) == 2 and is_model(agent[0])
        if is_pair or is_model(agent) or isinstance(agent, Source):
            return self.classify(agent).build(env, seed)
        if not hasattr(agent, "predict"):
            raise InputError(
                f"{name} was called as a factory, with the environment, and what it returned "
                f"({type(agent).__name__}) has no `predict`. Return an object that has, or as_agent(model). "
                f"{USE_AS_AGENT}"
            )
        if getattr(self.make, "reads_true_state", False) and not getattr(agent, "reads_true_state", False):
            agent.reads_true_state = True
        return agent if hasattr(agent, "env") else with_env(agent, env)

    def needs(self, layout: Layout) -> Needs:
        return Needs.declared_by(self.make)


def is_users_factory(thing: Any) -> bool:
    """Tell whether a stored name may stand for `thing` as an agent, before anything calls it.

    A function or class must take the environment as its one argument, and be no part of Python's own library.
    """
    if isinstance(thing, Source | tuple) or hasattr(thing, "predict"):
        return True
    function = thing.func if isinstance(thing, functools.partial) else thing
    if (getattr(function, "__module__", None) or "builtins").partition(".")[0] in sys.stdlib_module_names:
        return False
    try:
        inspect.signature(thing).bind(None)
    except (TypeError, ValueError):
        return False
    return True


def _asks_for_env(factory: Callable[..., object]) -> bool:
    """Tell whether the first argument is named as an environment, which shows that it is a factory."""
    try:
        return "env" in next(iter(inspect.signature(factory).parameters), "").lower()
    except (TypeError, ValueError):  # compiled code may have no signature
        return False
