"""What the paper's two single-carrier algorithms share: MaxF, the decoding order, and their arguments."""

import numpy as np

from ... import checks
from ...kernels import subkernel
from ...problem import Allocation, Problem, normalised
from ...utils.types import Floats, Ints
from .layers import crossing


@subkernel
def max_f(first: int, last: int, noise: Floats, weights: Floats, budget: float) -> float:
    """The paper's MaxF(j, i): the best common value of x[first..last] within [0, budget].

    `noise` and `weights` are in decoding order, and x[i] is the power of users i and later.
    """
    if first == 0 or weights[last] >= weights[first - 1]:
        return budget
    return max(0.0, min(crossing(weights[last], noise[last], weights[first - 1], noise[first - 1]), budget))


def decoding_order(problem: Problem, subcarrier: int, users: Ints) -> Ints:
    """Those of `users` who can gain anything on the subcarrier, first decoded first."""
    noise, weights = normalised(problem)[:2]
    users = users[(noise[users, subcarrier] < np.inf) & (weights[users] > 0)]
    return users[np.argsort(-noise[users, subcarrier], kind="stable")]


def checked_carrier(problem: Problem, subcarrier: int, budget: float) -> tuple[int, float]:
    """The subcarrier's index, and the budget held to its cap and the total power."""
    cap = normalised(problem).cap
    subcarrier = checks.whole("subcarrier", subcarrier, 0, cap.size - 1)
    return subcarrier, min(checks.number("budget", budget, 0.0), float(cap[subcarrier]))


def carrier_allocation(problem: Problem, subcarrier: int, order: Ints, stacked: Floats) -> Allocation:
    """The allocation in which the users of `order` have the paper's x = `stacked` on one subcarrier."""
    power = np.zeros(problem.gain.shape)
    power[order, subcarrier] = stacked - np.append(stacked[1:], 0.0)
    return problem.allocation(power)
