"""The kernels of a step: from the chosen users to powers and rates, for a span of a batch's rows."""

from typing import Any

import numpy as np

from .._compile import kernel
from .._types import Floats, Ints
from ..problem import LN2, Radio
from ..solvers.ftpc import equal_budgets, share_fractionally
from ..solvers.layers import SEAT, occupy, slot_problem, vacate
from ..solvers.optimal import NODE_LIMIT, TOLERANCE, solve_optimal
from ..solvers.waterfilling import control_power


@kernel
def transmit(
    start: int,
    stop: int,
    users: Ints,
    gain: Floats,
    slot: int,
    weights: Floats,
    noise_power: float,
    bandwidth: float,
    cap: Floats,
    total_power: float,
    ftpc_decay: float | None,
    wsr: Floats,
    rate: Floats,
    power: Floats,
) -> None:
    """Fill `wsr` (batch,), and `rate` (batch, K) and `power` (batch, K, N), which start at zero.

    `users` is (batch, N, M), `gain` (batch, slots, K, N), and `bandwidth` that of one subcarrier.
    Powers are FTPC's if a decay is given, and otherwise MCPC's.
    """
    _, n_subcarriers, places = users.shape
    n_users = weights.shape[1]
    seats = np.empty((n_subcarriers, places), dtype=SEAT)
    budget = equal_budgets(cap, total_power)
    noise = np.empty((n_subcarriers, places))
    for row in range(start, stop):
        for n in range(n_subcarriers):  # a loop without branches, so that its waits for memory overlap
            for m in range(places):
                noise[n, m] = noise_power / gain[row, slot, min(users[row, n, m], n_users - 1), n]
        for n in range(n_subcarriers):
            for m in range(places):
                user = users[row, n, m]
                if user < n_users:
                    occupy(seats[n, m], user, weights[row, user], noise[n, m])
                else:
                    vacate(seats[n, m])
        if ftpc_decay is None:  # decided at compile time
            value, _ = control_power(seats, cap, total_power, budget)
        if ftpc_decay is not None:
            value = share_fractionally(seats, budget, ftpc_decay)
        wsr[row] = value * bandwidth / LN2
        for n in range(n_subcarriers):
            for m in range(places):
                seat = seats[n, m]
                user = max(seat.user, 0)  # an empty place adds zeros, which costs less than a test
                power[row, user, n] += seat.power
                rate[row, user] += seat.nats * (bandwidth / LN2)


@kernel
def optimal_wsr(start: int, stop: int, noise: Floats, weights: Floats, radio: Radio, wsr: Floats) -> None:
    """Fill `wsr` (batch,) with each row's optimum."""
    limit: Any = np.int64(NODE_LIMIT)  # a plain constant would compile a second copy of the solver
    for row in range(start, stop):
        found = solve_optimal(slot_problem(noise[row], weights[row], radio), TOLERANCE, limit)
        wsr[row] = found[2] / LN2
