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
