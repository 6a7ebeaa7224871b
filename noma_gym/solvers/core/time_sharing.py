"""The best mixture of known allocations under minimum rates: a linear programme that grows by columns.

The band is cut into blocks of subcarriers, and a column is what one allocation does in one block. Since
the blocks mix on their own, a few allocations stand for very many (Dantzig and Wolfe, 1960).

    maximise    sum(share * value) - penalty * sum(shortfall)
    subject to  sum(share * rate) + shortfall >= time * min_rate    for each user with a minimum
                sum(share) <= time                                  for each block
                sum(share * power) <= time * total_power
                slope * sum(share * power) + circuit * time = 1

Dividing by the power drawn in this way is Charnes and Cooper's change of variables. The revised simplex
method goes on from its last basis, which takes microseconds where a call to SciPy takes milliseconds.
"""

from typing import Any, NamedTuple

import numpy as np

from ...kernels import inner_kernel, subkernel
from ...problem import LN2, Normalised
from ...utils.types import Bools, Floats, Ints
from ..interior.utility import Demand
from .priced import Supply
from .reductions import largest

PIVOTS_PER_ROW = 5  # after each new allocation
POOL_PER_ROW = 4  # columns of allocations that are kept
# Blocks keep the total power only on average, which on two or three subcarriers can end the search for
# prices early. So up to this many users times subcarriers, where time is no matter, there is one block.
SMALL = 64
ROUNDING = 1e-9
TIE_BREAK = 1e-12  # added to each basic variable, so that a tie goes to the larger pivot


class Columns(NamedTuple):
    """Sparse columns: the rows' slacks (a user's is its shortfall), the time, the excesses, and a pool.

    The time never leaves the basis, so its entries are only in the first inverse.
    """

    values: Floats  # (columns,)
    sizes: Ints  # (columns,) how many entries each has
    rows: Ints  # (columns, most entries)
    entries: Floats  # (columns, most entries)
    is_basic: Bools  # (columns,)


class Mixture(NamedTuple):
    """The rows are those of the users, of the blocks, of the total power and of the power drawn."""

    demand: Demand
    users: Ints  # those who have a row
    unit: float  # of rates and values
    columns: Columns
    oldest: Ints  # (1,) the column of the pool that is replaced next
    basis: Ints  # (rows,)
    inverse: Floats  # (rows, rows) of the basis; its last column holds the basic variables


