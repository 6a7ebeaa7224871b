"""Finds the best powers for given sets by a primal-dual interior-point method.

List a subcarrier's users by falling weight. With a_j the SNR of user j's whole budget and x_j its share of
that budget, the subcarrier yields the sum of d_i ln(S_i), where d_i = W (w_i - w_{i+1}) and S_i is 1 plus
the sum of a_j x_j over j <= i (Tse and Hanly, 1998). That is concave and rises in every share, so each user
spends its budget. At the optimum, with a price q for each budget,

    S_i y_i = d_i,    x_j z_j = 0,    z_j = q - a_j (y_j + y_{j+1} + ...) >= 0.

Newton's method follows S y = max(d, mu) and x z = mu as mu falls to zero. Since y is an unknown of its
own, only products are linearised, and no line search is needed.
"""

import math
from typing import NamedTuple

import numpy as np

from ...kernels import inner_kernel, kernel
from ...kernels.compiling import inner_kernel_with_entry
from ...utils.types import Floats, Ints, Records
from ..core.layers import capacity
from ..interior.dense import factor, substitute
from .problem import Scaled

TOLERANCE = 1e-10  # of the relative gap
MAX_STEPS = 100
NEGLIGIBLE = 1e-100  # an SNR, or a weight over the largest, below which a pair gets no power
TO_BOUNDARY = 0.995  # the share of the way to zero that a positive unknown may go in one step

# A user on a subcarrier. The letters are those above, `total` is S, and `row` is the user's place among the
# senders. The last four are the right side and the factors of the subcarrier's block of the Newton system.
PAIR = np.dtype(
    [("user", "i8"), ("row", "i8")]
    + [(name, "f8") for name in ("a", "d", "x", "z", "y", "total", "dx", "dz", "dy")]
    + [(name, "f8") for name in ("force", "inverse_pivot", "coupling", "passed")]
)
# A user with at least one pair: its price, the sum of its shares, and the steepest slope in any of them.
SENDER = np.dtype([("price", "f8"), ("spent", "f8"), ("slope", "f8")])


class Work(NamedTuple):
    """The method's arrays, which serve any number of problems of one size in turn."""

    pairs: Records  # (N, M) by falling weight
    counts: Ints  # (N,) of the pairs in use
    rows: Ints  # (K,) each user's place among the senders, or -1
    senders: Records  # (R,) where R = min(K, N M)
    matrix: Floats  # (R, R) of the Newton system in the prices
    change: Floats  # (R,) of the prices
    prices: Floats  # (K,) each user's steepest slope at the answer, in nat/s; zero if it does not send


@kernel
def new_work(n_users: int, n_subcarriers: int, places: int) -> Work:
    """Make the arrays for K users, N subcarriers and M places. Each thread needs its own."""
    most = min(n_users, n_subcarriers * places)
    return Work(
        np.empty((n_subcarriers, places), PAIR),
        np.empty(n_subcarriers, np.int64),
        np.empty(n_users, np.int64),
        np.empty(most, SENDER),
        np.empty((most, most)),
        np.empty(most),
        np.empty(n_users),
    )


@inner_kernel_with_entry
def best_shares(problem: Scaled, users: Ints, to_beat: float, work: Work) -> tuple[float, float]:
    """Find the best shares of the budgets for given sets, and leave them in `work`. It never raises.

    Args:
        problem: the slot. Its weights may have any scale.
        users: the users (N, M) of each subcarrier, with K for an empty place. A repeated user counts once.
        to_beat: the method gives up once it has proven that these sets yield less. Pass 0 for the optimum.
        work: arrays from `new_work`.

    Returns:
        The weighted sum-rate of the shares, which are always feasible, and one that no shares exceed for
        these sets. Both are in nat/s.
    """
    size, unit = _list_pairs(problem, users, work)
    count = _start(work, size)
    upper, shrink = math.inf, 0.1
    for _ in range(MAX_STEPS):
        value, gap, products = _measure(work, size)
        upper = min(upper, value + gap)
        if gap <= TOLERANCE * value or upper * unit < to_beat:
            break
        mu = shrink * products / count
        _solve_for_prices(work, size, mu)
        length = _step(work, size, mu)
        if length == 0.0:
            break
        shrink = max((1.0 - length) ** 2, 0.02)
    _round_off(work, size)
    value = _measure(work, size)[0]
    for user in range(work.rows.size):
        work.prices[user] = work.senders[work.rows[user]].slope * unit if work.rows[user] >= 0 else 0.0
    return value * unit, max(upper, value) * unit


