"""The agents of an evaluation: their labels, and the power rule that each plays with."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from noma_gym import InputError
from noma_gym.actions import Powers, UsersAndWeights
from noma_gym.power import rule_of

from ...factory import classified
from ...scenario.scenario import Scenario
from ...utils.storage import SEEDS, run_folders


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
                raise InputError(f"The list of {label!r} is empty. Pass an agent for each training seed.")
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


def unheeded_rule_note(label: str, asked: Scenario, played: Scenario) -> str | None:
    """Say so if an agent's own needs keep it from the power rule for users that was asked for."""
    rule, own = (each.keywords.get("power_control") for each in (asked, played))
    from_actions = Powers.power_control, UsersAndWeights.power_control
    if rule is None or rule in from_actions or own == rule:
        return None
    who = "whose action" if own in from_actions else "which"
    return f"power_control={rule} does not apply to {label}, {who} needs power_control={own}."


def split_band_note(label: str, asked: Scenario, played: Scenario) -> str | None:
    """Say so if an agent splits the band among users whom another orthogonal scheme could leave out."""
    if played.keywords == asked.keywords or not rule_of(played.description.settings).splits_band:
        return None
    try:
        asked.with_keywords(
            max_multiplexed=1, power_control=asked.description.task.baselines_rule
        ).make_single()
    except InputError:
        return None
    return (
        f"{label} gives every placed user an equal part of its subcarrier. Serving fewer users can be far "
        "better, so also compare with best-rule at max_multiplexed=1 before you state NOMA's gain."
    )


def scenario_for(scenario: Scenario, source: Any) -> Scenario:
    """The scenario with the power rule of an agent that `source_of` gave.

    One that chooses powers gets power_control="agent", and one that sets weights gets "weighted". One that
    names users gets the rule that was asked for; or without one, or beside agents that choose powers or
    weights, the rule that it was published with. One that needs a certain rule always gets that.
    """
    described = scenario.description
    layout = described.layout
    needs = classified(source).needs(layout)
    action = layout.action

    def with_rule(rule: Any) -> Scenario:
        """The keywords that only the rule asked for reads go back to their defaults."""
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
