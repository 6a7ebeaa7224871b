"""From what was played at each point to the rows, the notes and the faults of a report."""

import dataclasses
from typing import Any, NamedTuple

import numpy as np

from noma_gym import InputError
from noma_gym.tasks import Metric, Task
from noma_gym.utils.class_names import is_built_in

from ...presets import optimal_is_the_ceiling
from ...scenario.points import Point
from ...scenario.scenario import Scenario
from ..lines import Gap, Row
from ..statistics import mean
from .captions import where
from .metrics import DISTANCE_FROM_BOUND, SHARE_OF_BOUND, headline_of
from .shares import ROUNDING, shares_of
from .suite import BEST_RULE

ONE_SLOT = "optimises one slot's weighted sum-rate"


class Played(NamedTuple):
    """One agent at one point: the scenario with its power rule, and what its job and the bound's gave."""

    point: Point
    label: str
    baseline: str | None
    scenario: Scenario
    outcome: dict[str, Any]
    bound: dict[str, Any] | None


def assembled(everything: list[Played], metrics: tuple[Metric, ...]) -> dict[str, Any]:
    """Return those fields of `Results` that follow from the play. Of `metrics`, those that all have stay."""
    gaps = [Gap(each.point, each.label, each.outcome["gap"]) for each in everything if "gap" in each.outcome]
    played = [each for each in everything if "gap" not in each.outcome]
    for gap in gaps:
        if not any(each.label == gap.agent for each in played):
            raise InputError(f"{gap.agent} can play no point of the sweep. {gap.reason}")
    tasks = [each.scenario.description.task for each in played]
    rows, faults = zip(*map(_row, played, tasks), strict=True)
    shared = set.intersection(*(set(row.columns) for row in rows))  # an earlier release's job gave fewer
    is_ceiling = all(
        optimal_is_the_ceiling(task)
        for row, task in zip(rows, tasks, strict=True)
        if row.baseline == "optimal"
    )
    return {
        "metrics": tuple(metric for metric in metrics if metric.name in shared),
        "rows": [_finished(row, shared, is_ceiling) for row in rows],
        "gaps": gaps,
        "headline": headline_of(tasks[0], shared),
        "notes": (
            *_missing_shares(rows),
            *_assumed_logarithms(tasks[0], shared),
            *_wider_actions(rows),
            *_leads_over_best_rule(rows),
        ),
        "faults": tuple(filter(None, faults)),
    }


def _row(played: Played, task: Task) -> tuple[Row, str | None]:
    outcome = played.outcome
    columns = {name: np.array(values) for name, values in outcome["columns"].items()}
    bound = np.array(played.bound["columns"]["bound"]) if played.bound else None
    shares = shares_of(task, columns, bound)
    row = Row(
        played.point,
        played.label,
        str(task.settings.power_control),
        columns | shares.columns,
        outcome.get("reads_true_state", False),
        np.array(outcome["rates"]) if "rates" in outcome else None,
        baseline=played.baseline,
        played=outcome.get("played"),
        pooled=shares.pooled,
    )
    fault = (
        f"FAULT: {played.label} scores above the bound in {shares.episodes_above} of {len(columns['score'])} "
        f"episodes at {where(played.point)}. The bound does not hold for this task, channel or wrapper, "
        "or the score is wrong. Do not quote its share of the bound."
    )
    return row, fault if shares.episodes_above else None


def _finished(row: Row, shared: set[str], optimal_is_ceiling: bool) -> Row:
    return dataclasses.replace(
        row,
        columns={name: values for name, values in row.columns.items() if name in shared},
        pooled={name: values for name, values in row.pooled.items() if name in shared},
        caveat=ONE_SLOT if row.baseline == "optimal" and not optimal_is_ceiling else None,
    )


def _missing_shares(rows: tuple[Row, ...]) -> list[str]:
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


def _leads_over_best_rule(rows: tuple[Row, ...]) -> list[str]:
    """A baseline may pass best-rule by a power rule of its own, or because the race chose wrongly."""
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


def _wider_actions(rows: tuple[Row, ...]) -> list[str]:
    rules = {row.power_control for row in rows if row.baseline == BEST_RULE}
    wider = dict.fromkeys(row.agent for row in rows if row.power_control == "weighted")
    if not (wider and rules) or "weighted" in rules:
        return []
    return [
        f"The action of {', '.join(wider)} also sets MCPC's weights, and that of best-rule does not. Set "
        "power_control=weighted to give best-rule the same action."
    ]
