"""The best weighted sum-rate of each row's slot."""

from typing import Any

import numpy as np

from ..kernels import kernel, over_rows
from ..power import Slot
from ..problem import LN2, Radio
from ..solvers.core.layers import slot_problem
from ..solvers.optimal import NODE_LIMIT, TOLERANCE, solve_priced
from ..utils.types import Floats


def optimal_wsr(slot: Slot, radio: Radio) -> Floats:
    """(batch,) in bit/s, for the slot's gains with perfect cancellation."""
    rows, _, n_users, n_subcarriers = slot.gains.shape
    wsr = np.empty(rows)
    over_rows(_solve, rows, 20 * n_users * n_subcarriers, slot[:], radio[:], wsr)
    return wsr


@kernel
def _solve(start: int, stop: int, values: Slot, radio: Radio, wsr: Floats) -> None:
    limit: Any = np.int64(NODE_LIMIT)  # a plain constant would compile a second copy of the solver
    slot = Slot(*values)
    noise: Floats = np.empty(slot.gains.shape[2:])
    for row in range(start, stop):
        for user in range(noise.shape[0]):
            for n in range(noise.shape[1]):
                noise[user, n] = slot.noise_power / slot.gains[row, slot.now, user, n]
        problem = slot_problem(noise, slot.weights[row], Radio(*radio))
        wsr[row] = solve_priced(problem, 0.0, TOLERANCE, limit)[2] / LN2
