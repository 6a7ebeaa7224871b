"""Sums and maxima inside kernels, where NumPy's own take several times as long to compile."""

from ...kernels import inner_kernel
from ...utils.types import Floats


@inner_kernel
def sum_of(values: Floats) -> float:
    """The sum of a vector, taken in order."""
    total = 0.0
    for index in range(values.size):
        total += values[index]
    return total


@inner_kernel
def dot(one: Floats, other: Floats) -> float:
    """The sum of the products of two vectors, taken in order."""
    total = 0.0
    for index in range(one.size):
        total += one[index] * other[index]
    return total


@inner_kernel
def largest(values: Floats) -> float:
    """The largest value in a vector that is not empty."""
    most = float(values[0])
    for index in range(1, values.size):
        most = max(most, values[index])
    return most
