"""Agents from names, files, classes and models."""

import copy
import inspect
import os
import re
import zipfile
from pathlib import Path
from typing import Any

from gymnasium.error import ResetNeeded

from noma_gym import checks
from noma_gym.layout import Layout

from .agent import Agent, Predictor
from .baselines import BASELINES, check_can_play
from .importing import users_object
from .per_point import PerPoint
from .policies.design import observed_alike
from .policies.weights import Weights, read_weights
from .storage import POINTS
from .wrapping import Wrapping, layout_of, wrapping_of

__all__ = ["PRETRAINED", "agent_from", "layout_of", "make_agent", "run_path", "source_of"]

PRETRAINED = Path(__file__).parent / "pretrained"
PRETRAINED_WEIGHTED = "pretrained-weighted"  # it needs power_control="weighted"
SHIPPED = ("pretrained", PRETRAINED_WEIGHTED)


def make_agent(name: Any, env: Any, seed: int = 0, *, unpickle: bool = False) -> Predictor:
    """An agent for `env`.

    Args:
        name: a key of `BASELINES`; "pretrained" or "pretrained-weighted"; a run's folder or its best.npz;
            an `Agent` subclass; a factory, for which `factory(env)` returns anything with `predict`;
            "module:name" for either of those; a Stable-Baselines3 model, or the pair of it and its
            `VecNormalize`; or its .zip.
        env: a Gymnasium environment or vector environment, a Stable-Baselines3 `VecEnv` or a
            `parallel_env`, with the plain action and observation.
        seed: for the `random` baseline.
        unpickle: allow a .zip. Opening one runs whatever code it holds, so do it only for a file you trust.
    """
    return agent_from(source_of(name, unpickle), env, seed)


def source_of(name: Any, unpickle: bool = False) -> Any:
    """What `agent_from` needs, with files read and names looked up, so that it can travel to a worker."""
    if isinstance(name, str | os.PathLike):
        if (path := run_path(name)) is None:
            return name if name in SHIPPED else BASELINES.get(str(name)) or users_object(str(name))
        if path.name == POINTS:
            return PerPoint.read(path.parent)
        return _archive(path, unpickle) if _is_archive(path) else read_weights(path)
    model, *statistics = name if type(name) is tuple and len(name) == 2 else [name]
    if _is_model(model):
        from .policies.models import Model

        return Model.of(model, *statistics)
    if not (hasattr(name, "predict") or callable(name)):
        raise TypeError(
            f"{name!r} is no agent. Pass a name, a folder, a factory, an Agent subclass or an object with "
            "predict; in make_agent(name, env), the name comes first."
        )
    return name


def agent_from(source: Any, env: Any, seed: int = 0) -> Predictor:
    if hasattr(env, "possible_agents"):  # PettingZoo's view; an agent takes one cell's observation too
        env = env.unwrapped.env
    wrapping = wrapping_of(env)
    if isinstance(source, str):
        source = read_weights(_pretrained(source, wrapping.layout))
    if isinstance(source, PerPoint):
        source = source.at(wrapping.layout.task.settings)
    if isinstance(source, Weights):
        from .policies.trained import TrainedAgent

        return TrainedAgent(wrapping, source)
    if isinstance(source, tuple):
        from .policies.models import ModelAgent

        return ModelAgent(wrapping, source)  # type: ignore[arg-type]
    if isinstance(source, type) and issubclass(source, Agent):
        agent: Any = _instance(source, env, wrapping, seed)
    elif isinstance(source, Agent):  # made for some other environment, whose keywords may differ
        agent = _moved(source, wrapping)
    elif isinstance(source, type) or not hasattr(source, "predict"):
        return _made_by(source, env, seed)
    else:
        agent = source
    if getattr(agent, "reads_true_state", False):
        agent.env = env
    return agent


def run_path(name: Any) -> Path | None:
    """The file behind the name of a run or a model; None for any other agent."""
    if not isinstance(name, str | os.PathLike) or name in BASELINES or name in SHIPPED:
        return None
    path = Path(name).expanduser()
    if path.exists():
        return path / (POINTS if (path / POINTS).exists() else "best.npz") if path.is_dir() else path
    if re.fullmatch(r"[\w.-]+:[\w.]+", str(name)):
        return None
    raise ValueError(
        f"{str(name)!r} is no baseline, no run's folder and no module:factory. "
        + checks.suggestion(str(name), [*BASELINES, *SHIPPED])
    )