@inner_kernel_with_entry
def write_power(work: Work, budgets: Floats, power: Floats) -> None:
    """Write the shares in `work` of the `budgets` (K,) into `power` (K, N), which must hold zeros. In W."""
    for n in range(work.counts.size):
        for m in range(work.counts[n]):
            pair = work.pairs[n, m]
            power[pair.user, n] = pair.x * budgets[pair.user]


@inner_kernel
def _list_pairs(problem: Scaled, users: Ints, work: Work) -> tuple[int, float]:
    """List the pairs that can yield anything. Return the number of senders, and the unit of d in nat/s."""
    snr, weights, bandwidth, _ = problem
    heaviest, size = 0.0, 0
    for user in range(weights.size):
        work.rows[user] = -1
        heaviest = max(heaviest, weights[user])
    for n in range(users.shape[0]):
        pairs, count = work.pairs[n], 0
        for m in range(users.shape[1]):
            user = users[n, m]
            is_useful = user < weights.size and snr[user, n] > NEGLIGIBLE
            for other in range(count):
                is_useful = is_useful and pairs[other].user != user
            if is_useful and weights[user] > NEGLIGIBLE * heaviest:
                place = count
                while place > 0 and weights[pairs[place - 1].user] < weights[user]:
                    pairs[place].user = pairs[place - 1].user
                    place -= 1
                pairs[place].user = user
                count += 1
        work.counts[n], below = count, 0.0
        for m in range(count - 1, -1, -1):
            pair = pairs[m]
            if work.rows[pair.user] < 0:
                work.rows[pair.user], work.senders[size].spent = size, 0.0
                size += 1
            pair.row, pair.a = work.rows[pair.user], snr[pair.user, n]
            pair.d = (weights[pair.user] - below) / heaviest * (bandwidth[n] / bandwidth[0])
            pair.x, pair.y, pair.z, below = 1.0, 0.0, 0.0, weights[pair.user]
            work.senders[pair.row].spent += 1.0
    return size, heaviest * bandwidth[0]


@inner_kernel
def _start(work: Work, size: int) -> int:
    """Spread each budget evenly, at a price above all of its slopes. Return the number of pairs."""
    count, worth = 0, 0.0
    for n in range(work.counts.size):
        total = 1.0
        for m in range(work.counts[n]):
            pair = work.pairs[n, m]
            pair.x /= work.senders[pair.row].spent
            total += pair.a * pair.x
            pair.y = pair.d / total
            count += 1
    _measure(work, size)
    for row in range(size):
        worth += work.senders[row].slope
    for n in range(work.counts.size):
        above = 0.0
        for m in range(work.counts[n] - 1, -1, -1):
            pair = work.pairs[n, m]
            sender = work.senders[pair.row]
            above += pair.y
            sender.price = sender.slope + worth / count / pair.x
            pair.z = sender.price - pair.a * above
    return count


@inner_kernel
def _measure(work: Work, size: int) -> tuple[float, float, float]:
    """Return the value, the most that other shares can add to it, and the sum of x z.

    For any y > 0, d ln(S') <= d ln(S) + y (S' - S) + (S y - d)^2 / (S y). The sum of these is linear in the
    shares, and highest if each user puts its whole budget where its slope is steepest.
    """
    value, gap, products = 0.0, 0.0, 0.0
    for row in range(size):
        work.senders[row].slope, work.senders[row].spent = 0.0, 0.0
    for n in range(work.counts.size):
        received, above = 0.0, 0.0
        for m in range(work.counts[n]):
            pair = work.pairs[n, m]
            received += pair.a * pair.x
            pair.total = 1.0 + received
            value += pair.d * capacity(received)
            excess = pair.total * pair.y - pair.d
            if excess != 0.0:
                gap += excess * (excess / (pair.total * pair.y))
        for m in range(work.counts[n] - 1, -1, -1):
            pair = work.pairs[n, m]
            sender = work.senders[pair.row]
            above += pair.y
            sender.slope = max(sender.slope, pair.a * above)
            sender.spent += pair.x
            gap -= pair.a * above * pair.x
            products += pair.x * pair.z
    for row in range(size):
        gap += work.senders[row].slope
    return value, gap, products


