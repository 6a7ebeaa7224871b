"""JSPA, joint subcarrier and power allocation (Salaün, Coupechoux and Chen, 2019, Section IV-C)."""

import numpy as np

from .. import checks
from .._compile import kernel
from .._types import Floats, Records
from ..problem import CountedAllocation, Problem, normalised, to_wsr
from .chains import build_chains, seat_chains
from .gradient import ascend
from .layers import SEAT, by_user, stack_layers
from .scus import check_tables

TOLERANCE = 1e-4
MAX_ITERATIONS = 1_000


def jspa(problem: Problem, tolerance: float = TOLERANCE, *, reuse_tables: bool = True) -> CountedAllocation:
    """Projected gradient ascent on the subcarriers' budgets, with SCUS choosing the users of each.

    It finds a local optimum, which is close to the global one except at low SNR.

    Args:
        problem: the slot.
        tolerance: it stops when the squared step, in units of the equal share total_power / N, is
            no larger.
        reuse_tables: solve SCUS once for all budgets. False runs it afresh over all users at every
            budget tried, as the paper does: the same scheme at the paper's cost.
    """
    arrays = normalised(problem)
    tolerance = checks.number("tolerance", tolerance, 0.0)
    rerun = None
    if not reuse_tables:
        check_tables(problem.n_users, arrays.places)
        finite_noise = np.minimum(arrays.noise, 1e300)
        rerun = finite_noise, arrays.weights, arrays.bandwidth, arrays.places
    power, rate, value, operations = solve_jspa(*arrays, tolerance, MAX_ITERATIONS, rerun)
    return CountedAllocation(power, rate, to_wsr(problem, value), operations)


@kernel
def solve_jspa(
    noise: Floats,
    weights: Floats,
    bandwidth: Floats,
    cap: Floats,
    total_power: float,
    places: int,
    tolerance: float,
    max_iterations: int,
    rerun: Records,
) -> tuple[Floats, Floats, float, int]:
    links, first, stop, building = build_chains(noise, weights, bandwidth, cap, places)
    budget, chosen, climbing = ascend(
        (links, first, stop, rerun), cap, total_power, tolerance, max_iterations
    )
    seats = np.empty((cap.size, places), dtype=SEAT)
    seat_chains(seats, links, chosen)
    value = stack_layers(seats, budget)
    power, rate = by_user(seats, bandwidth, weights.size)
    return power, rate, value, climbing + (building if rerun is None else 0)
