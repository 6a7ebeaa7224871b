"""Slow, plain answers that share no code with the solvers, and problems to ask them about."""

import dataclasses
import itertools
import math

import numpy as np
from hypothesis import strategies as st
from scipy.optimize import minimize

from noma_gym import Problem


def rates(problem, power):
    """The paper's rate formula, a user at a time."""
    gain = problem.gain
    noise = np.broadcast_to(problem.noise_power, gain.shape)
    width = np.broadcast_to(problem.subcarrier_bandwidth, gain.shape[1:])
    result = np.zeros(gain.shape)
    for k, n in zip(*np.nonzero(power * gain), strict=True):
        stronger = [
            j
            for j in range(len(gain))
            if gain[j, n] > 0 and (noise[j, n] / gain[j, n], -j) < (noise[k, n] / gain[k, n], -k)
        ]
        sinr = gain[k, n] * power[k, n] / (gain[k, n] * power[stronger, n].sum() + noise[k, n])
        result[k, n] = width[n] * math.log1p(sinr) / math.log(2)
    return result


def wsr(problem, power):
    return problem.weights @ rates(problem, power).sum(1)


def caps(problem):
    cap = problem.total_power if problem.subcarrier_power is None else problem.subcarrier_power
    return np.minimum(np.broadcast_to(cap, problem.n_subcarriers), problem.total_power)


def slsqp(problem, selection):
    """The best weighted sum-rate that SciPy finds for given users."""

    def spread(x):
        power = np.zeros(selection.shape)
        power[selection] = np.maximum(x, 0)
        return power

    def slack(x):
        return np.append(caps(problem) - spread(x).sum(0), problem.total_power - x.sum())

    count = selection.sum()
    found = minimize(
        lambda x: -wsr(problem, spread(x)),
        np.full(count, caps(problem).min() / count),
        method="SLSQP",
        bounds=[(0, None)] * count,
        constraints={"type": "ineq", "fun": slack},
        options={"ftol": 1e-14, "maxiter": 500},
    )
    return -found.fun


def selections(problem):
    """Every way to fill all places."""
    sets = itertools.combinations(range(problem.n_users), min(problem.max_multiplexed, problem.n_users))
    for choice in itertools.product(sets, repeat=problem.n_subcarriers):
        selection = np.zeros(problem.gain.shape, bool)
        for n, users in enumerate(choice):
            selection[list(users), n] = True
        yield selection


def grid_search(problem, levels, user_power=np.inf):
    """The best weighted sum-rate over every allocation of whole levels."""
    size, best = problem.gain.size, 0.0
    for units in itertools.combinations_with_replacement(range(size + 1), levels):
        taken = np.bincount(units, minlength=size + 1)[:size].reshape(problem.gain.shape)
        power = taken * problem.total_power / levels
        within = (power.sum(0) <= caps(problem) + 1e-12).all() and (power.sum(1) <= user_power + 1e-12).all()
        if within and (taken > 0).sum(0).max() <= problem.max_multiplexed:
            best = max(best, wsr(problem, power))
    return best


def mild_problem(seed, n_users=4, n_subcarriers=3, places=2):
    """Of moderate SNR, where budgets and sets are both in doubt. Odd seeds have caps."""
    rng = np.random.default_rng(seed)
    weights = rng.uniform(0.1, 1, n_users)
    return Problem(
        gain=10 ** rng.uniform(-1, 1.5, (n_users, n_subcarriers)) / weights[:, None] ** 2,
        weights=weights,
        noise_power=rng.uniform(0.5, 2, (n_users, n_subcarriers)),
        subcarrier_bandwidth=rng.uniform(0.5, 2, n_subcarriers),
        max_multiplexed=places,
        subcarrier_power=rng.uniform(0.2, 0.7, n_subcarriers) if seed % 2 else None,
    )


@st.composite
def problems(draw, users=6, subcarriers=4):
    """From very low to very high SNR, with zeros, ties, flat channels and caps."""
    shape = draw(st.integers(1, users)), draw(st.integers(1, subcarriers))
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    exponents, weights = rng.uniform(-2, 2, shape), rng.uniform(0, 1, shape[0])
    if draw(st.booleans()):
        exponents, weights = exponents.round(), weights.round(1)
    gain = 10 ** (exponents + draw(st.integers(-20, -8))) * (
        rng.random(shape) > draw(st.sampled_from([0, 0.3]))
    )
    if draw(st.integers(0, 4)) == 0:
        gain[:] = gain[:, :1]
    cap = draw(st.sampled_from([None, 0.0, 0.3, rng.uniform(0, 1, shape[1]).round(1)]))
    return Problem(
        gain, weights, 2e-15, 5e5, draw(st.sampled_from([1.0, 0.01, 40.0])), draw(st.integers(1, 4)), cap
    )


