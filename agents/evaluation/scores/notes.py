"""The notes under a report's table, which keep a reader from a wrong conclusion."""

from collections.abc import Sequence

import numpy as np

from noma_gym import InputError
from noma_gym.actions import Powers, UsersAndWeights
from noma_gym.power import rule_of
from noma_gym.tasks import Task
from noma_gym.utils.class_names import is_built_in

from ...baselines.general.objectives import hides_its_reward
from ...scenario.scenario import Scenario
from ..lines import Row
from ..statistics import mean
from .captions import where
from .metrics import DISTANCE_FROM_BOUND, SHARE_OF_BOUND
from .shares import ROUNDING
from .suite import BEST_RULE


def notes_on_scores(rows: Sequence[Row], task: Task, columns: set[str]) -> list[str]:
    """List what must be said about the `rows` of a report, which all have the `columns`."""
    return [
        *_missing_shares(rows),
        *_assumed_logarithms(task, columns),
        *_hidden_reward(rows, task),
        *_wider_actions(rows),
        *_leads_over_best_rule(rows),
    ]


def notes_on_power_rule(label: str, asked: Scenario, used: Scenario) -> list[str]:
    """List what must be said about an agent that ran in `used`, where the report was `asked` for."""
    return list(filter(None, (note(label, asked, used) for note in (_unheeded_rule, _split_band, _own_link))))


def _unheeded_rule(label: str, asked: Scenario, used: Scenario) -> str | None:
    """Say so if an agent's own needs keep it from the power rule for users that was asked for."""
    rule, own = (each.keywords.get("power_control") for each in (asked, used))
    from_actions = Powers.power_control, UsersAndWeights.power_control
    if rule is None or rule in from_actions or own == rule:
        return None
    who = "whose action" if own in from_actions else "which"
    return f"power_control={rule} does not apply to {label}, {who} needs power_control={own}."


def _own_link(label: str, asked: Scenario, used: Scenario) -> str | None:
    """Say so if an agent has brought its own link adaptation or first margin."""
    wanted, own = asked.description.settings, used.description.settings
    if (wanted.link_adaptation, wanted.margin_db) == (own.link_adaptation, own.margin_db):
        return None
    return (
        f"With link_adaptation={wanted.link_adaptation} and margin_db={wanted.margin_db:g} for the others, "
        f"{label} runs with link_adaptation={own.link_adaptation} and margin_db={own.margin_db:g}."
    )


def _split_band(label: str, asked: Scenario, used: Scenario) -> str | None:
    """Say so if an agent splits the band among users whom another orthogonal scheme could leave out."""
    if used.keywords == asked.keywords or not rule_of(used.description.settings).splits_band:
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


def _missing_shares(rows: Sequence[Row]) -> list[str]:
    bounded = (row for row in rows if DISTANCE_FROM_BOUND in row.columns)
    places = dict.fromkeys(where(row.point) for row in bounded if SHARE_OF_BOUND.name not in row.columns)
    note = (
        f"At {'; '.join(places)}, the bound is not positive in every episode, so a share of it has no "
        "meaning. The report gives the distance from the bound instead."
    )
    return [note] if places else []


def _assumed_logarithms(task: Task, columns: set[str]) -> list[str]:
    """Say how the share is taken, if a user's own score or bound has come with no `share_of_bound`."""
    hooks = task.summarise, task.score_bound, task.episode_bound
    is_assumed = is_built_in(task.share_of_bound) and not all(map(is_built_in, hooks))
    if not (is_assumed and SHARE_OF_BOUND.name in columns):
        return []
    note = (
        "The share of the bound is exp(score - bound), which suits a score that is a logarithm. For any "
        f"other, define share_of_bound in {type(task).__name__}, for instance as score / bound."
    )
    return [note] if task.share_of_bound(np.ones(1), np.full(1, 2.0))[0] == np.exp(-1.0) else []


def _hidden_reward(rows: Sequence[Row], task: Task) -> list[str]:
    if not (any(row.baseline for row in rows) and hides_its_reward(task)):
        return []
    return [
        f"No baseline can see the reward of {type(task).__name__}, since it does not follow from one slot's "
        "outcome and observation. A lead over them may therefore show little. Define slot_value in that "
        "class, and best-rule will search for it."
    ]


def _leads_over_best_rule(rows: Sequence[Row]) -> list[str]:
    """Name a baseline that leads best-rule, by a power rule of its own or because the race chose wrongly."""
    best, notes = {repr(row.point): row for row in rows if row.baseline == BEST_RULE}, []
    for row in rows:
        rule = best.get(repr(row.point))
        if not (rule and row.baseline) or row.reads_true_state:
            continue
        lead = mean(row.columns["score"] - rule.columns["score"])
        if not lead.mean > max(lead.margin or 0.0, ROUNDING * abs(rule.columns["score"].mean())):
            continue
        if row.power_control not in (rule.power_control, "weighted"):
            notes.append(
                f"At {where(row.point)}, {row.agent} leads best-rule by its power rule. Set "
                f"power_control={row.power_control} to give every agent that rule."
            )
        elif row.power_control == rule.power_control and lead.margin is not None:
            notes.append(f"At {where(row.point)}, {row.agent} leads best-rule. Compare with it too.")
    return notes


def _wider_actions(rows: Sequence[Row]) -> list[str]:
    rules = {row.power_control for row in rows if row.baseline == BEST_RULE}
    wider = dict.fromkeys(row.agent for row in rows if row.power_control == "weighted")
    if not (wider and rules) or "weighted" in rules:
        return []
    return [
        f"The action of {', '.join(wider)} also sets MCPC's weights, and that of best-rule does not. Set "
        "power_control=weighted to give best-rule the same action."
    ]
