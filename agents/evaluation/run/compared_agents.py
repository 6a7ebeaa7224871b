"""The agents of an evaluation: their labels, their sources, and the power rule that each runs with."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import gymnasium

from noma_gym import InputError
from noma_gym.actions import Powers, UsersAndWeights
from noma_gym.power import rule_of

from ...factory import Source, source_of
from ...factory.source import Needs, without_shared_objects
from ...scenario.scenario import Scenario
from ...utils.storage import SEEDS, run_folders


def labelled(agents: Any) -> dict[str, Any]:
    """Label the agents of a mapping or a list, or a single agent. A folder of seeds becomes its runs.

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
                raise InputError(f"The list of {label!r} is empty. Pass an agent for each training seed.")
            found |= {f"{label}/seed-{number}": each for number, each in enumerate(agent)}
        else:
            labels = (label, *(f"{label} ({count})" for count in range(2, len(pairs) + 1)))
            found[label if is_path else next(each for each in labels if each not in found)] = agent
    return found


def _label(agent: object) -> str:
    if isinstance(agent, str | os.PathLike):
        return str(agent)
    agent = agent[0] if type(agent) is tuple else agent
    return str(getattr(agent, "__name__", type(agent).__name__))


def sources_of(agents: Mapping[str, object], unpickle: bool = False) -> dict[str, Source]:
    """Turn labelled agents into sources that share no object."""
    return without_shared_objects({label: source_of(agent, unpickle) for label, agent in agents.items()})


def env_for(scenario: Scenario, source: Source) -> gymnasium.Env[Any, Any]:
    """Return the environment to build an agent for. Agents that only read its layout share one."""
    return scenario.make_single() if source.needs_own_env or scenario.varies else scenario.description.env


def scenario_for(scenario: Scenario, source: Source) -> Scenario:
    """Give a scenario the power rule and the link adaptation that an agent runs with."""
    needs = source.needs(scenario.description.layout)
    scenario = _with_rule_for(scenario, needs)
    task = scenario.description.task
    if needs.own_keywords and task.settings.link_adaptation != "ideal":
        return scenario.with_keywords(**needs.own_keywords(task, scenario.all_keywords))
    return scenario


def _with_rule_for(scenario: Scenario, needs: Needs) -> Scenario:
    """Give a scenario the power rule that suits an agent's needs.

    An agent that chooses powers gets power_control="agent", and one that sets weights gets "weighted". One
    that needs a certain rule always gets it. One that names users gets the rule that was asked for. If none
    was, or if that rule takes powers or weights, it gets the rule that it was published with.
    """
    described = scenario.description
    action = described.layout.action

    def with_rule(rule: Any) -> Scenario:
        """Change the rule, and reset the keywords that only the old rule reads."""
        idle = rule_of(described.settings).own_keywords
        defaults = {name: getattr(type(described.settings), name) for name in idle}
        return scenario.with_keywords(power_control=rule, **defaults)

    if needed := UsersAndWeights if needs.chooses_weights else Powers if needs.chooses_powers else None:
        if isinstance(action, needed):
            return scenario
        return with_rule(needed.power_control)
    if needs.needed_rule:
        return with_rule(needs.needed_rule)
    if needs.chooses_powers is None:
        return scenario
    is_from_rule = action.power_control and described.task.action_type is None
    if is_from_rule and not (needs.may_choose_weights and action.names_users):
        return scenario.with_keywords(power_control=needs.power_control or described.task.baselines_rule)
    if needs.power_control and "power_control" not in described.keywords:
        return with_rule(needs.power_control)
    return scenario
