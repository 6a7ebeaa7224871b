"""Finds the powers with the best utility for given users, and proves that they are the best.

Feasible powers bound the best utility from below. MCPC at the weights w + q bounds it from above, because

    utility = sum(w R) - penalty * sum(max(0, min_rate - R)) <= sum((w + q) R) - sum(q min_rate)

for any prices q from 0 to the penalty. Kernels count rates in nat/s.
"""

import math
from typing import NamedTuple

import numpy as np

from ...kernels import inner_kernel, kernel, subkernel
from ...problem import Normalised
from ...utils.types import Floats, Ints, Records
from ..core.layers import SEAT, capacity, occupy, vacate
from ..core.priced import Supply, efficient_control, priced_control
from ..core.reductions import dot, sum_of
from .newton import advance, start
from .state import Point, Program, new_newton, new_point

TOLERANCE = 1e-9  # of the gap, as a share of the sum of (w + q) R and q min_rate
LEAST_SNR = 1e-150  # a user who has no more with the whole cap of a subcarrier gets no seat there
ACCEPTED = 1e-7  # where rounding stops the method short of that
MARGIN = 2e-10  # by which the method aims above a minimum, since a large penalty magnifies rounding
STEPS = (60, 300)  # bold ones first; and if they fail, careful ones from the start
CARE = (0.0, 0.3)
MAX_RATIO_STEPS = 60


class Demand(NamedTuple):
    min_rate: Floats  # (K,) in nat/s
    penalty: float


class Answer(NamedTuple):
    seats: Records  # (N, M), with their powers and rates
    utility: float
    spent: float
    prices: Floats  # (K,)
    gap: float  # the most that utility - price * power can lack
    scale: float  # of the terms behind `gap`
    level: float  # the water level at `prices`


@kernel
def best_utility(problem: Normalised, users: Ints, demand: Demand, price: float, tolerance: float) -> Answer:
    """Maximise utility - `price` * power for `users` (N, M). Look at the answer's gap: it may be large."""
    seats, counts = _seated(problem, users)
    prices, rows, open_users = _settled_prices(problem, seats, counts, demand)
    trial, budget = np.empty(users.shape, dtype=SEAT), np.empty(counts.size)
    _reprice(trial, seats, problem, prices)
    _, _, level = priced_control(trial, problem.cap, problem.total_power, price, budget)
    best = _judged(problem, trial, demand, price, prices, level, -np.inf)  # optimal if it meets every demand
    if best.gap <= tolerance * best.scale or open_users.size == 0:
        return best

    _reprice(seats, seats, problem, prices)
    limits = problem.bandwidth, problem.cap, problem.total_power
    program = Program(
        seats, counts, rows, *limits, demand.min_rate[open_users] * (1.0 + MARGIN), demand.penalty, price
    )
    point, step, target, newton = (
        new_point(program),
        new_point(program),
        new_point(program),
        new_newton(program),
    )
    for attempt in range(len(STEPS)):
        point.every[:] = 0.0
        start(program, point, newton)
        for _ in range(STEPS[attempt]):
            products = advance(program, point, step, target, newton, CARE[attempt])
            share = products / max(_worth(program, point), 1e-3 * best.scale)
            if share <= tolerance:
                for last_resort in range(1 + (share <= 1e-2 * tolerance)):
                    found = _certified(problem, program, point, demand, prices, open_users, not last_resort)
                    best = found if found.gap * best.scale < best.gap * found.scale else best
                    if best.gap <= tolerance * best.scale:
                        return best
            if not share > 1e-20:
                break
        if best.gap <= ACCEPTED * best.scale:
            break
    return best


