"""A suite of scenarios, and how each agent stands against best-rule over all of them."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from noma_gym import InputError, checks
from noma_gym.utils.types import Floats

from ...scenario.points import Point
from ..lines import Line
from ..statistics import Estimate, over_seeds_and_episodes

BEST_RULE = "best-rule"


class Suite(NamedTuple):
    """The scenarios of a task's suite.

    Attributes:
        version: goes up whenever a release changes a scenario.
        scenarios: the name of each, with the keywords that it changes.
        points: the same scenarios as the points of a sweep, in which each has all of those keywords.
    """

    version: int
    scenarios: dict[str, dict[str, Any]]
    points: list[Point]

    def name_of(self, point: Point) -> str:
        """Return the name of the scenario at `point`."""
        return list(self.scenarios)[self.points.index(point)]

    def point_for(self, at: Mapping[str, object]) -> Point:
        """Return the point that a caller has chosen, as in {"scenario": "low SNR"}."""
        if list(at) != ["scenario"]:
            raise InputError(
                f"A suite's part is chosen by its name, and not by {at}. Pass scenario='default', say."
            )
        return self.points[
            list(self.scenarios).index(checks.choice("scenario", at["scenario"], self.scenarios))
        ]


def scenario_column(suite: Suite | None, point: Point) -> dict[str, str]:
    """Return the column that names the scenario in a file or a frame. Without a suite there is none."""
    return {"scenario": suite.name_of(point)} if suite else {}


class Standing(NamedTuple):
    """An agent's score minus best-rule's score, in the score's own unit. A negative value is behind.

    Attributes:
        agent: the agent's line.
        mean: the mean difference over the scenarios that it ran.
        worst: the lowest difference in any one scenario.
        worst_scenario: the name of that scenario.
        played: how many scenarios it could run.
    """

    agent: str
    mean: Estimate
    worst: Estimate
    worst_scenario: str
    played: int


def standings(suite: Suite, lines: list[Line]) -> list[Standing]:
    """Compare each agent with best-rule. There is nothing to compare if that has been left out."""
    references = [line for line in lines if line.rows[0].baseline == BEST_RULE]
    best = {suite.name_of(line.point): line.values("score").mean(0) for line in references}
    by_agent: dict[str, dict[str, Line]] = {}
    for line in lines:
        if (name := suite.name_of(line.point)) in best and line.rows[0].baseline != BEST_RULE:
            by_agent.setdefault(line.agent, {})[name] = line
    found = []
    for agent, own in by_agent.items():
        differences = {name: line.values("score") - best[name] for name, line in own.items()}
        worst = min(differences, key=lambda name: differences[name].mean())
        seeds = list(dict.fromkeys(row.agent for line in own.values() for row in line.rows))
        overall = np.mean([_for_every_seed(seeds, own[name], differences[name]) for name in own], axis=0)
        estimates = over_seeds_and_episodes(overall), over_seeds_and_episodes(differences[worst])
        found.append(Standing(agent, *estimates, worst, len(differences)))
    return found


def _for_every_seed(seeds: list[str], line: Line, values: Floats) -> Floats:
    """Give the `values` (rows, episodes) of `line` a row for each of the labels `seeds`, with the same mean.

    A seed with a gap of its own gets that mean. The others move away from it by as much as their weight in
    it has grown, so that the gap does not narrow the interval.
    """
    centre = values.mean(0)
    filled = np.tile(centre, (len(seeds), 1))
    filled[[seeds.index(row.agent) for row in line.rows]] += (values - centre) * len(seeds) / len(values)
    return filled
