"""Random draws for a batch in which every row has its own generator."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ._types import Floats

Generators = Sequence[np.random.Generator]


def draw(generators: Generators, method: Callable[..., Any], *shape: int, dtype: Any = np.float64) -> Floats:
    """(len(generators), *shape) values from a `Generator` method that takes `out`, one call a row."""
    values = np.empty((len(generators), *shape), dtype)
    for generator, row in zip(generators, values, strict=True):
        method(generator, dtype=dtype, out=row)
    return values
