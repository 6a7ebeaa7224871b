"""The lines of tables and figures: one for each agent, where the runs of several seeds count as one."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from noma_gym.kernels import Floats

from .episodes import Columns
from .statistics import Estimate, mean, unpaired_difference

SEEDED = re.compile(r"(.+)(?:[/\\]seed-|, seed )\d+")


@dataclass(frozen=True)
class Row:
    """One agent at one `point` of a sweep (empty without one), with a value for each episode."""

    point: dict[str, Any]
    agent: str
    power_control: str
    columns: Columns
    reads_true_state: bool = False
    rates: Floats | None = None  # (episodes, users): each user's mean rate in bit/s

    @property
    def label(self) -> str:
        """The agent as tables and plots name it."""
        return f"{self.agent} (true state)" if self.reads_true_state else self.agent


class Gap(NamedTuple):
    """A point of a sweep that an agent could not play."""

    point: dict[str, Any]
    agent: str
    reason: str


class Line(NamedTuple):
    """An agent at one point, with a row for each of its training seeds."""

    agent: str
    rows: list[Row]

    @property
    def point(self) -> dict[str, Any]:
        return self.rows[0].point

    @property
    def power_control(self) -> str:
        return self.rows[0].power_control

    @property
    def label(self) -> str:
        notes = [f"{len(self.rows)} seeds"] * (len(self.rows) > 1)
        notes += ["true state"] * self.rows[0].reads_true_state
        return f"{self.agent} ({', '.join(notes)})" if notes else self.agent

    def values(self, metric: str) -> Floats:
        """(seeds, episodes)"""
        return np.stack([row.columns[metric] for row in self.rows])

    def estimate(self, metric: str) -> Estimate:
        return _over_seeds_or_episodes(self.values(metric))

    def difference(self, other: "Line", metric: str) -> Estimate:
        """On the same episodes. Two agents' training seeds have nothing in common, so they are not paired."""
        own, others = self.values(metric), other.values(metric)
        if len(own) > 1 and len(others) > 1:
            return unpaired_difference(own.mean(1), others.mean(1))
        return _over_seeds_or_episodes(own - others)


def families(labels: Iterable[str]) -> dict[str, str]:
    """Each label's line. Labels that differ only in an ending such as "/seed-1" share one."""
    stems = {label: found[1] if (found := SEEDED.fullmatch(label)) else label for label in labels}
    counts = Counter(stems.values())
    return {label: stem if counts[stem] > 1 and stem not in stems else label for label, stem in stems.items()}


def _over_seeds_or_episodes(values: Floats) -> Estimate:
    return mean(values.mean(1) if len(values) > 1 else values[0])
