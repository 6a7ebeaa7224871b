"""Agents by name."""

import os
import re
from pathlib import Path
from typing import Any

from noma_gym import checks
from noma_gym.layout import Layout

from .agent import Agent, Predictor
from .baselines import BASELINES, baselines_for
from .importing import users_module

PRETRAINED = Path(__file__).parent / "pretrained"


def make_agent(name: str | os.PathLike[str], env: Any, seed: int = 0) -> Predictor:
    """An agent for `env`.

    Args:
        name: a key of `BASELINES`; "pretrained"; a run's folder or its best.npz; or "module:factory",
            where `factory(env)` returns anything with `predict`.
        env: a Gymnasium environment or vector environment, or a Stable-Baselines3 `VecEnv`, with the
            plain action and observation.
        seed: for the `random` baseline.
    """
    layout = layout_of(env)
    if isinstance(name, str) and name in BASELINES:
        return _baseline(name, layout, seed)
    path = weights_path(name, layout)
    if path is None:
        return _users_own(str(name), env)
    from .policies.trained import TrainedAgent

    return TrainedAgent.load(path, layout)


def weights_path(name: str | os.PathLike[str], layout: Layout) -> Path | None:
    """The file of a trained agent's weights; None for a baseline or a factory."""
    if name == "pretrained":
        path = PRETRAINED / f"{type(layout.task).__name__}.npz"
        if not path.exists():
            raise ValueError(f"No policy is shipped for the task {path.stem}. Train one with noma-train.")
        return path
    return run_path(name)


def run_path(name: str | os.PathLike[str]) -> Path | None:
    """The weights behind the name of a run; None for any other agent's name."""
    if name in BASELINES or name == "pretrained":
        return None
    if not isinstance(name, str | os.PathLike):
        raise TypeError(f"{name!r} is no agent's name. Call make_agent(name, env), with the name first.")
    path = Path(name).expanduser()
    if path.exists():
        return path / "best.npz" if path.is_dir() else path
    if re.fullmatch(r"[\w.]+:\w+", str(name)):
        return None
    raise ValueError(
        f"{str(name)!r} is no baseline, no run's folder and no module:factory. "
        + checks.suggestion(str(name), [*BASELINES, "pretrained"])
    )


def layout_of(env: Any) -> Layout:
    """The layout of any kind of environment that holds one of ours."""
    inner = getattr(env, "unwrapped", env)
    layout = getattr(inner, "layout", None)
    if layout is None and hasattr(inner, "get_attr"):
        has_attr = getattr(inner, "has_attr", lambda name: True)
        layout = inner.get_attr("layout")[0] if has_attr("layout") else None
    if not isinstance(layout, Layout):
        raise TypeError(
            f"{env!r} is no noma-gym environment. Make one with gymnasium.make('noma_gym:NomaWSR-v0')."
        )
    for kind, size in ("action", layout.action_size), ("observation", layout.observation_size):
        space = getattr(env, f"single_{kind}_space", None) or getattr(env, f"{kind}_space")
        if space.shape != (size,) or (kind == "action" and space.dtype.kind != "i"):
            raise ValueError(
                f"A wrapper has changed this environment's {kind} space. Pass the plain environment: "
                "a trained run brings its own wrapper."
            )
    return layout


def _baseline(name: str, layout: Layout, seed: int) -> Agent:
    kind = BASELINES[name]
    if not isinstance(layout.task, kind.task_type):
        raise ValueError(
            f"{name!r} plays only the {kind.task_type.__name__} task, and this is "
            f"{type(layout.task).__name__}. Choose from: {', '.join(baselines_for(layout.task))}."
        )
    return kind(layout, seed)


def _users_own(name: str, env: Any) -> Predictor:
    module_name, factory_name = name.split(":")
    module = users_module(name)
    if not callable(getattr(module, factory_name, None)):
        raise ValueError(f"{module_name} has no function {factory_name!r}. Define {factory_name}(env) in it.")
    agent: Predictor = getattr(module, factory_name)(env)
    if not hasattr(agent, "predict"):
        raise ValueError(f"{name} returned {agent!r}, which has no `predict`. Return an object that has.")
    return agent
