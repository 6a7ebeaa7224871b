"""FTPC, fractional transmit power control with greedy subcarrier allocation (the paper's Section V)."""

import numpy as np

from .. import checks
from ..kernels import kernel, subkernel
from ..problem import Allocation, Normalised, Problem, normalised, to_wsr
from ..utils.types import Floats, Ints, Records
from .core.layers import NOBODY, SEAT, by_user, capacity, vacate
from .core.waterfilling import take_seats

DECAY = 0.4
RULES = ("weighted-rate", "gain")


def ftpc(problem: Problem, decay: float = DECAY, rule: str = "weighted-rate") -> Allocation:
    """Choose each subcarrier's M best users, and give them powers by the fractional rule.

    A subcarrier gets total_power / N, or its cap if that is lower. Its users share that in proportion to
    (gain / noise)^-decay.

    Args:
        problem: the slot to solve.
        decay: the exponent, from 0 (equal powers) to 1 (equal received SNR).
        rule: "weighted-rate" ranks the users by the weighted rate that each would have alone on the
            subcarrier, and "gain" by their gain over noise.

    Returns:
        The allocation.
    """
    arrays = normalised(problem)
    decay = checks.number("decay", decay, 0.0, 1.0)
    power, rate, value = _allocate(arrays, decay, checks.choice("rule", rule, RULES) == "gain")
    return Allocation(power, rate, to_wsr(problem, value))


@subkernel
def equal_budgets(cap: Floats, total_power: float) -> Floats:
    budget = np.empty(cap.size)
    for n in range(cap.size):
        budget[n] = min(cap[n], total_power / cap.size)
    return budget


@subkernel
def choose_greedily(users: Ints, noise: Floats, weights: Floats, budget: Floats, by_gain: bool) -> None:
    """Fill `users` (N, M) with the best of each subcarrier, and with K where nobody would gain."""
    places = users.shape[1]
    scores = np.empty(places)
    for n in range(users.shape[0]):
        for m in range(places):
            users[n, m], scores[m] = weights.size, 0.0
        for user in range(weights.size):
            score = 1.0 / noise[user, n] if by_gain else weights[user] * capacity(budget[n] / noise[user, n])
            m = places
            while m > 0 and score > scores[m - 1]:
                m -= 1
                if m + 1 < places:
                    users[n, m + 1], scores[m + 1] = users[n, m], scores[m]
            if m < places:
                users[n, m], scores[m] = user, score


@subkernel
def share_fractionally(seats: Records, budget: Floats, decay: float) -> float:
    """Split each subcarrier's budget among its seats by the fractional rule; return the value."""
    value = 0.0
    for n in range(seats.shape[0]):
        shares = 0.0
        for m in range(seats.shape[1]):
            seat = seats[n, m]
            for earlier in range(m):
                if seats[n, earlier].user == seat.user:
                    vacate(seat)
            if seat.user != NOBODY and seat.noise < np.inf:
                seat.power = seat.noise**decay
                shares += seat.power
        if shares == 0.0:
            continue
        for m in range(seats.shape[1]):
            seats[n, m].power *= budget[n] / shares
        for m in range(seats.shape[1]):
            seat, heard = seats[n, m], 0.0
            for rank in range(seats.shape[1]):
                other = seats[n, rank]
                if other.noise < seat.noise or (other.noise == seat.noise and other.user > seat.user):
                    heard += other.power
            seat.nats = capacity(seat.power / (heard + seat.noise))
            value += seat.weight * seat.nats
    return value


@kernel
def _allocate(problem: Normalised, decay: float, by_gain: bool) -> tuple[Floats, Floats, float]:
    noise, weights, bandwidth, cap, total_power, places = problem
    budget = equal_budgets(cap, total_power)
    users = np.empty((cap.size, places), dtype=np.int64)
    choose_greedily(users, noise, weights, budget, by_gain)
    seats = np.empty((cap.size, places), dtype=SEAT)
    take_seats(seats, users, noise, weights, bandwidth)
    value = share_fractionally(seats, budget, decay)
    power, rate = by_user(seats, bandwidth, weights.size)
    return power, rate, value
