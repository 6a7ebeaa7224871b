"""Finds the best set of one subcarrier when each user's budget has a price.

A set is then worth its weighted sum-rate less the price of the shares that it takes. No subcarrier depends
on another any more, which is what the bound and both searches build on.
"""

import math
from typing import NamedTuple

import numpy as np

from ...kernels import inner_kernel
from ...kernels.compiling import inner_kernel_with_entry
from ...utils.types import Bools, Floats, Ints, Records
from ..core.layers import capacity
from .problem import Scaled

# A user who may join the set. `weight` holds the bandwidth, and `cost` is the price of one unit of SNR.
OFFER = np.dtype([("user", "i8"), ("weight", "f8"), ("cost", "f8"), ("snr", "f8"), ("alone", "f8")])
# The best chain of offers that ends in a given one: its worth without that last offer's own term, the offer
# before it, and the received SNR at which the last takes over.
CHAIN = np.dtype([("worth", "f8"), ("before", "i8"), ("height", "f8")])


class Market(NamedTuple):
    """The arrays of `best_set`, which leaves its answer in the last two."""

    offers: Records  # (K,) by falling weight
    chains: Records  # (M, K) by length less one, and by last offer
    is_named: Bools  # (K + 1,) for `bound_for_sets`
    chosen: Ints  # (M,) the users of the set, with K for an empty place
    shares: Floats  # (M,) of their budgets


def new_market(n_users: int, places: int) -> Market:
    """Make the arrays for K users and M places. Each thread needs its own."""
    return Market(
        np.empty(n_users, OFFER),
        np.empty((places, n_users), CHAIN),
        np.empty(n_users + 1, np.bool_),
        np.empty(places, np.int64),
        np.empty(places),
    )


@inner_kernel_with_entry
def best_set(problem: Scaled, n: int, candidates: Ints, prices: Floats, market: Market) -> float:
    """Choose at most M of the candidates for one subcarrier, and their shares.

    With M of 1 or 2 no share is over 1. With more places shares have no limit, so the worth may be higher.

    Args:
        problem: the slot.
        n: the subcarrier.
        candidates: distinct users, with K for nobody. It is quickest if they come by falling weight.
        prices: of each user's whole budget (K,), in nat/s. Those of the candidates must be above zero.
        market: arrays from `new_market`.

    Returns:
        The worth of the best set, in nat/s.
    """
    count = _list_offers(problem, n, candidates, prices, market.offers)
    for m in range(problem.places):
        market.chosen[m], market.shares[m] = prices.size, 0.0
    return _best_chain(market, count) if problem.places > 2 else _best_of_two(market, count)


@inner_kernel
def _list_offers(problem: Scaled, n: int, candidates: Ints, prices: Floats, offers: Records) -> int:
    """List the candidates whom a best set may need, by falling weight, and return their number."""
    count = 0
    for user in candidates:
        if user < prices.size:
            weight, snr = problem.weights[user] * problem.bandwidth[n], problem.snr[user, n]
            cost = prices[user] / snr
            if weight > cost and not _is_outbid(offers, count, weight, cost, snr, problem.places):
                place = count
                while place > 0 and offers[place - 1].weight < weight:
                    offers[place] = offers[place - 1]
                    place -= 1
                offer = offers[place]
                offer.user, offer.weight, offer.cost, offer.snr = user, weight, cost, snr
                count += 1
    return count


@inner_kernel
def _is_outbid(offers: Records, count: int, weight: float, cost: float, snr: float, places: int) -> bool:
    """Tell whether every set with this offer could have an earlier one in its place, and lose nothing."""
    rivals = 0
    for i in range(count):
        if offers[i].weight >= weight and offers[i].cost <= cost:
            rivals += offers[i].snr >= snr
            if rivals == places or places > 2:  # where shares have no limit, one rival can take all layers
                return True
    return False


