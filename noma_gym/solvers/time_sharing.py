"""The best mixture of known allocations under minimum rates: a linear programme that grows by columns.

    maximise    sum(share * value) - penalty * sum(shortfall)
    subject to  sum(share * (rate - min_rate)) + shortfall - excess = 0    for each user with a minimum
                sum(share * drawn) = 1

Dividing by the power drawn in this way is Charnes and Cooper's change of variables. The revised simplex
method goes on from its last basis, which takes microseconds where a call to SciPy takes milliseconds.
"""

from typing import NamedTuple

import numpy as np

from .._compile import kernel
from .._types import Floats, Ints
from .utility import Demand

PIVOTS_PER_ROW = 5  # after each new column
ROUNDING = 1e-10


class Mixture(NamedTuple):
    """Columns are each row's shortfall, each row's excess, sending nothing, and then the allocations."""

    demand: Demand
    users: Ints  # the user of each row but the last
    room: int  # for this many allocations
    unit: float  # of rates and values
    columns: Floats  # (all columns, rows)
    values: Floats  # (all columns,)
    basis: Ints  # (rows,)
    inverse: Floats  # (rows, rows) of the basis; its last column holds the basic variables


@kernel
def new_mixture(demand: Demand, idle_draw: float, room: int) -> Mixture:
    """It starts by sending nothing, with every user short by its whole minimum."""
    users = np.flatnonzero(demand.min_rate * demand.penalty)
    size, unit = users.size, max(demand.min_rate.max(), 1e-100) if users.size else 1.0
    columns, values = np.zeros((2 * size + 1 + room, size + 1)), np.zeros(2 * size + 1 + room)
    basis, inverse = np.arange(size + 1), np.zeros((size + 1, size + 1))
    for row in range(size):
        minimum = demand.min_rate[users[row]] / unit
        columns[row, row], columns[size + row, row], columns[2 * size, row] = 1.0, -1.0, -minimum
        values[row], inverse[row, row], inverse[row, size] = -demand.penalty, 1.0, minimum / idle_draw
    basis[size], columns[2 * size, size], inverse[size, size] = 2 * size, idle_draw, 1.0 / idle_draw
    return Mixture(demand, users, room, unit, columns, values, basis, inverse)


@kernel
def add_column(
    mixture: Mixture, count: int, rate: Floats, value: float, drawn: float
) -> tuple[float, Floats]:
    """Add the allocation that comes after `count` others. Returns the best value, and each user's price."""
    demand, users, _, unit, columns, values, basis, inverse = mixture
    size, last = users.size, 2 * users.size + 1 + count
    for row in range(size):
        columns[last, row] = (rate[users[row]] - demand.min_rate[users[row]]) / unit
    columns[last, size], values[last] = drawn, value / unit
    duals = np.zeros(size + 1)
    for _ in range(PIVOTS_PER_ROW * (size + 1)):
        duals[:] = 0.0
        for row in range(size + 1):
            for other in range(size + 1):
                duals[other] += values[basis[row]] * inverse[row, other]
        entering, best = -1, ROUNDING * (demand.penalty + abs(duals[size] * drawn))
        for column in range(last + 1):
            gain = values[column]
            for row in range(size + 1):
                gain -= duals[row] * columns[column, row]
            if gain > best:
                entering, best = column, gain
        if entering < 0 or not _pivot(mixture, entering):
            break
    prices = np.zeros(rate.size)
    for row in range(size):
        prices[users[row]] = min(-duals[row], demand.penalty) if duals[row] < 0.0 else 0.0
    return duals[size] * unit, prices


@kernel
def _pivot(mixture: Mixture, entering: int) -> bool:
    inverse, size = mixture.inverse, mixture.basis.size
    pull, leaving = np.zeros(size), -1
    for row in range(size):
        for other in range(size):
            pull[row] += inverse[row, other] * mixture.columns[entering, other]
        if pull[row] > ROUNDING and (
            leaving < 0 or inverse[row, -1] / pull[row] < inverse[leaving, -1] / pull[leaving]
        ):
            leaving = row
    if leaving < 0:
        return False
    for other in range(size):
        inverse[leaving, other] /= pull[leaving]
    for row in range(size):
        for other in range(size if row != leaving else 0):
            inverse[row, other] -= pull[row] * inverse[leaving, other]
    mixture.basis[leaving] = entering
    return True
