"""A proven upper bound on a frame's mean log rate, by Frank-Wolfe with `optimal` as its oracle.

Whatever a scheduler does, its mean rates R lie in the convex hull of the slots' rate vectors. Over
that hull the method climbs the mean of log(1 + R), which is concave and no smaller than the mean log
rate. At any prices q > 0, Jensen's inequality turns the oracle's certified bound V on q . R into

    mean log rate <= log((V + sum(q)) / K) - mean(log(q)),

which is at least as tight as Frank-Wolfe's duality gap and meets the optimum at q = 1 / (1 + R).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .. import checks
from ..kernels import kernel, subkernel
from ..problem import LN2, Problem, Radio, alike_slots
from ..utils.types import Floats
from .core.layers import slot_problem
from .optimal import solve_priced

MAX_CORNERS = 500
PAIRWISE_STEPS = 20  # after each call of the oracle
ORACLE_NODES = 20  # the oracle's bound holds wherever its search stops


@dataclass(frozen=True, eq=False)
class FairnessBound:
    """A bound on a frame's mean log rate, and the rates that come nearest to it by sharing time.

    Attributes:
        upper_bound: no schedule's mean of log(rate in bit/s) is above it.
        rate: the users' mean rates (K,) in bit/s that sharing time among allocations reaches.
        gap: the bound less the mean of log(1 + `rate`).
    """

    upper_bound: float
    rate: Floats
    gap: float


def fairness_bound(slots: Problem | Sequence[Problem], tolerance: float = 1e-4) -> FairnessBound:
    """Bound the mean log rate that any scheduler can reach over a frame.

    Args:
        slots: the frame's one `Problem`, or one for each slot if the gains change. They must have the same
            size, bandwidths and limits, and their weights play no part.
        tolerance: the gap at which the search stops, as a difference of mean log rates.

    Returns:
        The bound, with the mean rates (K,) that come within `gap` of it.
    """
    noise, radio = alike_slots(slots if isinstance(slots, Sequence) else [slots])
    tolerance = checks.number("tolerance", tolerance, 0.0)
    rate, bound = fairest_rates(noise, np.ones(noise.shape[1]), radio, tolerance)
    return FairnessBound(bound, rate, bound - float(np.log1p(rate).mean()))


@kernel
def fairest_rates(noise: Floats, head_start: Floats, radio: Radio, tolerance: float) -> tuple[Floats, float]:
    """Maximise the mean of log(head_start + R) for `noise` (slots, K, N). Returns R and the bound."""
    n_slots, n_users, n_subcarriers = noise.shape
    corners = np.zeros((MAX_CORNERS + 1, n_users))  # the first is the corner of no rate
    shares = np.zeros(MAX_CORNERS + 1)
    shares[0] = 1.0
    total, prices, bound = head_start.copy(), np.empty(n_users), np.inf
    for count in range(1, MAX_CORNERS + 1):
        lowest = total.min()
        index, price_sum, worth = 0.0, 0.0, 0.0
        for user in range(n_users):
            prices[user] = lowest / total[user]
            index += np.log(total[user]) / n_users
            price_sum += prices[user] * head_start[user]
        for slot in range(n_slots):
            problem = slot_problem(noise[slot], prices, radio)
            _, rate, _, most, _ = solve_priced(problem, 0.0, 0.1 * tolerance, np.int64(ORACLE_NODES))  # type: ignore[arg-type]
            worth += most / LN2 / n_slots
            for user in range(n_users):
                for n in range(n_subcarriers):
                    corners[count, user] += rate[user, n] / n_slots
        slack = np.log((worth + price_sum) / (n_users * lowest))
        bound = min(bound, index + slack)
        if bound - index <= tolerance:
            break
        for _ in range(PAIRWISE_STEPS):
            _shift_time(corners, shares, count + 1, total)
    for user in range(n_users):
        total[user] = max(total[user] - head_start[user], 0.0)
    return total, bound


@subkernel
def _shift_time(corners: Floats, shares: Floats, count: int, total: Floats) -> None:
    """One pairwise step: move time from the worst corner in use to the best, or to the newest."""
    prices = 1.0 / total
    best, worst, highest, lowest = count - 1, 0, -np.inf, np.inf
    for corner in range(count):
        if shares[corner] > 0.0 or corner == count - 1:
            worth = 0.0
            for user in range(total.size):
                worth += corners[corner, user] * prices[user]
            if worth > highest:
                best, highest = corner, worth
            if worth < lowest and shares[corner] > 0.0:
                worst, lowest = corner, worth
    low, high = 0.0, shares[worst]
    step = high
    for _ in range(60):  # bisect on the slope, to 3% of the step
        slope = 0.0
        for user in range(total.size):
            change = corners[best, user] - corners[worst, user]
            moved = total[user] + step * change
            slope += change / moved if moved > 0.0 else -np.inf
        low, high = (step, high) if slope >= 0.0 else (low, step)
        if high - low <= 0.03 * high:
            break
        step = 0.5 * (low + high)
    shares[best] += low
    shares[worst] -= low
    for user in range(total.size):
        total[user] += low * (corners[best, user] - corners[worst, user])
