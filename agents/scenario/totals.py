"""The sums over an episode from which a task works out its score."""

from collections.abc import Mapping
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from noma_gym import InputError


class Totals(dict[str, Any]):
    """Sums each numeric entry of `info`, and "reward", over the slots of a batch of episodes."""

    def add(self, entries: Mapping[str, ArrayLike]) -> None:
        for name, values in entries.items():
            if not name.startswith("_") and np.asarray(values).dtype.kind in "biuf":
                self[name] = self.get(name, 0.0) + np.asarray(values)

    def __missing__(self, name: str) -> NoReturn:
        raise InputError(
            f"summarise reads totals[{name!r}], which no step gave. Choose from: {', '.join(self)}."
        )
