"""A primal-dual interior-point method for the best utility of given users, in the space of their rates.

With a subcarrier's users listed weakest first, and r in nat/s/Hz, its power is the convex function

    P(r) = sum over i of (e_i - e_{i+1}) (exp(r_0 + ... + r_i) - 1).

The problem is to maximise sum(w W r) - penalty * sum(shortfall) - price * sum(P), where each user's rate
plus its shortfall reaches its minimum, and P keeps to the caps and the total. A Newton step eliminates each
subcarrier's own unknowns, which leaves one for each user and one for the total power. The steps are
Mehrotra's predictor and corrector (SIAM Journal on Optimization, 1992).
"""

import math

from ...kernels import inner_kernel
from ...utils.types import Floats
from ..core.layers import capacity
from .dense import factor, substitute
from .state import Newton, Point, Program

FLATTEST = 1e-9  # a curvature added to each rate's, so that users with equal channels leave the step finite
TO_BOUNDARY = 0.995


@inner_kernel
def start(program: Program, point: Point, newton: Newton) -> None:
    """Each subcarrier's users share it in time, at half an equal share of the power."""
    seats, places, worth = program.seats, program.seats.shape[1], 0.0
    for n in range(seats.shape[0]):
        budget = 0.5 * min(program.cap[n], program.total_power / seats.shape[0])
        for m in range(program.counts[n]):
            rate = capacity(budget / seats[n, m].noise) / program.counts[n]
            point.rate[0, n * places + m] = rate
            bonus = 0.5 * program.penalty * program.bandwidth[n] if program.rows[n, m] >= 0 else 0.0
            worth += (seats[n, m].weight + bonus) * rate
    _measure(program, point, newton)
    point.unspent[0, 0] = program.total_power
    for n in range(seats.shape[0]):
        capped = program.counts[n] > 0 and program.cap[n] < program.total_power
        point.under_cap[0, n] = program.cap[n] - newton.power[n] if capped else 0.0
        point.unspent[0, 0] -= newton.power[n]
    product = worth / seats.shape[0]
    for row in range(program.min_rate.size):
        room = 2.0 * product / program.penalty
        point.shortfall[0, row] = max(newton.lack[row], 0.0) + room
        point.excess[0, row] = max(-newton.lack[row], 0.0) + room
    for index in range(point.every.shape[1]):
        point.every[1, index] = product / point.every[0, index] if point.every[0, index] > 0.0 else 0.0
    for row in range(program.min_rate.size):
        point.shortfall[1, row] = point.excess[1, row] = 0.5 * program.penalty


@inner_kernel
def advance(program: Program, point: Point, step: Point, target: Point, newton: Newton, care: float) -> float:
    """Take one step, and return the sum of the products of the quantities and their multipliers.

    `care`, from 0 to 1, is the least share of that sum that the step aims to keep.
    """
    every, moves, size = point.every, step.every, point.every.shape[1]
    error = _measure(program, point, newton)
    _factor(program, point, newton)
    products, count = 0.0, 0
    for index in range(size):
        products += every[0, index] * every[1, index]
        count += every[0, index] > 0.0
        target.every[0, index] = 0.0
    _direction(program, point, step, target, newton)
    length, reached = _length(program, point, step, newton, 1.0), 0.0
    for index in range(size):
        reached += (every[0, index] + length * moves[0, index]) * (every[1, index] + length * moves[1, index])
    # The products must not vanish while the curved equations are still far from met.
    aim = max(products * max((reached / products) ** 3, care), min(products, 0.1 * error)) / count
    for index in range(size):
        target.every[0, index] = aim - (0.0 if care else length * moves[0, index] * moves[1, index])
    _direction(program, point, step, target, newton)
    length, products = _length(program, point, step, newton, TO_BOUNDARY * (1.0 - care)), 0.0
    for index in range(size):
        every[0, index] += length * moves[0, index]
        every[1, index] += length * moves[1, index]
        products += every[0, index] * every[1, index]
    return products


@inner_kernel
def _measure(program: Program, point: Point, newton: Newton) -> float:
    """Fill in the powers, rates and slopes. Returns how far the curved equations are from met, as a value."""
    seats, places, error, spent = program.seats, program.seats.shape[1], 0.0, 0.0
    for row in range(program.min_rate.size):
        newton.lack[row] = program.min_rate[row]
    for n in range(seats.shape[0]):
        count, nats, power, slope = program.counts[n], 0.0, 0.0, 0.0
        for m in range(count):
            nats += point.rate[0, n * places + m]
            drop = seats[n, m].noise - (seats[n, m + 1].noise if m + 1 < count else 0.0)
            growth = math.exp(nats) - 1.0 if nats > 0.5 else math.expm1(nats)
            power += drop * growth
            newton.term[n, m] = drop * (growth + 1.0)
        price = program.price + point.unspent[1, 0] + point.under_cap[1, n]
        for m in range(count - 1, -1, -1):
            slope += newton.term[n, m]
            row, at, worth = program.rows[n, m], n * places + m, seats[n, m].weight
            if row >= 0:
                worth += point.excess[1, row] * program.bandwidth[n]
                newton.lack[row] -= point.rate[0, at] * program.bandwidth[n]
            newton.slope[n, m], newton.gain[n, m] = slope, worth - price * slope
            error += abs(newton.gain[n, m] + point.rate[1, at]) * min(point.rate[0, at], 1.0)
        newton.power[n] = power
        spent += power
        error += point.under_cap[1, n] * abs(program.cap[n] - power - point.under_cap[0, n])
    return float(error + point.unspent[1, 0] * abs(program.total_power - spent - point.unspent[0, 0]))


