"""A local search over the uplink's sets, which starts from the sets that attain the bound."""

from collections.abc import Iterator

import numpy as np

from ...kernels.compiling import inner_kernel_with_entry
from ...problem import CertifiedAllocation
from ...utils.types import Floats, Ints
from .bound import check_priced_users, lowest_bound
from .greedy import fill_greedily
from .newton import best_shares, new_work
from .power import allocation_for
from .priced import Market, best_set, bound_for_sets, new_market, place_of
from .problem import Scaled, UplinkProblem, scaled, to_wsr

LEAST_GAIN = 1e-6  # the share that a move must add


def uplink_search(problem: UplinkProblem) -> CertifiedAllocation:
    """Choose the sets of one uplink slot by local search, with the best powers for every choice.

    It starts from the sets that attain `uplink_bound`, and fills their empty places as `uplink_greedy` does.
    A move then puts another user into one place, or swaps the users of two. It ends when no move adds a
    millionth of the weighted sum-rate.

    Args:
        problem: the slot to solve.

    Returns:
        The allocation. Its `upper_bound` is `uplink_bound`, and `nodes` is 0, since nothing branches.

    Raises:
        InputError: if there are more than 256 users.
    """
    arrays = scaled(problem)
    check_priced_users(problem.n_users)
    users, bound = searched_users(arrays)
    found = allocation_for(problem, users)
    return CertifiedAllocation(found.power, found.rate, found.wsr, to_wsr(problem, bound), 0)


def searched_users(problem: Scaled) -> tuple[Ints, float]:
    """Return the users (N, M) that `uplink_search` chooses, with K for an empty place. Nothing is checked.

    The second result is the bound for all sets, in nat/s.
    """
    n_users, n_subcarriers = problem.snr.shape
    bound, prices = lowest_bound(problem)
    everyone = np.arange(n_users)
    if problem.places == n_users:
        return np.tile(everyone, (n_subcarriers, 1)), bound
    work, market = new_work(n_users, n_subcarriers, problem.places), new_market(n_users, problem.places)
    users: Ints = np.empty((n_subcarriers, problem.places), np.int64)
    worth = np.empty(n_subcarriers)
    for n in range(n_subcarriers):
        worth[n] = best_set(problem, n, everyone, prices, market)
        users[n] = market.chosen
    fill_greedily(problem, users, LEAST_GAIN, work, market)
    regrets = np.empty((*users.shape, n_users + 1))
    value, _ = best_shares(problem, users, 0.0, work)
    while True:
        to_beat, own_prices = value * (1.0 + LEAST_GAIN), np.where(work.prices > 0.0, work.prices, prices)
        _find_regrets(problem, users, prices, worth, market, regrets)
        for moved in _moves(users, regrets, bound - to_beat):
            if bound_for_sets(problem, moved, own_prices, market) > to_beat:
                value, _ = best_shares(problem, moved, to_beat, work)
                if value > to_beat:
                    users = moved
                    break
        else:
            return users, bound


def _moves(users: Ints, regrets: Floats, slack: float) -> Iterator[Ints]:
    """Yield the sets (N, M) one move from `users` whose regrets are under `slack`, the least first."""
    hopeful = np.argwhere(regrets < slack)
    for n, m, user in hopeful[np.argsort(regrets[tuple(hopeful.T)], kind="stable")].tolist():
        moved = users.copy()
        moved[n, m] = user
        yield moved
        is_swap_hopeful = regrets[:, :, users[n, m]] < slack - regrets[n, m, user]
        for place in np.argwhere(is_swap_hopeful & (users == user)).tolist():
            swapped = moved.copy()
            swapped[tuple(place)] = users[n, m]
            yield swapped


@inner_kernel_with_entry
def _find_regrets(
    problem: Scaled, users: Ints, prices: Floats, worth: Floats, market: Market, regrets: Floats
) -> None:
    """Write what each set would lack of its subcarrier's best `worth` (N,), with each user in each place.

    Sets yield at most the bound less the sum of their regrets, so few moves need their powers found.
    `regrets` is (N, M, K + 1). It is infinite where a move would be idle or a repeat: for a user who is in
    the set already, for nobody (K), and for all but the first of a set's empty places.
    """
    for n in range(users.shape[0]):
        for m in range(users.shape[1]):
            holder = users[n, m]
            is_first = place_of(holder, users[n]) == m
            for user in range(prices.size + 1):
                regrets[n, m, user] = np.inf
                if is_first and user < prices.size and place_of(user, users[n]) < 0:
                    users[n, m] = user
                    regrets[n, m, user] = worth[n] - best_set(problem, n, users[n], prices, market)
                    users[n, m] = holder
