"""A weighted sum-rate that no sets exceed in the uplink.

Give each user's budget a price. Feasible shares cost at most the sum of the prices, so no allocation yields
more than that sum plus the worth of every subcarrier's best set. That holds at any prices, so the search
for low ones decides only how tight the bound is.
"""

import math

import numpy as np

from ...kernels import inner_kernel, kernel, over_rows
from ...problem import LN2
from ...utils.errors import InputError
from ...utils.types import Floats, Ints
from .priced import Market, best_set, new_market
from .problem import Scaled, UplinkProblem, scaled, to_wsr

MAX_PRICED_USERS = 256
TOLERANCE = 1e-7  # the search ends at a step that promises less than this share of the bound
MAX_TRIALS = 2_000  # of prices
DILATION = 3.0  # of the space, across a kink
FIRST_LENGTH = 0.3  # of a step; no whole number of them lands on a price of zero
LONGER, SHORTER = 1.2, 0.95  # scale the step after three in one direction, and after only one
ROUNDING = 1e-12  # the bound is raised by this share, which covers the rounding of its sum
LOWEST_PRICE = 1e-150  # in nat/s; a price over an SNR must stay above zero
COST = 100  # of a bound, in plain steps


def uplink_bound(problem: UplinkProblem) -> float:
    """Bound the weighted sum-rate of one uplink slot, over all sets, powers and decoding orders.

    Args:
        problem: the slot, with any `max_multiplexed`.

    Returns:
        A weighted sum-rate in bit/s that no feasible allocation exceeds.

    Raises:
        InputError: if there are more than 256 users.
    """
    arrays = scaled(problem)
    check_priced_users(problem.n_users)
    return to_wsr(problem, lowest_bound(arrays)[0])


def batch_bounds(snr: Floats, weights: Floats, bandwidth: Floats, places: int) -> Floats:
    """Bound many slots, on several threads if there is enough work. Nothing is checked.

    Args:
        snr: the SNR (batch, K, N) of each user's whole budget on each subcarrier.
        weights: the users' weights (batch, K).
        bandwidth: the subcarriers' widths (N,), in Hz.
        places: M, but no more than K.

    Returns:
        Each slot's `uplink_bound` (batch,), in bit/s.
    """
    bounds, heaviest = np.empty(len(snr)), weights.max(1)

    def bound_rows(start: int, stop: int) -> None:
        for row in range(start, stop):
            problem = Scaled(snr[row], weights[row] / (heaviest[row] or 1.0), bandwidth, places)
            bounds[row] = lowest_bound(problem)[0]

    over_rows(bound_rows, len(snr), COST * math.prod(snr.shape[1:]))
    return bounds * heaviest / LN2


def check_priced_users(n_users: int) -> None:
    """Refuse a size at which the bound and the searches would take too long."""
    if n_users > MAX_PRICED_USERS:
        raise InputError(
            f"There are {n_users:,} users, and the uplink's bound and searches allow {MAX_PRICED_USERS}. "
            "Their time grows as the square of that number, or faster. Lower n_users."
        )


def lowest_bound(problem: Scaled) -> tuple[float, Floats]:
    """Return the lowest bound that is found, and the prices (K,) that prove it. Both are in nat/s."""
    n_users, n_subcarriers = problem.snr.shape
    # The first guess is half a user's steepest slope, if it were alone on its fair number of subcarriers.
    spread = max(1.0, n_subcarriers * problem.places / n_users)
    slopes = problem.bandwidth * problem.snr / (1.0 + problem.snr / spread)
    guess, prices = 0.5 * problem.weights * slopes.max(1), np.zeros(n_users)
    order = np.argsort(-problem.weights, kind="stable")
    bound = _descend(problem, order, guess, new_market(n_users, problem.places), prices)
    return bound * (1.0 + ROUNDING), prices


@kernel
def _descend(problem: Scaled, order: Ints, guess: Floats, market: Market, best_prices: Floats) -> float:
    """Lower the bound by the r-algorithm (Shor and Zhurbenko, 1971). Return it, and write its prices (K,).

    The bound has a kink wherever two sets tie, and is often lowest at one. The method walks against the
    gradient until the bound rises, and then shrinks the `basis` of its steps along the gradient's jump.

    Each price is its `guess` times the square of an unknown. In logarithms, the gradient of a price that
    had fallen too low would vanish, and the price would stay there.
    """
    size = guess.size
    roots, prices, gradient, previous = np.empty(size), np.empty(size), np.empty(size), np.empty(size)
    direction, unit, basis = np.empty(size), np.empty(size), np.empty((size, size))
    for user in range(size):
        roots[user], direction[user] = 1.0, 0.0
        for other in range(size):
            basis[user, other] = user == other
    best, length, walked = math.inf, FIRST_LENGTH, 0
    for trial in range(MAX_TRIALS):
        for user in range(size):
            roots[user] -= length * direction[user]
            # A guess of zero is that of a user without weight or path, who never joins a set.
            prices[user] = max(guess[user] * roots[user] * roots[user], LOWEST_PRICE) if guess[user] else 0.0
        bound, descent = _bound_at(problem, order, prices, market, gradient), 0.0
        for user in range(size):
            gradient[user] *= 2.0 * guess[user] * roots[user]
            descent += direction[user] * gradient[user]
            if bound < best:
                best_prices[user] = prices[user]
        best, walked = bound if bound < best else best, walked + 1
        if descent > 0.0:
            length *= LONGER if walked % 3 == 0 else 1.0
            continue
        if trial > 0:
            length *= SHORTER if walked == 1 else 1.0
            _dilate(basis, previous, gradient, unit, direction)
        if not length * _direct(basis, gradient, unit, direction) > TOLERANCE * best:
            break
        previous, gradient, walked = gradient, previous, 0
    return best


@inner_kernel
def _bound_at(problem: Scaled, order: Ints, prices: Floats, market: Market, unspent: Floats) -> float:
    """Return the bound at these prices. Its gradient is the `unspent` share (K,) of each budget."""
    bound = 0.0
    for user in range(prices.size):
        bound += prices[user]
        unspent[user] = 1.0
    for n in range(problem.bandwidth.size):
        bound += best_set(problem, n, order, prices, market)
        for m in range(problem.places):
            if market.chosen[m] < prices.size:
                unspent[market.chosen[m]] -= market.shares[m]
    return bound


@inner_kernel
def _dilate(basis: Floats, previous: Floats, gradient: Floats, unit: Floats, image: Floats) -> None:
    """Shrink the `basis` (K, K) along the jump between two gradients. Only `gradient` keeps its values."""
    for user in range(gradient.size):
        previous[user] -= gradient[user]
    _direct(basis, previous, unit, image)
    for row in range(gradient.size):
        for column in range(gradient.size):
            basis[row, column] -= (1.0 - 1.0 / DILATION) * image[row] * unit[column]


@inner_kernel
def _direct(basis: Floats, vector: Floats, unit: Floats, image: Floats) -> float:
    """With B the `basis` and v the `vector`, set `unit` = B'v / |B'v| and `image` = B unit. Return |B'v|."""
    size, norm = vector.size, 0.0
    for column in range(size):
        unit[column] = 0.0
    for row in range(size):
        for column in range(size):
            unit[column] += vector[row] * basis[row, column]
    for column in range(size):
        norm = math.hypot(norm, unit[column])
    for column in range(size):
        unit[column] /= norm if norm > 0.0 else 1.0
    for row in range(size):
        image[row] = 0.0
        for column in range(size):
            image[row] += basis[row, column] * unit[column]
    return norm
