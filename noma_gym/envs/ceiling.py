"""The best weighted sum-rate of each row's slot."""

from typing import Any

import numpy as np

from .._compile import kernel
from .._threads import over_rows
from .._types import Floats
from ..problem import LN2, Radio
from ..solvers.layers import slot_problem
from ..solvers.optimal import NODE_LIMIT, TOLERANCE, solve_optimal


def optimal_wsr(gain: Floats, noise_power: float, weights: Floats, radio: Radio) -> Floats:
    """(batch,) in bit/s, for `gain` (batch, K, N) with perfect cancellation."""
    with np.errstate(divide="ignore", over="ignore"):
        noise = np.divide(noise_power, gain, order="C")
    wsr = np.empty(len(noise))
    over_rows(_solve, len(noise), 20 * noise[0].size, noise, weights, radio, wsr)
    return wsr


@kernel
def _solve(start: int, stop: int, noise: Floats, weights: Floats, radio: Radio, wsr: Floats) -> None:
    limit: Any = np.int64(NODE_LIMIT)  # a plain constant would compile a second copy of the solver
    for row in range(start, stop):
        wsr[row] = solve_optimal(slot_problem(noise[row], weights[row], radio), TOLERANCE, limit)[2] / LN2