@inner_kernel
def _best_of_two(market: Market, count: int) -> float:
    """Try each offer alone and, with two places, each two that are worth more apart than the best so far."""
    offers, _, _, chosen, shares = market
    best = 0.0
    for i in range(count):
        offer = offers[i]
        received = min((offer.weight - offer.cost) / offer.cost, offer.snr)
        offer.alone = offer.weight * capacity(received) - offer.cost * received
        if offer.alone > best:
            best, chosen[0], shares[0] = offer.alone, offer.user, received / offer.snr
    for i in range(count if chosen.size > 1 else 0):
        for j in range(i + 1, count):
            heavy, light = offers[i], offers[j]
            if heavy.alone + light.alone > best:
                first = _heavier_snr(heavy, light)
                second = min((light.weight - light.cost) / light.cost - first, light.snr)
                if first > 0.0 and second > 0.0:
                    worth = (heavy.weight - light.weight) * capacity(first) - heavy.cost * first
                    worth += light.weight * capacity(first + second) - light.cost * second
                    if worth > best:
                        best, chosen[0], chosen[1] = worth, heavy.user, light.user
                        shares[0], shares[1] = first / heavy.snr, second / light.snr
    return best


@inner_kernel
def _heavier_snr(heavy: Records, light: Records) -> float:
    """The best received SNR of the heavier of two users, given that the lighter one sends too.

    The lighter one either has budget to spare, or spends all of it. The later of the two roots holds.
    """
    lead, dearer = heavy.weight - light.weight, heavy.cost - light.cost
    if dearer <= 0.0:
        return heavy.snr
    # With S = 1 + the SNR, the second root solves lead / S + light.weight / (S + light.snr) = heavy.cost.
    half = 0.5 * (heavy.weight / heavy.cost - light.snr)
    product = lead / heavy.cost * light.snr
    root = math.sqrt(half * half + product)
    spent = half + root if half >= 0.0 else product / (root - half)
    return min(max(lead / dearer, spent) - 1.0, heavy.snr)


@inner_kernel
def _best_chain(market: Market, count: int) -> float:
    """Choose among the offers by dynamic programming, in O(M K^2).

    The layer at the received SNR z is worth weight / (1 + z) - cost, and goes to whoever values it most. So
    a set is a chain of falling weights and costs, in which each user takes over at a greater height.

    Only the best chain into each offer j is kept. If a later offer l takes over from j below the height at
    which j takes over from its forerunner i, then i or l beats j on every layer, and no best set needs j.
    """
    offers, chains, _, chosen, shares = market
    best, length, last = 0.0, -1, 0
    for j in range(count):
        light = offers[j]
        for m in range(chosen.size):
            chains[m, j].worth, chains[m, j].height = -math.inf if m else 0.0, 0.0
        for i in range(j):
            lead, dearer = offers[i].weight - light.weight, offers[i].cost - light.cost
            if lead > dearer > 0.0:
                height = (lead - dearer) / dearer
                term = lead * capacity(height) - dearer * height
                for m in range(1, min(chosen.size, i + 2)):
                    shorter, chain = chains[m - 1, i], chains[m, j]
                    if shorter.height < height and shorter.worth + term > chain.worth:
                        chain.worth, chain.before, chain.height = shorter.worth + term, i, height
        top = (light.weight - light.cost) / light.cost
        term = light.weight * capacity(top) - light.cost * top
        for m in range(chosen.size):
            if chains[m, j].height < top and chains[m, j].worth + term > best:
                best, length, last = chains[m, j].worth + term, m, j
    top = (offers[last].weight - offers[last].cost) / offers[last].cost
    for m in range(length, -1, -1):
        chain = chains[m, last]
        chosen[m], shares[m] = offers[last].user, (top - chain.height) / offers[last].snr
        top, last = chain.height, chain.before
    return best


@inner_kernel_with_entry
def bound_for_sets(problem: Scaled, users: Ints, prices: Floats, market: Market) -> float:
    """Return a weighted sum-rate in nat/s that no powers exceed for the sets `users` (N, M).

    It is the sets' worth plus the `prices` (K,) of the users in them. The sets' own prices are tightest.
    """
    bound = 0.0
    for user in range(prices.size + 1):
        market.is_named[user] = user == prices.size
    for n in range(users.shape[0]):
        bound += best_set(problem, n, users[n], prices, market)
        for user in users[n]:
            if not market.is_named[user]:
                market.is_named[user] = True
                bound += prices[user]
    return bound


@inner_kernel
def place_of(user: int, users: Ints) -> int:
    """Return the first place (of M) that `user` has among one subcarrier's `users`, or -1."""
    for m in range(users.size):
        if users[m] == user:
            return m
    return -1
