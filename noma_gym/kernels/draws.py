"""Random draws for a batch in which every row has its own generator."""

import math
import operator
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import DTypeLike

from ..utils.types import Floats
from .threads import over_rows

Generators = Sequence[np.random.Generator]

SHORTEST_SHARED_ROW = 1_500  # with fewer values a call, threads would only queue for the GIL


def draw(
    generators: Generators, method: Callable[..., object], *shape: int, dtype: DTypeLike = np.float64
) -> Floats:
    """Draw random values for a batch, each row from its own generator.

    Args:
        generators: one NumPy generator for each row.
        method: a method of `numpy.random.Generator` that takes `dtype` and `out`, such as
            `Generator.standard_normal`. It is called once for each row.
        *shape: the shape of one row's values.
        dtype: the type of the values, which is float64 or float32.

    Returns:
        A new array (len(generators), *shape).
    """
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
    """Spawns generators from others, so that extra draws do not change what the parents draw.

    Args:
        count: the number of children of each parent.
        skip: the number of each parent's children to pass over first, because others draw from those.
    """

    def __init__(self, count: int, skip: int = 0) -> None:
        self.count, self.skip = count, skip
        self._parents: Generators = ()
        self._children: Generators = ()

    def of(self, parents: Generators) -> Generators:
        """Return `count` generators for each of the `parents`, with those of the first parent first.

        The same children are returned again for as long as the parents are the same objects.
        """
        if len(parents) != len(self._parents) or any(map(operator.is_not, parents, self._parents)):
            self._parents = tuple(parents)
            self._children = [
                child for each in parents for child in each.spawn(self.skip + self.count)[self.skip :]
            ]
        return self._children