@kernel
def best_efficiency(problem: Normalised, users: Ints, demand: Demand, supply: Supply) -> tuple[Answer, float]:
    """Dinkelbach's method around `best_utility`. Returns the answer, and a proven bound on its efficiency.

    The answer's gap is that bound less its efficiency, times the power that it draws.
    """
    best = answer = best_utility(problem, users, demand, 0.0, TOLERANCE)
    if not best.utility > 0.0:
        return best, max(best.utility + best.gap, 0.0) / supply.circuit
    trial, budget = np.empty(users.shape, dtype=SEAT), np.empty(len(users))
    bound, prices, drawn = np.inf, best.prices, supply.circuit + supply.slope * best.spent
    for _ in range(MAX_RATIO_STEPS):
        _reprice(trial, answer.seats, problem, answer.prices)
        debt = dot(answer.prices, demand.min_rate)
        most = efficient_control(trial, problem.cap, problem.total_power, supply, debt, budget)[2]
        if most < bound:
            bound, prices = most, answer.prices
        if bound * drawn - best.utility <= 10 * TOLERANCE * best.scale:
            break
        answer = best_utility(problem, users, demand, best.utility / drawn * supply.slope, TOLERANCE)
        if answer.utility * drawn > best.utility * (supply.circuit + supply.slope * answer.spent):
            best, drawn = answer, supply.circuit + supply.slope * answer.spent
    if not bound * drawn - best.utility <= ACCEPTED * best.scale:
        best, bound, prices = _from_above(problem, users, demand, supply, best, bound, prices)
    gap = max(bound * (supply.circuit + supply.slope * best.spent) - best.utility, 0.0)
    return Answer(best.seats, best.utility, best.spent, prices, gap, best.scale, best.level), bound


@subkernel
def _from_above(
    problem: Normalised,
    users: Ints,
    demand: Demand,
    supply: Supply,
    best: Answer,
    bound: float,
    prices: Floats,
) -> tuple[Answer, float, Floats]:
    """Lower `bound` by showing that a ratio just above `best`'s is out of reach, or else improve `best`.

    From below, a bound is the ratio plus its surplus over the circuit power, which magnifies rounding where
    that power is a tiny part of what is drawn. A ratio whose surplus is negative is itself a bound.
    """
    slack = 10 * TOLERANCE
    for _ in range(MAX_RATIO_STEPS):
        drawn = supply.circuit + supply.slope * best.spent
        ratio = (best.utility + slack * best.scale) / drawn
        if ratio >= bound:
            break
        answer = best_utility(problem, users, demand, ratio * supply.slope, 1e-2 * TOLERANCE)
        own = supply.circuit + supply.slope * answer.spent
        if answer.utility + answer.gap <= ratio * own:
            return best, ratio, answer.prices
        if answer.utility > ratio * own:
            best = answer
        else:
            slack *= 2.0
    return best, bound, prices


@subkernel
def _seated(problem: Normalised, users: Ints) -> tuple[Records, Ints]:
    """The distinct users who can receive anything, weakest first, and how many each subcarrier has."""
    seats, counts = np.empty(users.shape, dtype=SEAT), np.zeros(len(users), np.int64)
    for n in range(len(users)):
        for m in range(users.shape[1]):
            vacate(seats[n, m])
        for m in range(users.shape[1]):
            user, place = users[n, m], counts[n]
            useful = user < problem.weights.size and problem.cap[n] > LEAST_SNR * problem.noise[user, n]
            for earlier in range(m):
                useful &= users[n, earlier] != user
            if useful:
                noise = problem.noise[user, n]
                while place > 0 and (seats[n, place - 1].noise, -seats[n, place - 1].user) < (noise, -user):
                    seats[n, place] = seats[n, place - 1]
                    place -= 1
                occupy(seats[n, place], user, 0.0, noise)
                counts[n] += 1
    return seats, counts


@subkernel
def _settled_prices(
    problem: Normalised, seats: Records, counts: Ints, demand: Demand
) -> tuple[Floats, Ints, Ints]:
    """The prices that are known beforehand; each seat's row among the other users; and those users.

    A user who would fall short even alone pays the whole penalty, and one without a minimum pays nothing.
    """
    most, prices = np.zeros(problem.weights.size), np.zeros(problem.weights.size)
    for n in range(counts.size):
        for m in range(counts[n]):
            most[seats[n, m].user] += problem.bandwidth[n] * capacity(problem.cap[n] / seats[n, m].noise)
    row_of, open_users, size = np.full(most.size, -1), np.empty(most.size, np.int64), 0
    for user in range(most.size):
        if demand.min_rate[user] > 0.0 and most[user] <= demand.min_rate[user]:
            prices[user] = demand.penalty
        elif demand.min_rate[user] > 0.0 and demand.penalty > 0.0:
            row_of[user], open_users[size] = size, user
            size += 1
    rows = np.full(seats.shape, -1)
    for n in range(counts.size):
        for m in range(counts[n]):
            rows[n, m] = row_of[seats[n, m].user]
    return prices, rows, open_users[:size]


