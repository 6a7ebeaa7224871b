"""Random draws for a batch in which every row has its own generator."""

import math
import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ._threads import over_rows
from ._types import Floats

Generators = Sequence[np.random.Generator]

SHORTEST_SHARED_ROW = 1_500  # with fewer values a call, threads would only queue for the GIL


def draw(generators: Generators, method: Callable[..., Any], *shape: int, dtype: Any = np.float64) -> Floats:
    """(len(generators), *shape) values from a `Generator` method that takes `out`, one call a row."""
    values = np.empty((len(generators), *shape), dtype)
    if len(generators) == 1:
        method(generators[0], dtype=dtype, out=values)
        return values

    def fill(start: int, stop: int) -> None:
        for row in range(start, stop):
            method(generators[row], dtype=dtype, out=values[row])

    size = math.prod(shape)
    over_rows(fill, len(generators), size if size >= SHORTEST_SHARED_ROW else 0)
    return values


class Children:
    """Generators spawned from others, whose draws they leave alone. They last as long as their parents."""

    def __init__(self, count: int, skip: int = 0) -> None:
        self.count, self.skip = count, skip
        self._parents: Generators = ()
        self._children: Generators = ()

    def of(self, parents: Generators) -> Generators:
        """`count` for each parent, in order."""
        if len(parents) != len(self._parents) or any(map(operator.is_not, parents, self._parents)):
            self._parents = tuple(parents)
            self._children = [
                child for each in parents for child in each.spawn(self.skip + self.count)[self.skip :]
            ]
        return self._children
