"""Agents from names, files, classes and models.

Whatever a user passes is classified once, as a `Source`, which then builds the agent for any environment.
"""

import os
from typing import Any

from noma_gym import InputError

from ..agent import Agent, Predictor
from ..baselines import BASELINES, name_of
from ..policies.weights import Weights
from ..scenario.wrapping import layout_of
from ..utils.importing import users_object
from ..utils.torch_modules import is_torch_module
from .adapter import as_agent
from .classes import AgentClass, AgentObject
from .files import read_agent_file, run_path
from .objects import Factory, PredictorObject
from .outside.stable_baselines import Model, is_model
from .predicting import Predicting
from .runs import Run, Shipped, StableBaselinesModel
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
    "with_prediction",
]


def make_agent(name: object, env: Any, seed: int = 0, *, unpickle: bool = False) -> Predictor:
    """Build an agent for an environment, from a name, a file, a class or a model.

    Args:
        name: A key of `BASELINES`; "pretrained" or "pretrained-weighted"; a run's folder or its best.npz;
            an `Agent` subclass; a factory, for which `factory(env)` returns anything with `predict`;
            "module:name" for either of those; a Stable-Baselines3 model, or the pair of it and its
            `VecNormalize`; its .zip; or what `as_agent` or `with_prediction` returns.
        env: A Gymnasium environment or vector environment, a Stable-Baselines3 `VecEnv` or a
            `parallel_env`, with the plain action and observation, or behind `ScoreAction` or
            `SequentialAction`.
        seed: The seed of an agent that draws numbers, such as the `random` baseline.
        unpickle: Whether to allow a .zip, and a run that names a module in its own folder. Either runs code
            that came with the file, so allow only files that you trust. The folder must also be on the
            Python path.

    Returns:
        An object with Stable-Baselines3's `predict`, which takes the observations of `env` and returns its
        actions.

    Raises:
        InputError: The agent cannot run in `env`.
    """
    return agent_from(source_of(name, unpickle), env, seed)


def with_prediction(agent: object, quantile: float | None = None, *, unpickle: bool = False) -> Source:
    """Put the predictor of best-rule in front of an agent, which then sees predicted gains.

    The predictor is fitted on validation episodes of whichever environment the agent runs in. Where the
    reports are exact, it changes nothing.

    Args:
        agent: Anything that `make_agent` takes.
        quantile: With None, the agent sees the geometric mean of what each gain may be. With 0.1, say, it
            sees the gain that is exceeded nine times in ten, which is a margin.
        unpickle: As for `make_agent`.

    Returns:
        What `evaluate` and `make_agent` take as an agent.
    """
    name = agent if isinstance(agent, str | os.PathLike) else getattr(agent, "__name__", type(agent).__name__)
    return Predicting(source_of(agent, unpickle), str(name), quantile)


def source_of(name: object, unpickle: bool = False) -> Source:
    """Turn anything that `make_agent` takes into a source, with its files read and its names looked up."""
    if isinstance(name, Source):
        return name.current()
    if path := run_path(name):
        return read_agent_file(path, unpickle).named(str(path.resolve()), None, path)
    source = classified(_looked_up(str(name)) if isinstance(name, str | os.PathLike) else name)
    return source.current().named(name if isinstance(name, str) else None, name_of(name), None)


def agent_from(source: Source, env: Any, seed: int = 0) -> Predictor:
    """Build the agent of a source for any view of an environment."""
    if hasattr(env, "possible_agents"):  # PettingZoo's view; an agent takes one cell's observation too
        env = env.unwrapped.env
    return source.build(env, seed)


def _looked_up(name: str) -> object:
    """Return the class, factory or object that a baseline's name or a "module:name" stands for."""
    if name in SHIPPED:
        return name
    found = BASELINES.get(name) or users_object(name)
    if not (callable(found) or hasattr(found, "predict") or type(found) is tuple):
        raise InputError(f"{name} is {found!r}, which is no agent. Name a class or a factory.")
    return found


def classified(thing: Any) -> Source:
    """Choose the kind of source for anything that stands for an agent and needs no file read."""
    if isinstance(thing, Source):
        return thing
    if isinstance(thing, str) and thing in SHIPPED:
        return Shipped(thing)
    if isinstance(thing, Weights):
        return Run(thing)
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
