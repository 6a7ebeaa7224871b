"""Gives away the uplink's pairs of user and subcarrier one at a time, each where it adds most."""

import numpy as np

from ...kernels.compiling import inner_kernel_with_entry
from ...problem import Allocation
from ...utils.types import Floats, Ints
from .bound import check_priced_users
from .newton import Work, best_shares, new_work
from .power import allocation_for
from .priced import Market, best_set, new_market, place_of
from .problem import Scaled, UplinkProblem, scaled

LEAST_GAIN = 1e-9  # a pair must beat the best so far by this share, which is more than the powers' gap


def uplink_greedy(problem: UplinkProblem) -> Allocation:
    """Start from empty sets, and keep adding the pair of user and subcarrier that adds most.

    What a pair adds is measured with the best powers for all users, before and after. It ends when every
    subcarrier is full or no pair adds anything.

    Args:
        problem: the slot to solve.

    Returns:
        The best allocation for the sets that it ends with.

    Raises:
        InputError: if there are more than 256 users.
    """
    arrays = scaled(problem)
    check_priced_users(problem.n_users)
    found = allocation_for(problem, greedy_users(arrays))
    return Allocation(found.power, found.rate, found.wsr)


def greedy_users(problem: Scaled) -> Ints:
    """Return the users (N, M) that `uplink_greedy` chooses, with K for an empty place. Nothing is checked."""
    n_users, n_subcarriers = problem.snr.shape
    work, market = new_work(n_users, n_subcarriers, problem.places), new_market(n_users, problem.places)
    users = np.full((n_subcarriers, problem.places), n_users)
    fill_greedily(problem, users, LEAST_GAIN, work, market)
    return users


def fill_greedily(problem: Scaled, users: Ints, least_gain: float, work: Work, market: Market) -> None:
    """Fill the empty places, which come last in `users` (N, M), while a pair adds the share `least_gain`."""
    n_users, n_subcarriers = problem.snr.shape
    hopes = np.empty(problem.snr.shape)
    while True:
        value, _ = best_shares(problem, users, 0.0, work)
        _bound_additions(problem, users, work.prices, market, hopes)
        best, winner = value * (1.0 + least_gain), None
        for pair in np.argsort(-hopes, axis=None, kind="stable"):
            user, n = divmod(pair, n_subcarriers)
            if hopes[user, n] <= best:
                break
            place = users[n].argmax()
            users[n, place] = user
            value, _ = best_shares(problem, users, best, work)
            users[n, place] = n_users
            if value > best:
                best, winner = value * (1.0 + least_gain), (n, place, user)
        if winner is None:
            return
        users[winner[:2]] = winner[2]


@inner_kernel_with_entry
def _bound_additions(problem: Scaled, users: Ints, prices: Floats, market: Market, hopes: Floats) -> None:
    """Write into `hopes` (K, N) the most that the sets can yield with each pair added, or 0 if it cannot be.

    `prices` (K,) are the sets' own. A user who has none yet gets its slope at its whole budget.
    """
    n_users, n_subcarriers = hopes.shape
    bound = 0.0
    for user in range(n_users):
        bound += prices[user]
    for n in range(n_subcarriers):
        bound += best_set(problem, n, users[n], prices, market)
    for n in range(n_subcarriers):
        place = place_of(n_users, users[n])
        others, heard = bound - best_set(problem, n, users[n], prices, market), 1.0
        for m in range(place):
            heard += problem.snr[users[n, m], n]
        for user in range(n_users):
            hopes[user, n] = 0.0
            if place >= 0 and place_of(user, users[n]) < 0:
                own, snr = prices[user], problem.snr[user, n]
                if own == 0.0:
                    prices[user] = problem.weights[user] * problem.bandwidth[n] * snr / (heard + snr)
                users[n, place] = user
                hopes[user, n] = others + prices[user] - own + best_set(problem, n, users[n], prices, market)
                users[n, place], prices[user] = n_users, own
