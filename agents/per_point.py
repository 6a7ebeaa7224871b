"""The policies that `train` made for the points of a sweep, as one agent."""

import itertools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from noma_gym.quantities import assignment
from noma_gym.settings import Settings

from .policies.weights import Weights, read_weights
from .storage import point_folders

Point = dict[str, Any]


@dataclass(frozen=True)
class PerPoint:
    folder: Path
    points: list[Point]
    weights: list[Weights]

    @classmethod
    def read(cls, folder: Path) -> Self:
        runs = point_folders(folder)
        return cls(folder, list(runs.values()), [read_weights(run / "best.npz") for run in runs])

    def at(self, settings: Settings, keywords: Mapping[str, Any] | None = None) -> Weights:
        """The policy for an environment. Its `keywords` still have the paths that `settings` have read."""
        here = {name: (keywords or {}).get(name, getattr(settings, name, None)) for name in self.points[0]}
        for point, weights in zip(self.points, self.weights, strict=True):
            if all(
                np.array_equal(np.array(here[name], object), np.array(point[name], object)) for name in here
            ):
                return weights
        wanted = ", ".join(assignment(*pair) for pair in here.items())
        raise ValueError(
            f"{self.folder} has a policy for each of {sweep_of(self.points)}, and none for {wanted}. "
            "Choose one of those, or pass the folder of one point."
        )


def points_of(sweep: Mapping[str, list[Any]]) -> list[Point]:
    return [dict(zip(sweep, values, strict=True)) for values in itertools.product(*sweep.values())]


def sweep_of(points: Iterable[Point]) -> dict[str, list[Any]]:
    values: dict[str, dict[str, Any]] = {}
    for keyword, value in itertools.chain.from_iterable(point.items() for point in points):
        values.setdefault(keyword, {})[repr(value)] = value
    return {keyword: list(each.values()) for keyword, each in values.items()}
