"""What the interior-point method works on: its problem, a point, and the Newton system there."""

from typing import NamedTuple

import numpy as np

from ...kernels import subkernel
from ...utils.types import Floats, Ints, Records


class Program(NamedTuple):
    """The problem's data. Only users whose price is still open have a row."""

    seats: Records  # (N, M), weakest first, with each weight times its bandwidth
    counts: Ints  # (N,) seats in use
    rows: Ints  # (N, M) the row of each seat's user, or -1
    bandwidth: Floats  # (N,)
    cap: Floats  # (N,)
    total_power: float
    min_rate: Floats  # (rows,) in nat/s
    penalty: float
    price: float


class Point(NamedTuple):
    """Each quantity that must stay positive, over its multiplier. Every array's first axis is those two."""

    every: Floats  # (2, size), of which the others are views
    rate: Floats  # (2, N * M)
    shortfall: Floats  # (2, rows); its multiplier is the penalty less the user's price
    excess: Floats  # (2, rows) of rate over the minimum; its multiplier is the user's price
    under_cap: Floats  # (2, N); zero where the cap is the total power
    unspent: Floats  # (2, 1)


class Newton(NamedTuple):
    """The derivatives at a point, and the factors of its Newton system."""

    term: Floats  # (N, M) of the power: (e_i - e_{i+1}) exp(r_0 + ... + r_i)
    slope: Floats  # (N, M) of the power in each rate
    gain: Floats  # (N, M) of the Lagrangian in each rate, without the rate's own multiplier
    power: Floats  # (N,)
    lack: Floats  # (rows,) the minimum rate less the rate
    inverse: Floats  # (N, M, M) of each subcarrier's Hessian
    response: Floats  # (N, M) inverse @ slope
    stiffness: Floats  # (N,) how hard the cap holds the power; 0 without one
    block: Floats  # (M, M) work space
    reduced: Floats  # (rows + 1, rows + 1)
    change: Floats  # (rows + 1,) of the users' prices, and less that of the power's


@subkernel
def new_point(program: Program) -> Point:
    rates, rows, carriers = program.seats.size, program.min_rate.size, program.cap.size
    every = np.zeros((2, rates + 2 * rows + carriers + 1))
    shortfall, excess, under_cap = rates, rates + rows, rates + 2 * rows
    return Point(
        every,
        every[:, :shortfall],
        every[:, shortfall:excess],
        every[:, excess:under_cap],
        every[:, under_cap:-1],
        every[:, -1:],
    )


@subkernel
def new_newton(program: Program) -> Newton:
    (carriers, places), rows = program.seats.shape, program.min_rate.size
    tables = np.zeros((4, carriers, places))
    return Newton(
        tables[0],
        tables[1],
        tables[2],
        np.zeros(carriers),
        np.zeros(rows),
        np.zeros((carriers, places, places)),
        tables[3],
        np.zeros(carriers),
        np.zeros((places, places)),
        np.zeros((rows + 1, rows + 1)),
        np.zeros(rows + 1),
    )