@inner_kernel
def _step(work: Work, size: int, mu: float) -> float:
    """Take the Newton step with the prices' `change`. Return its length, or 0 if rounding has spoilt it."""
    fall, check = TO_BOUNDARY, 0.0
    for n in range(work.counts.size):
        pairs, growth = work.pairs[n], 0.0
        for m in range(work.counts[n]):
            pairs[m].dx = pairs[m].force - work.change[pairs[m].row]
        _solve_block(pairs, work.counts[n])
        for m in range(work.counts[n]):
            pair = pairs[m]
            growth += pair.a * pair.dx
            pair.dz = (mu - pair.z * pair.dx) / pair.x - pair.z
            pair.dy = (max(pair.d, mu) - pair.y * growth) / pair.total - pair.y
            fall = max(fall, -pair.dx / pair.x, -pair.dz / pair.z, -pair.dy / pair.y if pair.y else 0.0)
            check += pair.dx + pair.dz + pair.dy
    if not math.isfinite(check + fall):
        return 0.0
    length = TO_BOUNDARY / fall
    for row in range(size):
        work.senders[row].price += length * work.change[row]
    for n in range(work.counts.size):
        for m in range(work.counts[n]):
            pair = work.pairs[n, m]
            pair.x += length * pair.dx
            pair.z += length * pair.dz
            pair.y += length * pair.dy
    return length


@inner_kernel
def _solve_for_prices(work: Work, size: int, mu: float) -> None:
    """Eliminate the shares, one subcarrier at a time, and solve what is left for the change of the prices."""
    matrix, change = work.matrix, work.change
    for row in range(size):
        change[row] = work.senders[row].spent - 1.0
        for column in range(row + 1):
            matrix[row, column] = 0.0
    for n in range(work.counts.size):
        pairs, count = work.pairs[n], work.counts[n]
        curvature, above = 0.0, 0.0
        for m in range(count - 1, -1, -1):
            pair = pairs[m]
            curvature += pair.y / pair.total
            above += max(pair.d, mu) / pair.total
            pair.force = pair.a * above + mu / pair.x - work.senders[pair.row].price
            pair.inverse_pivot = 1.0 / (pair.z / pair.x + pair.a * curvature * pair.a)
            pair.coupling = pair.a * curvature * pair.inverse_pivot
            pair.passed = pair.z / pair.x * pair.inverse_pivot
            curvature *= pair.passed
        for m in range(count):  # column m of the block's inverse
            for other in range(count):
                pairs[other].dx = 1.0 if other == m else 0.0
            _solve_block(pairs, count)
            for other in range(count):
                change[pairs[other].row] += pairs[other].dx * pairs[m].force
                matrix[pairs[other].row, pairs[m].row] += pairs[other].dx
    factor(matrix, size)
    substitute(matrix, size, change)


@inner_kernel
def _solve_block(pairs: Records, count: int) -> None:
    """Solve one subcarrier's block of the Newton system in O(M), with `dx` as right side and as answer.

    Each S depends on the one before and on one share, so a pass each way does it. The pivots are sums of
    positive terms, which keeps them accurate where equal weights make the Hessian singular.
    """
    pull, growth = 0.0, 0.0
    for m in range(count - 1, -1, -1):
        pair = pairs[m]
        force = pair.dx
        pair.dx = (force + pair.a * pull) * pair.inverse_pivot
        pull = pull * pair.passed - force * pair.coupling
    for m in range(count):
        pair = pairs[m]
        alone = pair.dx
        pair.dx -= pair.coupling * growth
        growth = growth * pair.passed + pair.a * alone


@inner_kernel
def _round_off(work: Work, size: int) -> None:
    """Clear the shares that only mu holds above zero, and scale the others to spend each budget exactly.

    Clearing one costs about mu. A share of 1 / N or more always stays, since z is below the price.
    """
    for row in range(size):
        work.senders[row].spent = 0.0
    for n in range(work.counts.size):
        curvature = 0.0
        for m in range(work.counts[n] - 1, -1, -1):
            pair = work.pairs[n, m]
            sender = work.senders[pair.row]
            curvature += pair.y / pair.total
            if pair.z > pair.x * (pair.a * curvature * pair.a + sender.price * work.counts.size):
                pair.x = 0.0
            sender.spent += pair.x
    for n in range(work.counts.size):
        for m in range(work.counts[n]):
            pair = work.pairs[n, m]
            if pair.x > 0.0:
                pair.x /= work.senders[pair.row].spent
