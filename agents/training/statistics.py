"""Collects a training's returns, losses, entropy and KL divergence between two rows of its log."""

from collections import defaultdict
from typing import Any

import numpy as np
from stable_baselines3.common.logger import Logger

PREFIX = "train/"


class Statistics(Logger):
    """A logger that writes nothing, and averages the algorithm's own "train/" entries until they are taken.

    `name_to_value` has the latest of each entry, as callbacks expect.
    """

    def __init__(self) -> None:
        super().__init__(None, [])
        self._values: dict[str, list[float]] = defaultdict(list)

    def record(self, key: str, value: Any, exclude: str | tuple[str, ...] | None = None) -> None:
        super().record(key, value, exclude)
        if key.startswith(PREFIX) and isinstance(value, int | float | np.number) and np.isfinite(value):
            self._values[key.removeprefix(PREFIX)].append(float(value))

    def take(self) -> dict[str, float]:
        """Return the mean of each entry since the last call. The entropy is the negative of its loss."""
        means = {name: float(np.mean(values)) for name, values in sorted(self._values.items())}
        self._values.clear()
        means.pop("n_updates", None)  # a count, whose mean says nothing
        return means | ({"entropy": -means["entropy_loss"]} if "entropy_loss" in means else {})
