"""Plain formulas, searches and random problems for the uplink, which share no code with its solvers."""

import itertools
import math

import numpy as np
from hypothesis import strategies as st
from scipy.optimize import minimize

from noma_gym import UplinkProblem

FIELDS = ("gain", "weights", "noise_power", "subcarrier_bandwidth", "user_power", "max_multiplexed")


def changed(problem, **changes):
    return UplinkProblem(**{name: getattr(problem, name) for name in FIELDS} | changes)


def rates(problem, power, order="weight", residual=0.0, known_gain=None):
    """The rates (K, N) in bit/s, one signal at a time."""
    known = (problem.gain if known_gain is None else known_gain) / problem.noise_power
    snr, rate = power * problem.gain / problem.noise_power, np.zeros(power.shape)
    for n, width in enumerate(np.broadcast_to(problem.subcarrier_bandwidth, problem.n_subcarriers)):
        keys = {"weight": (-known[:, n], problem.weights), "strongest": (-known[:, n] * power[:, n],)}
        users = np.lexsort(keys[order])
        for place, user in enumerate(users):
            heard = 1 + snr[users[place + 1 :], n].sum() + residual * snr[users[:place], n].sum()
            rate[user, n] = width * math.log1p(snr[user, n] / heard) / math.log(2)
    return rate


def value_and_slopes(problem, power):
    """The weighted sum-rate in its concave form, and its derivatives (K, N) in the powers."""
    order = np.argsort(-problem.weights)
    leads = -np.diff(problem.weights[order], append=0.0)[:, None] * problem.subcarrier_bandwidth / math.log(2)
    gain, slopes = (problem.gain / problem.noise_power)[order], np.empty(power.shape)
    received = (gain * power[order]).cumsum(0)
    slopes[order] = gain * (leads / (1 + received))[::-1].cumsum(0)[::-1]
    return (leads * np.log1p(received)).sum(), slopes


def dual_value(problem, selection, prices):
    """What no powers exceed with these sets, for any prices (K,) of the whole budgets in bit/s.

    Each layer of received SNR goes to the selected user who values it most, or to nobody.
    """
    snr = problem.gain / problem.noise_power * problem.budgets[:, None] * selection
    is_heard, nobody = snr * problem.weights[:, None] > 0, np.zeros((1, problem.n_subcarriers))
    weight = problem.weights[:, None] * problem.subcarrier_bandwidth / math.log(2)
    with np.errstate(divide="ignore", invalid="ignore"):
        weight, cost = (
            np.vstack([np.where(is_heard, x, 0), nobody]) for x in (weight, prices[:, None] / snr)
        )
        crossings = ((weight - weight[:, None]) / (cost - cost[:, None])).reshape(-1, problem.n_subcarriers)
    cuts = np.sort(np.where((crossings > 1) & (crossings < np.inf), crossings, 1.0), axis=0)[:, None]
    layers = weight * np.log(cuts[1:] / cuts[:-1]) - cost * (cuts[1:] - cuts[:-1])
    return prices.sum() + layers.max(1).sum()


def slsqp(problem, selection):
    """SciPy's best weighted sum-rate for these sets."""
    users = np.nonzero(selection)[0]
    budgets, owners = problem.budgets[users], users == np.arange(problem.n_users)[:, None]
    scale = np.sum(problem.subcarrier_bandwidth)

    def loss(shares):
        power = np.zeros(selection.shape)
        power[selection] = shares * budgets
        value, slopes = value_and_slopes(problem, power)
        return -value / scale, -slopes[selection] * budgets / scale

    limit = {"type": "ineq", "fun": lambda shares: 1 - owners @ shares, "jac": lambda _: -1.0 * owners}
    start, box = np.full(users.size, 1 / problem.n_subcarriers), [(0, 1)] * users.size
    options = {"ftol": 1e-13, "maxiter": 500}
    return -scale * minimize(loss, start, jac=True, bounds=box, constraints=limit, options=options).fun


def full_sets(problem):
    """Every choice of sets (N, M) that fills all places. One of them is the best, as users may be silent."""
    sets = itertools.combinations(range(problem.n_users), min(problem.max_multiplexed, problem.n_users))
    return np.array(list(itertools.product(sets, repeat=problem.n_subcarriers)))


def random_sets(rng, problem):
    """A selection (K, N) in which about one place in six is empty."""
    ranks = rng.random(problem.gain.shape).argsort(0)
    return (ranks < problem.max_multiplexed) & (rng.random(ranks.shape) < 0.85)


def cell_problem(rng, n_users=10, n_subcarriers=10, places=2, user_power=0.2, radius=250.0):
    """A slot in the paper's cell, with path loss, shadowing and Rayleigh fading."""
    distance = np.sqrt(rng.uniform(35.0**2, radius**2, (n_users, 1)))
    loss_db = 128.1 + 37.6 * np.log10(distance / 1000) + rng.normal(0, 8, (n_users, 1))
    gain, width = rng.exponential(10 ** (-loss_db / 10), (n_users, n_subcarriers)), 5e6 / n_subcarriers
    return UplinkProblem(gain, rng.random(n_users), 10**-20.4 * width, width, user_power, places)


def wild_problem(rng, users=8, subcarriers=6):
    """SNRs from -30 to 90 dB, with flat channels, zero gains, and equal, nearly equal and zero weights."""
    shape = n_users, n_subcarriers = rng.integers(1, users + 1), rng.integers(1, subcarriers + 1)
    span = (-30, 90) if rng.random() < 0.3 else np.sort(rng.uniform(-30, 90, 2))
    snr_db = rng.uniform(*span, (shape, shape, shape, (n_users, 1), ())[rng.integers(5)])
    snr = 10 ** (snr_db / 10) * (rng.random(shape) >= (0.0, 0.3)[rng.integers(2)])
    draws = rng.random(n_users)
    nearly_equal = 1 + draws * 10 ** rng.uniform(-14, -2)
    weights = (draws, np.ones(n_users), np.floor(3 * draws), 1e-8**draws, nearly_equal)[rng.integers(5)]
    budgets, widths = (
        rng.uniform(0.01, 1, n_users),
        rng.uniform(1e5, 1e6, (n_subcarriers, 1)[rng.integers(2)]),
    )
    places = (1, 2, 2, 3, int(rng.integers(1, n_users + 2)))[rng.integers(5)]
    return UplinkProblem(snr * 1e-15 / budgets[:, None], weights, 1e-15, widths.squeeze(), budgets, places)


@st.composite
def problems(draw):
    """Small problems, full of ties and zeros."""
    n_users, n_subcarriers = draw(st.integers(1, 5)), draw(st.integers(1, 3))

    def some(values, count):
        return np.array(draw(st.lists(values, min_size=count, max_size=count)))

    gain = some(st.just(0.0) | st.integers(-6, 18).map(lambda x: 10 ** (x / 2)), n_users * n_subcarriers)
    weights = some(st.sampled_from([0.0, 1.0]) | st.floats(1e-6, 1.0), n_users)
    budgets = some(st.sampled_from([1.0, 0.25, 0.0]), n_users)
    return UplinkProblem(gain.reshape(n_users, -1), weights, 1.0, 1e5, budgets, draw(st.integers(1, 5)))
