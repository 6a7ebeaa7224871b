"""MCPC, multi-carrier power control (Salaün, Coupechoux and Chen, 2019, Section IV-B)."""

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..kernels import kernel
from ..problem import Allocation, Normalised, Problem, normalised, to_wsr
from ..utils.errors import InputError
from ..utils.types import Bools, Floats, Ints
from .core.layers import SEAT, by_user
from .core.waterfilling import control_power, take_seats
from .jspa import solve_jspa
from .uplink.problem import UplinkProblem

GRADIENT_TOLERANCE = 1e-20  # the gradient method runs until its steps vanish


def mcpc(problem: Problem, selection: ArrayLike, method: str = "exact") -> Allocation:
    """Find the powers with the best weighted sum-rate for given users on every subcarrier.

    Args:
        problem: the slot to solve.
        selection: a bool mask (K, N) that is true where a user may get power. It allows at most
            `max_multiplexed` users on a subcarrier.
        method: "exact" solves for the water level in finitely many steps. "gradient" is the paper's
            projected gradient ascent, which converges to the same value.

    Returns:
        The allocation. An allowed user gets no power where the power is worth more to others.
    """
    arrays = normalised(problem)
    if checks.choice("method", method, ("exact", "gradient")) == "exact":
        power, rate, value = _exact(users_of(problem, selection), arrays)
    else:
        # With everyone else out of reach, the second stage has nobody to choose between: it is SCPC.
        allowed = _checked_selection(problem, selection)
        restricted = arrays._replace(noise=np.where(allowed, arrays.noise, np.inf))
        power, rate, value, _ = solve_jspa(restricted, GRADIENT_TOLERANCE, None)
    return Allocation(power, rate, to_wsr(problem, value))


def users_of(problem: Problem | UplinkProblem, selection: ArrayLike) -> Ints:
    """A checked `selection` (K, N) as the users (N, places) of each subcarrier, with K for nobody."""
    allowed = _checked_selection(problem, selection)
    ranked = np.argsort(~allowed, axis=0, kind="stable")[: problem.max_multiplexed]
    return np.ascontiguousarray(np.where(np.take_along_axis(allowed, ranked, 0), ranked, problem.n_users).T)


def _checked_selection(problem: Problem | UplinkProblem, selection: ArrayLike) -> Bools:
    given = checks.array("selection", selection, problem.gain.shape)
    allowed = np.asarray(given == 1)
    if (given != allowed).any():
        raise InputError(f"selection holds {given[given != allowed][0]:g}. Pass true or false for each pair.")
    counts = allowed.sum(0)
    if counts.max() > problem.max_multiplexed:
        raise InputError(
            f"selection has {counts.max()} users on subcarrier {counts.argmax()}, more than "
            f"max_multiplexed={problem.max_multiplexed}. Select fewer, or raise that limit."
        )
    return allowed


@kernel
def _exact(users: Ints, problem: Normalised) -> tuple[Floats, Floats, float]:
    noise, weights, bandwidth, cap, total_power, _ = problem
    seats = np.empty(users.shape, dtype=SEAT)
    take_seats(seats, users, noise, weights, bandwidth)
    value, _ = control_power(seats, cap, total_power, np.empty(cap.size))
    power, rate = by_user(seats, bandwidth, weights.size)
    return power, rate, value
