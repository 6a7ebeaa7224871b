"""The policies that `train` made for the points of a sweep, as one agent."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from noma_gym import InputError
from noma_gym.settings import Settings
from noma_gym.utils.quantities import assignment

from ..policies.weights import Weights, read_weights
from ..scenario.points import Point, sweep_of
from ..utils.storage import POINTS, damaged, point_folders


@dataclass(frozen=True)
class PerPoint:
    folder: Path
    points: list[Point]
    weights: list[Weights]

    @classmethod
    def read(cls, folder: Path) -> Self:
        runs = point_folders(folder)
        weights = [read_weights(run / "best.npz") for run in runs]
        for (run, point), each in zip(runs.items(), weights, strict=True):
            if each.config["keywords"] != each.config["keywords"] | point:
                raise damaged(folder / POINTS, f"{run.name} was not trained at {point}")
        return cls(folder, list(runs.values()), weights)

    def at(self, settings: Settings, keywords: Mapping[str, Any] | None = None) -> Weights:
        """The policy for an environment. Its `keywords` still have the paths that `settings` have read."""
        here = {name: (keywords or {}).get(name, getattr(settings, name, None)) for name in self.points[0]}
        for point, weights in zip(self.points, self.weights, strict=True):
            if all(
                np.array_equal(np.array(here[name], object), np.array(point[name], object)) for name in here
            ):
                return weights
        wanted = ", ".join(assignment(*pair) for pair in here.items())
        raise InputError(
            f"{self.folder} has a policy for each of {sweep_of(self.points)}, and none for {wanted}. "
            "Choose one of those, or pass the folder of one point."
        )
