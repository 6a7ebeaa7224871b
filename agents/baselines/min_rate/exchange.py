"""A local search over sets under minimum rates, in which many users change places at once.

A price overrates a user who has no place, because it holds only up to that user's minimum. So a search by
prices is weak where not all can be served. This one judges a user in a place by the utility itself. Each
move frees one place on each subcarrier, gives those places away by a linear assignment, and is then solved
exactly. Noise and a falling threshold lead it out of local optima (Dueck and Scheuer, 1990).
"""

import math
from typing import NamedTuple

import numpy as np

from noma_gym.kernels import inner_kernel, kernel
from noma_gym.problem import Normalised
from noma_gym.solvers.core.assignment import best_assignment
from noma_gym.solvers.core.layers import NOBODY
from noma_gym.solvers.interior.utility import LEAST_SNR, Answer, Demand, best_utility
from noma_gym.utils.types import Floats, Ints, Records

from .benders import TRIAL_TOLERANCE

MOVES = 120
HEAT = 0.01  # the first move's noise and threshold, as a share of what a subcarrier is worth
SWEEPS = 8  # over a subcarrier's users, to find their rates

# A user on the subcarrier that is being judged. `growth` is exp(rate in nat/s/Hz), `lack` is the rate in
# nat/s/Hz that it needs from this subcarrier, and `goal` is exp(lack).
SHARER = np.dtype([("noise", "f8"), ("weight", "f8"), ("lack", "f8"), ("goal", "f8"), ("growth", "f8")])


class Vacancies(NamedTuple):
    """The places that a move frees."""

    subcarriers: Ints  # (V,)
    places: Ints  # (V,)
    power_prices: Floats  # (V,) what a watt is worth on each of those subcarriers


def exchange(users: Ints, problem: Normalised, demand: Demand, price: float) -> Ints:
    """Search from `users` (N, places), and return the sets with the highest utility - `price` * power.

    The draws are the same in every call, so the answer depends on the slot alone.
    """
    random, n_users = np.random.default_rng(0), problem.weights.size

    def worth(answer: Answer) -> float:
        return answer.utility - price * answer.spent

    best = current = best_utility(problem, users, demand, price, TRIAL_TOLERANCE)
    for heat in np.linspace(HEAT, 0.0, MOVES) * current.scale / len(users):
        free = _vacancies(current, random)
        values = _values(current.seats, free, problem, demand)
        tried = _users_of(current, n_users)
        takers = best_assignment((values + random.gumbel(0.0, heat, values.shape))[:, :, None])[:, 0]
        if (takers != tried[free.subcarriers, free.places]).any():
            tried[free.subcarriers, free.places] = takers
            answer = best_utility(problem, tried, demand, price, TRIAL_TOLERANCE)
            if worth(answer) > worth(current) - heat:
                current, best = answer, max(best, answer, key=worth)
    return _users_of(best, n_users)


def _users_of(answer: Answer, n_users: int) -> Ints:
    return np.where(answer.seats["user"] == NOBODY, n_users, answer.seats["user"])


def _vacancies(answer: Answer, random: np.random.Generator) -> Vacancies:
    """Draw one place on each subcarrier, and at most one of each user's, since a user can retake only one."""
    seats = answer.seats
    subcarriers, places = random.permutation(len(seats)), random.integers(seats.shape[1], size=len(seats))
    distinct = np.unique(seats["user"][subcarriers, places], return_index=True)[1]
    subcarriers, seats = subcarriers[distinct], seats[subcarriers[distinct]]
    # Where a subcarrier is at its cap, a watt is worth more there than the water level says.
    top_layer = seats["weight"] / (seats["noise"] + seats["power"].sum(1, keepdims=True))
    return Vacancies(subcarriers, places[distinct], np.maximum(top_layer.max(1), 1.0 / answer.level))


@kernel
def _values(seats: Records, free: Vacancies, problem: Normalised, demand: Demand) -> Floats:
    """Return the value (K, V) of each vacancy's subcarrier with each user in it. Other rates stay fixed."""
    n_users, n_free = problem.weights.size, free.places.size
    lack, fixed_nats = demand.min_rate.copy(), np.empty(seats.shape)
    for n in range(seats.shape[0]):
        for m in range(seats.shape[1]):
            fixed_nats[n, m] = seats[n, m].nats
    for at in range(n_free):
        fixed_nats[free.subcarriers[at], free.places[at]] = 0.0
    for n in range(seats.shape[0]):
        for m in range(seats.shape[1]):
            if seats[n, m].user != NOBODY:
                lack[seats[n, m].user] -= fixed_nats[n, m] * problem.bandwidth[n]

    values, sharers = np.empty((n_users, n_free)), np.empty(seats.shape[1], dtype=SHARER)
    for at in range(n_free):
        n, place = free.subcarriers[at], free.places[at]
        band = problem.bandwidth[n]
        for taker in range(n_users):
            count, can_join = 0, problem.cap[n] > LEAST_SNR * problem.noise[taker, n]
            for m in range(seats.shape[1]):
                can_join &= m == place or seats[n, m].user != taker
            for m in range(seats.shape[1]):
                user = taker if m == place else seats[n, m].user
                if user != NOBODY and (m != place or can_join):
                    need, count = max(lack[user] / band + fixed_nats[n, m], 0.0), count + 1
                    _join(
                        sharers[:count], problem.noise[user, n], problem.weights[user], need, fixed_nats[n, m]
                    )
            price = free.power_prices[at] / band
            values[taker, at] = band * _surplus(sharers[:count], demand.penalty, price, problem.cap[n])
    return values


@inner_kernel
def _join(sharers: Records, noise: float, weight: float, lack: float, rate: float) -> None:
    """Put a user among `sharers`, whose last entry is free, so that they stay weakest first."""
    at = sharers.size - 1
    while at > 0 and sharers[at - 1].noise < noise:
        sharers[at] = sharers[at - 1]
        at -= 1
    new = sharers[at]
    new.noise, new.weight, new.lack, new.goal, new.growth = (
        noise,
        weight,
        lack,
        math.exp(lack),
        math.exp(rate),
    )


@inner_kernel
def _surplus(sharers: Records, penalty: float, price: float, cap: float) -> float:
    """Estimate one subcarrier's highest utility - `price` * power, per Hz, by coordinate ascent.

    The power is linear in each user's growth, so with the others fixed its best growth has a closed form.
    """
    power, value = 0.0, 0.0
    for _ in range(SWEEPS):
        for turn in range(sharers.size):
            mover, product, without, slope = sharers[turn], 1.0, 0.0, 0.0
            for at in range(sharers.size):
                step = sharers[at].noise - (sharers[at + 1].noise if at + 1 < sharers.size else 0.0)
                product *= sharers[at].growth if at != turn else 1.0
                without += step * (product - 1.0)
                slope += step * product if at >= turn else 0.0
            cost = max(price * slope, 1e-300)
            wanted = max(mover.weight / cost, min(mover.goal, (mover.weight + penalty) / cost))
            mover.growth = max(1.0, min(wanted, 1.0 + (cap - without) / slope))
            power = without + slope * (mover.growth - 1.0)
    for at in range(sharers.size):
        rate = math.log(sharers[at].growth)
        value += sharers[at].weight * rate + penalty * min(rate, sharers[at].lack)
    return value - price * power