@subkernel
def new_mixture(problem: Normalised, demand: Demand, supply: Supply) -> Mixture:
    """It starts by sending nothing, with every user short by its whole minimum."""
    users = _demanding(demand)
    unit = max(largest(demand.min_rate), 1e-100) if users.size else 1.0
    blocks = min(problem.cap.size, users.size) if problem.cap.size * users.size > SMALL else 1
    size = users.size + blocks + 2
    fixed = size + users.size
    count = fixed + POOL_PER_ROW * size
    width = min(users.size, problem.places * (problem.cap.size // blocks + 1)) + 3
    columns = Columns(
        np.zeros(count),
        np.zeros(count, np.int64),
        np.empty((count, width), np.int64),
        np.empty((count, width)),
        np.zeros(count, np.bool_),
    )
    oldest, basis, inverse = np.full(1, fixed), np.empty(size, np.int64), np.zeros((size, size))
    for row in range(size):
        basis[row] = row
        columns.is_basic[row], inverse[row, row], inverse[row, -1] = True, 1.0, 1.0 / supply.circuit
        if row < size - 1:
            _append(columns, row, row, 1.0)
        if row < users.size:
            _append(columns, size + row, row, -1.0)
            columns.values[row] = -demand.penalty
            inverse[row, -1] *= demand.min_rate[users[row]] / unit
    return Mixture(demand, users, unit, columns, oldest, basis, inverse)


@inner_kernel
def add_allocation(
    mixture: Mixture, problem: Normalised, supply: Supply, power: Floats, rate: Floats
) -> None:
    """Add a column for each block of an allocation, whose `power` and `rate` in bit/s are (K, N)."""
    columns, users, size = mixture.columns, mixture.users, mixture.basis.size
    blocks, n_subcarriers, scale = size - users.size - 2, power.shape[1], LN2 / mixture.unit
    for block in range(blocks):
        column, value, spent = _vacated(mixture), 0.0, 0.0
        row: Any = np.int64(0)  # A plain constant would compile a second copy of `_append`.
        for user in range(power.shape[0]):
            got = 0.0
            for n in range(block * n_subcarriers // blocks, (block + 1) * n_subcarriers // blocks):
                got, spent = got + rate[user, n] * scale, spent + power[user, n]
            value += problem.weights[user] * got
            if row < users.size and users[row] == user:
                _append(columns, column, row, got)
                row += 1
        _append(columns, column, users.size + block, 1.0)
        _append(columns, column, size - 2, spent / problem.total_power if spent else 0.0)
        _append(columns, column, size - 1, spent * supply.slope)
        columns.values[column] = value


@subkernel
def best_mixture(mixture: Mixture) -> tuple[float, Floats]:
    """Go on with the simplex method. Returns the best value, and each user's price."""
    demand, users, unit, columns, _, basis, inverse = mixture
    duals, pull = np.zeros(basis.size), np.empty(basis.size)
    for row in range(basis.size):
        _add_multiple(duals, inverse[row], columns.values[basis[row]])
    for _ in range(PIVOTS_PER_ROW * basis.size):
        entering, gain = _most_gainful(columns, duals, 0.1 * ROUNDING * demand.penalty)
        leaving = _pivot(mixture, entering, pull) if entering >= 0 else -1
        if leaving < 0:
            break
        _add_multiple(duals, inverse[leaving], gain)
    prices = np.zeros(demand.min_rate.size)
    for row in range(users.size):
        prices[users[row]] = min(-duals[row], demand.penalty) if duals[row] < 0.0 else 0.0
    return duals[-1] * unit, prices


@subkernel
def _demanding(demand: Demand) -> Ints:
    """The users whose shortfall would cost anything."""
    users, count = np.empty(demand.min_rate.size, np.int64), 0
    for user in range(users.size):
        if demand.min_rate[user] * demand.penalty != 0.0:
            users[count] = user
            count += 1
    return users[:count]


@inner_kernel
def _append(columns: Columns, column: int, row: int, entry: float) -> None:
    if entry != 0.0:
        at = columns.sizes[column]
        columns.rows[column, at], columns.entries[column, at], columns.sizes[column] = row, entry, at + 1


@inner_kernel
def _vacated(mixture: Mixture) -> int:
    """Empty the pool's oldest column outside the basis, and return it."""
    columns, first = mixture.columns, mixture.basis.size + mixture.users.size
    while True:
        column = mixture.oldest[0]
        mixture.oldest[0] = column + 1 if column + 1 < columns.sizes.size else first
        if not columns.is_basic[column]:
            columns.sizes[column] = 0
            return int(column)


@inner_kernel
def _most_gainful(columns: Columns, duals: Floats, least: float) -> tuple[int, float]:
    """The column with the highest reduced value above `least`, or -1; and that value."""
    values, sizes, rows, entries, is_basic = columns
    entering, best = -1, least
    for column in range(values.size):
        gain = values[column]
        for at in range(sizes[column]):
            gain -= duals[np.uint64(rows[column, at])] * entries[column, at]
        if gain > best and not is_basic[column]:
            entering, best = column, gain
    return entering, best


@inner_kernel
def _pivot(mixture: Mixture, entering: int, pull: Floats) -> int:
    """Bring a column into the basis. Returns the row that it takes, or -1. The time never leaves."""
    columns, basis, inverse = mixture.columns, mixture.basis, mixture.inverse
    leaving, least = -1, np.inf
    for row in range(basis.size):
        total = 0.0
        for at in range(columns.sizes[entering]):
            total += inverse[row, np.uint64(columns.rows[entering, at])] * columns.entries[entering, at]
        pull[row] = total
        if total > ROUNDING and row < basis.size - 1:
            step = (max(inverse[row, -1], 0.0) + TIE_BREAK * inverse[-1, -1]) / total
            if step < least:
                leaving, least = row, step
    if leaving >= 0:
        for other in range(basis.size):
            inverse[leaving, other] /= pull[leaving]
        for row in range(basis.size):
            if row != leaving and pull[row] != 0.0:
                _add_multiple(inverse[row], inverse[leaving], -pull[row])
        columns.is_basic[basis[leaving]], columns.is_basic[entering], basis[leaving] = False, True, entering
    return leaving


@inner_kernel
def _add_multiple(target: Floats, source: Floats, factor: float) -> None:
    for index in range(target.size):
        target[index] += factor * source[index]
