"""Small symmetric systems inside kernels, where a call to LAPACK would cost more than the arithmetic."""

from ...kernels import inner_kernel
from ...utils.types import Floats

LOST = 1e-15  # a pivot that has shrunk to this share of its entry is rounding alone


@inner_kernel
def factor(matrix: Floats, size: int) -> None:
    """Replace the lower triangle of the leading block by L of L D L', with 1 / D on the diagonal.

    The block must be positive semidefinite. A lost pivot holds its unknown at zero.
    """
    for row in range(size):
        for column in range(row):
            value = matrix[row, column]
            for inner in range(column):
                value -= matrix[row, inner] * matrix[column, inner]
            matrix[row, column] = value
        pivot = matrix[row, row]
        for column in range(row):
            scaled = matrix[row, column] * matrix[column, column]
            pivot -= scaled * matrix[row, column]
            matrix[row, column] = scaled
        matrix[row, row] = 1.0 / pivot if pivot > LOST * matrix[row, row] else 0.0


@inner_kernel
def substitute(factors: Floats, size: int, vector: Floats) -> None:
    """Solve the system that `factor` was given, in place."""
    for row in range(size):
        value = vector[row]
        for column in range(row):
            value -= factors[row, column] * vector[column]
        vector[row] = value
    for row in range(size):
        vector[row] *= factors[row, row]
    for row in range(size - 1, 0, -1):
        for column in range(row):
            vector[column] -= factors[row, column] * vector[row]
