"""The sums over an episode from which a task works out its score."""

from typing import Any

import numpy as np

from noma_gym import InputError


class Totals(dict[str, Any]):
    """Each entry of `info`, and "reward", summed over the episodes of a batch."""

    def add(self, entries: dict[str, Any]) -> None:
        for name, values in entries.items():
            if not name.startswith("_") and np.asarray(values).dtype.kind in "biuf":
                self[name] = self.get(name, 0.0) + np.asarray(values)

    def __missing__(self, name: str) -> Any:
        raise InputError(
            f"summarise reads totals[{name!r}], which no step gave. Choose from: {', '.join(self)}."
        )