@inner_kernel
def _factor(program: Program, point: Point, newton: Newton) -> None:
    reduced, block, places, last = newton.reduced, newton.block, program.seats.shape[1], program.min_rate.size
    for row in range(last + 1):
        for column in range(row + 1):
            reduced[row, column] = 0.0
    for row in range(last):
        reduced[row, row] = _softness(point.shortfall, row) + _softness(point.excess, row)
    reduced[last, last] = _softness(point.unspent, 0)
    for n in range(program.counts.size):
        count, price = program.counts[n], program.price + point.unspent[1, 0] + point.under_cap[1, n]
        for i in range(count):
            for j in range(i + 1):
                block[i, j] = price * newton.slope[n, i]
            block[i, i] *= 1.0 + FLATTEST
            block[i, i] += point.rate[1, n * places + i] / point.rate[0, n * places + i]
        factor(block, count)
        along = 0.0
        for i in range(count):
            line = newton.inverse[n, i]
            for j in range(count):
                line[j] = i == j
            substitute(block, count, line)
            newton.response[n, i] = 0.0
            for j in range(count):
                newton.response[n, i] += line[j] * newton.slope[n, j]
            along += newton.response[n, i] * newton.slope[n, i]
        give, newton.stiffness[n] = 1.0, 0.0  # the share of a change in power that the cap lets through
        if point.under_cap[0, n] > 0.0:
            newton.stiffness[n] = 1.0 / (_softness(point.under_cap, n) + along)
            give = _softness(point.under_cap, n) * newton.stiffness[n]
        reduced[last, last] += give * along
        for i in range(count):
            row = program.rows[n, i]
            if row >= 0:
                reduced[last, row] += give * program.bandwidth[n] * newton.response[n, i]
                for j in range(count):
                    if 0 <= program.rows[n, j] <= row:
                        held = newton.stiffness[n] * newton.response[n, i] * newton.response[n, j]
                        reduced[row, program.rows[n, j]] += program.bandwidth[n] ** 2 * (
                            newton.inverse[n, i, j] - held
                        )
    factor(reduced, last + 1)


@inner_kernel
def _direction(program: Program, point: Point, step: Point, target: Point, newton: Newton) -> None:
    """The Newton step toward products that equal `target`."""
    change, last, places = newton.change, program.min_rate.size, program.seats.shape[1]
    for row in range(last + 1):
        change[row] = 0.0
    _move_rates(program, point, step, target, newton)
    for row in range(last):
        change[row] = newton.lack[row] - target.shortfall[0, row] / point.shortfall[1, row]
        change[row] += target.excess[0, row] / point.excess[1, row]
    change[last] = program.total_power - target.unspent[0, 0] / point.unspent[1, 0]
    for n in range(program.counts.size):
        change[last] -= newton.power[n]
        for m in range(program.counts[n]):
            change[last] -= newton.slope[n, m] * step.rate[0, n * places + m]
            if program.rows[n, m] >= 0:
                change[program.rows[n, m]] -= program.bandwidth[n] * step.rate[0, n * places + m]
    substitute(newton.reduced, last + 1, change)
    _move_rates(program, point, step, target, newton)
    for row in range(last):
        step.shortfall[1, row], step.excess[1, row] = -change[row], change[row]
    step.unspent[1, 0] = -change[last]
    every, moves = point.every, step.every
    for index in range(every.shape[1]):
        if (
            every[0, index] > 0.0
        ):  # one of each pair's two changes is known, and their product gives the other
            found = int(index >= point.rate.shape[1])
            rest = target.every[0, index] - every[1 - found, index] * moves[found, index]
            moves[1 - found, index] = rest / every[found, index] - every[1 - found, index]


@inner_kernel
def _move_rates(program: Program, point: Point, step: Point, target: Point, newton: Newton) -> None:
    """The changes of the rates and of the caps' multipliers that go with `newton.change`."""
    places, push = program.seats.shape[1], newton.block[0]
    for n in range(program.counts.size):
        count, held = program.counts[n], 0.0
        for m in range(count):
            row, at = program.rows[n, m], n * places + m
            push[m] = newton.gain[n, m] + target.rate[0, at] / point.rate[0, at]
            push[m] += newton.slope[n, m] * newton.change[-1]
            push[m] += program.bandwidth[n] * newton.change[row] if row >= 0 else 0.0
            held += newton.response[n, m] * push[m]
        if point.under_cap[0, n] > 0.0:
            held -= program.cap[n] - newton.power[n] - target.under_cap[0, n] / point.under_cap[1, n]
        step.under_cap[1, n] = held * newton.stiffness[n]
        for m in range(count):
            move = -newton.response[n, m] * step.under_cap[1, n]
            for other in range(count):
                move += newton.inverse[n, m, other] * push[other]
            step.rate[0, n * places + m] = move


@inner_kernel
def _length(program: Program, point: Point, step: Point, newton: Newton, share: float) -> float:
    """At most 1, and `share` of the way to a zero. No term of the power may grow past both e and its cap."""
    pace = 1.0
    for side in range(2):
        for index in range(point.every.shape[1]):
            if -step.every[side, index] > pace * share * point.every[side, index]:
                pace = -step.every[side, index] / (share * point.every[side, index])
    for n in range(program.counts.size):
        growth = 0.0
        for m in range(program.counts[n]):
            growth += step.rate[0, n * program.seats.shape[1] + m]
            if growth > pace:
                pace = max(pace, growth / max(1.0, math.log(program.cap[n] / newton.term[n, m])))
    return 1.0 / pace


@inner_kernel
def _softness(pair: Floats, index: int) -> float:
    return float(pair[0, index] / pair[1, index])
