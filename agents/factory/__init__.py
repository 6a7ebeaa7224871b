"""Agents from names, files, classes and models.

Whatever a user passes is classified once, as a `Source`, which then builds the agent for any environment.
"""

import os
from typing import Any

from noma_gym import InputError

from ..agent import Agent, Predictor
from ..baselines import BASELINES
from ..policies.weights import Weights
from ..scenario.wrapping import layout_of
from ..utils.importing import users_object
from ..utils.torch_modules import is_torch_module
from .adapter import as_agent
from .classes import AgentClass, AgentObject
from .files import read_agent_file, run_path
from .objects import Factory, PredictorObject
from .outside.stable_baselines import Model, is_model
from .per_point import PerPoint
from .runs import Run, RunPerPoint, Shipped, StableBaselinesModel
from .shipped import PRETRAINED, SHIPPED
from .source import Source
from .views import plain_agent

__all__ = [
    "PRETRAINED",
    "Source",
    "agent_from",
    "as_agent",
    "classified",
    "layout_of",
    "make_agent",
    "run_path",
    "source_of",
]


def make_agent(name: Any, env: Any, seed: int = 0, *, unpickle: bool = False) -> Predictor:
    """Build an agent for an environment, from a name, a file, a class or a model.

    Args:
        name: A key of `BASELINES`; "pretrained" or "pretrained-weighted"; a run's folder or its best.npz;
            an `Agent` subclass; a factory, for which `factory(env)` returns anything with `predict`;
            "module:name" for either of those; a Stable-Baselines3 model, or the pair of it and its
            `VecNormalize`; its .zip; or what `as_agent` returns.
        env: A Gymnasium environment or vector environment, a Stable-Baselines3 `VecEnv` or a
            `parallel_env`, with the plain action and observation, or behind `ScoreAction` or
            `SequentialAction`.
        seed: The seed of an agent that draws numbers, such as the `random` baseline.
        unpickle: Whether to allow a .zip, and a run that names a module in its own folder. Either runs code
            that came with the file, so allow only files that you trust.

    Returns:
        An object with Stable-Baselines3's `predict`, which takes the observations of `env` and returns its
        actions.

    Raises:
        InputError: The agent cannot play in `env`.
    """
    return agent_from(source_of(name, unpickle), env, seed)


def source_of(name: Any, unpickle: bool = False) -> Any:
    """What `agent_from` needs, with files read and names looked up, so that it can travel to a worker.

    A run stays its `Weights` or its `PerPoint`, whose settings the callers read. All else is a `Source`.
    """
    if isinstance(name, str | os.PathLike):
        if (path := run_path(name)) is not None:
            name = read_agent_file(path, unpickle)
        elif name not in SHIPPED:
            given, name = name, BASELINES.get(str(name)) or users_object(str(name))
            if not (callable(name) or hasattr(name, "predict") or type(name) is tuple):
                raise InputError(f"{given} is {name!r}, which is no agent. Name a class or a factory.")
    return name if isinstance(name, Weights | PerPoint) else classified(name).current()


def agent_from(source: Any, env: Any, seed: int = 0) -> Predictor:
    """The agent for `env` of what `source_of` gave."""
    if hasattr(env, "possible_agents"):  # PettingZoo's view; an agent takes one cell's observation too
        env = env.unwrapped.env
    return classified(source).build(env, seed)


def classified(thing: Any) -> Source:
    """The source for anything that stands for an agent and needs no file read. This is the only such test."""
    if isinstance(thing, Source):
        return thing
    if isinstance(thing, str) and thing in SHIPPED:
        return Shipped(thing)
    if isinstance(thing, Weights):
        return Run(thing)
    if isinstance(thing, PerPoint):
        return RunPerPoint(thing)
    if isinstance(thing, Model):
        return StableBaselinesModel(thing)
    if isinstance(thing, type):
        return AgentClass(thing) if issubclass(thing, Agent) else Factory(thing, classified)
    model, *statistics = thing if type(thing) is tuple and len(thing) == 2 else [thing]
    if is_model(model):
        return StableBaselinesModel(Model.of(model, *statistics))
    if isinstance(thing, Agent):
        return AgentObject(plain_agent(thing))
    if hasattr(thing, "predict"):
        return PredictorObject(thing)
    if is_torch_module(thing):
        raise InputError(
            f"{type(thing).__name__} is a torch module, which does not say what its output means. Pass "
            "as_agent(module, action=...), with 'users', 'scores', 'sequential' or 'powers'."
        )
    if callable(thing):
        return Factory(thing, classified)
    raise TypeError(
        f"{thing!r} is no agent. Pass a name, a folder, a factory, an Agent subclass or an object with "
        "predict, or as_agent(function); in make_agent(name, env), the name comes first."
    )