def _pretrained(shipped: str, layout: Layout) -> Path:
    kinds = ["-network", ""] if layout.n_cells > 1 and not layout.takes_powers else [""]
    kinds = ["-weighted"] if shipped == PRETRAINED_WEIGHTED else kinds
    for name in (name + kind for name in observed_alike(layout.task) for kind in kinds):
        if (path := PRETRAINED / f"{name}.npz").exists():
            return path
    raise ValueError(
        f"No policy is shipped as {shipped!r} for the task {type(layout.task).__name__}, or for one with the "
        "same observation. Train one with noma-train."
    )


def _is_model(thing: Any) -> bool:
    libraries = ("stable_baselines3.", "sb3_contrib.")
    return hasattr(thing, "predict") and any(
        kind.__module__.startswith(libraries) for kind in type(thing).__mro__
    )


def _is_archive(path: Path) -> bool:
    if not (path.is_file() and zipfile.is_zipfile(path)):
        return False
    try:
        with zipfile.ZipFile(path) as archive:
            return {"data", "policy.pth"} <= set(archive.namelist())
    except zipfile.BadZipFile:
        return False


def _archive(path: Path, unpickle: bool) -> Any:
    if not unpickle:
        own = " This run's folder plays without that." if path.with_name("best.npz").exists() else ""
        raise ValueError(
            f"{path} is a Stable-Baselines3 model. Opening it unpickles, which runs whatever code the file "
            f"holds. If you trust it, pass --unpickle (unpickle=True in Python).{own}"
        )
    from .policies.trained import load_archive

    return load_archive(path)


def _instance(kind: type[Agent], env: Any, wrapping: Wrapping, seed: int) -> Agent:
    """A subclass takes `Agent`'s arguments, or like any factory the environment."""
    first, *others = inspect.signature(kind).parameters.values()
    takes_all = first.kind is first.VAR_POSITIONAL
    if first.name == "env" or not (takes_all or others or first.name == "layout"):
        return kind(env)
    _check_fits(kind, wrapping)
    return kind(wrapping.layout, seed) if takes_all or others else kind(wrapping.layout)


def _moved(agent: Agent, wrapping: Wrapping) -> Agent:
    _check_fits(type(agent), wrapping)
    old, new = (
        dict(each.shapes, **{"the action": each.n_places}) for each in (agent.layout, wrapping.layout)
    )
    if old != new:
        raise ValueError(
            f"This {type(agent).__name__} was made for {old}, and the environment has {new}. "
            "Pass its name, class or folder instead, so that it is made anew."
        )
    moved = copy.copy(agent)
    moved.layout = wrapping.layout
    return moved


def _check_fits(kind: type[Agent], wrapping: Wrapping) -> None:
    name = next((repr(name) for name, each in BASELINES.items() if each is kind), kind.__name__)
    wrapping.require_plain(name)
    check_can_play(name, kind, wrapping.layout.task)
    if kind.needs_network and wrapping.layout.takes_powers:
        raise ValueError(
            f"{name} sets levels, which power_control='agent' does not have. Leave that keyword out."
        )
    if kind.chooses_powers and not wrapping.layout.takes_powers:
        raise ValueError(
            f"{name} chooses the powers itself. Make its environment with power_control='agent'."
        )


def _made_by(factory: Any, env: Any, seed: int) -> Predictor:
    try:
        agent = factory(env)
    except ResetNeeded:
        raise ValueError(
            f"{getattr(factory, '__name__', factory)} reads the environment's state before any episode. "
            "Read it in predict instead, and set reads_true_state = True on the agent."
        ) from None
    if not (hasattr(agent, "predict") or type(agent) is tuple):
        name = getattr(factory, "__name__", factory)
        raise ValueError(f"{name} returned {agent!r}, which has no `predict`. Return an object that has.")
    if type(agent) is tuple or _is_model(agent):
        return make_agent(agent, env, seed)
    if getattr(factory, "reads_true_state", False) and not getattr(agent, "reads_true_state", False):
        agent.reads_true_state = True
    if getattr(agent, "reads_true_state", False) and not hasattr(agent, "env"):
        agent.env = env
    return agent