@inner_kernel
def _reprice(target: Records, seats: Records, problem: Normalised, prices: Floats) -> None:
    """Seat the same users in `target`, at the weights w + q."""
    for n in range(seats.shape[0]):
        for m in range(seats.shape[1]):
            user = seats[n, m].user
            weight = (problem.weights[user] + prices[user]) * problem.bandwidth[n] if user >= 0 else 0.0
            occupy(target[n, m], user, weight, seats[n, m].noise)


@inner_kernel
def _worth(program: Program, point: Point) -> float:
    """About what the `scale` of an answer at this point would be."""
    worth = 0.0
    for n in range(program.counts.size):
        for m in range(program.counts[n]):
            worth += program.seats[n, m].weight * point.rate[0, n * program.seats.shape[1] + m]
    for row in range(program.min_rate.size):
        worth += (point.excess[1, row] + 1e-6 * program.penalty) * program.min_rate[row]
    return worth


@subkernel
def _certified(
    problem: Normalised,
    program: Program,
    point: Point,
    demand: Demand,
    settled: Floats,
    open_users: Ints,
    tidy: bool,
) -> Answer:
    prices, budget = settled.copy(), np.empty(program.counts.size)
    for row in range(open_users.size):
        prices[open_users[row]] = min(point.excess[1, row], demand.penalty)
    seats = np.empty(program.seats.shape, dtype=SEAT)
    _reprice(seats, program.seats, problem, prices)
    value, spent, level = priced_control(seats, problem.cap, problem.total_power, program.price, budget)
    _take_rates(seats, program, point, budget, tidy)
    return _judged(problem, seats, demand, program.price, prices, level, value - program.price * spent)


@inner_kernel
def _take_rates(seats: Records, program: Program, point: Point, budget: Floats, tidy: bool) -> None:
    """Give `seats` the point's rates, with their powers scaled into the limits.

    An interior point leaves a trace of rate where none belongs, which its large multiplier gives away.
    With `tidy` that is removed.
    """
    total = 0.0
    for n in range(budget.size):
        budget[n] = 0.0
        for m in range(program.counts[n] - 1, -1, -1):
            seat, row, at = seats[n, m], program.rows[n, m], n * seats.shape[1] + m
            rate, whole = point.rate[0, at], capacity(program.cap[n] / seat.noise)
            needed = (
                row >= 0 and rate * program.bandwidth[n] > 1e-6 * program.min_rate[row] + point.excess[0, row]
            )
            is_trace = (
                rate * seat.weight < 1e-3 * whole * point.rate[1, at] and rate < 1e-6 * whole and not needed
            )
            seat.power = 0.0 if tidy and is_trace else math.expm1(rate) * (seat.noise + budget[n])
            budget[n] += seat.power
        total += min(budget[n], program.cap[n])
    for n in range(budget.size):
        share = min(program.cap[n] / budget[n], 1.0) * min(program.total_power / total, 1.0)
        below = 0.0
        for m in range(program.counts[n] - 1, -1, -1):
            seat = seats[n, m]
            seat.power = seat.power * share if seat.power > 0.0 else 0.0
            seat.nats = capacity(seat.power / (seat.noise + below))
            below += seat.power


@subkernel
def _judged(
    problem: Normalised,
    seats: Records,
    demand: Demand,
    price: float,
    prices: Floats,
    level: float,
    dual: float,
) -> Answer:
    """The answer that `seats` hold. `dual` is MCPC's priced value at `prices`, unless they are MCPC's."""
    rate, spent = np.zeros(prices.size), 0.0
    for n in range(seats.shape[0]):
        for m in range(seats.shape[1]):
            if seats[n, m].power > 0.0:
                rate[seats[n, m].user] += seats[n, m].nats * problem.bandwidth[n]
                spent += seats[n, m].power
    utility, worth, debt = 0.0, 0.0, 0.0
    for user in range(rate.size):
        utility += problem.weights[user] * rate[user] - demand.penalty * max(
            demand.min_rate[user] - rate[user], 0.0
        )
        worth += (problem.weights[user] + prices[user]) * rate[user]
        debt += prices[user] * demand.min_rate[user]
    gap = max(dual, worth - price * spent) - debt - (utility - price * spent)
    scale = worth + debt + 1e-6 * demand.penalty * sum_of(demand.min_rate)  # the last, for weights of zero
    return Answer(seats, utility, spent, prices, max(gap, 0.0), scale, level)