changed = dataclasses.replace


def wild_problem(rng, users=40, subcarriers=100):
    """Of any size, SNR and caps, with weights and bandwidths that differ by orders of magnitude."""
    n_users, n_subcarriers = (int((most + 1) ** rng.random()) for most in (users, subcarriers))
    shape = n_users, n_subcarriers
    exponents = (
        rng.uniform(-22, -4)
        + rng.choice([0, 0.3, 1, 3, 6]) * rng.uniform(-1, 1, (n_users, 1))
        + rng.choice([0, 1e-6, 0.3, 1, 3, 6]) * rng.uniform(-1, 1, shape)
    )
    gain = 10**exponents * (rng.random(shape) >= rng.choice([0, 0, 0.3, 0.8]))
    by_user, by_carrier, power = rng.random(n_users), rng.random(n_subcarriers), 10 ** rng.uniform(-3, 2)
    weights = [by_user, np.ones(n_users), 1e-8**by_user, by_user.round(1)][rng.integers(4)]
    shares = [3 * rng.random() / n_subcarriers, 3 * by_carrier / n_subcarriers, 1e-8**by_carrier]
    cap = [None, None, *(power * each for each in (*shares, by_carrier.round(1)))][rng.integers(6)]
    bandwidth = [5e5, 10 ** rng.uniform(3, 7, n_subcarriers)][rng.integers(2)]
    return Problem(gain, weights, 2e-15, bandwidth, power, int(rng.integers(1, 5)), cap)


def random_sets(rng, problem):
    selection = np.zeros(problem.gain.shape, bool)
    users = rng.integers(problem.n_users, size=(problem.max_multiplexed, problem.n_subcarriers))
    selection[users, np.arange(problem.n_subcarriers)] = True
    return selection


def headroom(problem, selection, power):
    """What the given users could gain over `power` at most, in weighted bit/s, if its layers are well shared.

    The value is concave in the subcarriers' budgets, so the steepest use of the total power bounds it.
    """
    budget = power.sum(0)
    worth = problem.weights[:, None] * problem.gain / (problem.noise_power + problem.gain * budget)
    slope = (selection * worth).max(0) * problem.subcarrier_bandwidth / math.log(2)
    order = np.argsort(-slope)
    taken = np.diff(np.minimum(caps(problem)[order].cumsum(), problem.total_power), prepend=0)
    return slope[order] @ (taken - budget[order])


def layer_value(problem, selection, budget):
    """The integral, over each subcarrier's layers, of the most that an allowed user values them."""
    total = 0.0
    for n, width in enumerate(np.broadcast_to(problem.subcarrier_bandwidth, problem.n_subcarriers)):
        users = selection[:, n] & (problem.gain[:, n] > 0)
        w, e = problem.weights[users, None], problem.noise_power / problem.gain[users, n, None]
        with np.errstate(all="ignore"):
            crossings = ((w * e.T - w.T * e) / (w.T - w)).ravel()
        edges = np.unique([0, budget[n], *crossings[(crossings > 0) & (crossings < budget[n])]])
        total += width * (w * np.log1p(np.diff(edges) / (e + edges[:-1]))).max(0, initial=0).sum()
    return total / math.log(2)


def link_rates(power, known_gain, true_gain, noise_power, residual):
    """(K, N) in bit/s/Hz: each signal must be decodable by its owner and by all who cancel it."""
    rate = np.zeros(power.shape)
    for n, column in enumerate(power.T):
        order = sorted(np.flatnonzero(column), key=lambda user: (known_gain[user, n], user))
        for place, user in enumerate(order):
            heard = column[order[place + 1 :]].sum() + residual * column[order[:place]].sum()
            gains = true_gain[order[place:], n]
            noises = np.broadcast_to(noise_power, power.shape)[order[place:], n]
            rate[user, n] = np.log2(1 + gains * column[user] / (noises + gains * heard)).min()
    return rate
