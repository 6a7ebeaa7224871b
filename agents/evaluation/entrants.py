"""The agents of an evaluation: their labels, and the power rule that each plays with."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from gymnasium import spaces

from noma_gym.layout import Layout

from ..agent import Agent
from ..baselines import BASELINES
from ..factory import PRETRAINED_WEIGHTED
from ..policies.weights import Weights
from ..scenario import Scenario
from ..storage import SEEDS, run_folders
from ..wrapping import sets_weights


def labelled(agents: Any) -> dict[str, Any]:
    """Agents by label, from a mapping, a list or a single one. A folder of seeds becomes its runs.

    In a mapping, a list of agents is read as the training seeds of one.
    """
    if isinstance(agents, Mapping):
        pairs = [(str(label), agent) for label, agent in agents.items()]
    else:
        several = isinstance(agents, list | tuple | set | Iterator)
        pairs = [(_label(agent), agent) for agent in (agents if several else [agents])]
    found: dict[str, Any] = {}
    for label, agent in pairs:
        is_path = isinstance(agent, str | os.PathLike)
        if is_path and Path(agent, SEEDS).exists():
            found |= {str(Path(label, run.name)): run for run in run_folders(Path(agent))}
        elif isinstance(agent, list):
            if not agent:
                raise ValueError(f"The list of {label!r} is empty. Pass an agent for each training seed.")
            found |= {f"{label}/seed-{number}": each for number, each in enumerate(agent)}
        else:
            labels = (label, *(f"{label} ({count})" for count in range(2, len(pairs) + 1)))
            found[label if is_path else next(each for each in labels if each not in found)] = agent
    return found


def _label(agent: Any) -> str:
    if isinstance(agent, str | os.PathLike):
        return str(agent)
    agent = agent[0] if type(agent) is tuple else agent
    return str(getattr(agent, "__name__", type(agent).__name__))


def as_played(scenario: Scenario, source: Any) -> Scenario:
    """The scenario with the power rule of an agent that `source_of` gave.

    One that chooses powers gets power_control="agent", and one that sets weights gets "weighted". One that
    names users gets the rule that was asked for; or without one, or beside agents that choose powers or
    weights, the rule that it was published with.
    """
    envs = scenario.make()
    if _sets_weights(source, envs.layout):
        return scenario if envs.layout.takes_weights else scenario.with_keywords(power_control="weighted")
    asks_for_powers, chooses = envs.layout.takes_powers, _chooses_powers(source)
    if chooses is None or (chooses and asks_for_powers):
        return scenario
    if chooses:
        return scenario.with_keywords(power_control="agent")
    published = getattr(source, "power_control", None)
    if asks_for_powers or (envs.layout.takes_weights and _is_ours(source)):
        return scenario.with_keywords(power_control=published or envs.task.rule_for_users())
    return (
        scenario.with_keywords(power_control=published)
        if published and "power_control" not in envs.keywords
        else scenario
    )


def _sets_weights(source: Any, layout: Layout) -> bool:
    if isinstance(source, Weights):
        return bool(source.trained_on.get("chooses weights"))
    if isinstance(source, tuple):  # a model
        return sets_weights(source.policy.action_space, layout)  # type: ignore[attr-defined]
    return isinstance(source, str) and source == PRETRAINED_WEIGHTED


def _is_ours(source: Any) -> bool:
    """A user's `Agent` may return levels of weight after its users, so it keeps the rule that takes them."""
    kind = source if isinstance(source, type) else type(source)
    return kind in BASELINES.values() or not issubclass(kind, Agent)


def _chooses_powers(source: Any) -> bool | None:
    """None for an agent that takes the environment's action, whichever that is."""
    if isinstance(source, Weights):
        return bool(source.trained_on.get("chooses powers"))
    if isinstance(source, tuple):  # a model
        return source.chooses_powers if isinstance(source.policy.action_space, spaces.Box) else False  # type: ignore[attr-defined]
    if isinstance(source, Agent) or (isinstance(source, type) and issubclass(source, Agent)):
        return source.chooses_powers
    return False if isinstance(source, str) else getattr(source, "chooses_powers", None)
