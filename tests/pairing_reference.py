"""Plain and slow answers under pairing, which share no code with the package's."""

import functools
import itertools

import numpy as np

from noma_gym import Problem


@functools.cache
def selections(n_users, n_subcarriers, places):
    """Every whole assignment, as masks (assignments, K, N)."""
    choices = np.array(list(itertools.product(range(n_subcarriers + 1), repeat=n_users)))
    masks = choices[:, :, None] == np.arange(n_subcarriers)
    is_whole = masks.sum((1, 2)) == min(n_users, n_subcarriers * places)
    return masks[is_whole & (masks.sum(1) <= places).all(1)]


def selections_of(problem):
    return selections(problem.n_users, problem.n_subcarriers, problem.max_multiplexed)


def action_for(selection, places):
    """The flat action that names the users of a mask (K, N)."""
    lists = [[*np.flatnonzero(column), *[len(selection)] * places][:places] for column in selection.T]
    return np.ravel(lists)


def common_rates(problem, masks, split=False):
    """The highest common rate in bit/s of each of `masks`, by bisection; with `split`, on equal parts."""
    with np.errstate(divide="ignore"):
        noise = np.where(masks, problem.noise_power / problem.gain, 0.0)
    weakest_first, users = -np.sort(-noise, axis=1), masks.sum(1)
    ranks = np.arange(problem.n_users)[:, None] * (not split)
    cap = np.inf if problem.subcarrier_power is None else problem.subcarrier_power
    low, high = np.full(len(masks), 1e-15), np.full(len(masks), 1e9)
    with np.errstate(over="ignore", invalid="ignore"):
        for _ in range(42):
            middle = np.sqrt(low * high)
            parts = np.maximum(users, 1) if split else 1
            nats = np.minimum(np.log(2) * middle[:, None] * parts / problem.subcarrier_bandwidth, 90)
            power = np.expm1(nats) / parts * (np.exp(nats[:, None] * ranks) * weakest_first).sum(1)
            fits = (power.sum(1) <= problem.total_power) & (power <= cap).all(1)
            low, high = np.where(fits, middle, low), np.where(fits, high, middle)
    return np.where(low > 1e-15, low, 0.0)


def small_problem(rng, crowded=False):
    """Up to six users at SNRs from -30 to 90 dB, with ties, missing paths, unequal widths and caps."""
    n_subcarriers, places = rng.integers(1, 4, 2)
    n_users = rng.integers(1, 1 + (6 if crowded else min(6, n_subcarriers * places)))
    snr_db = rng.uniform(-30, 90) + rng.normal(0, rng.choice([0, 3, 15]), (n_users, 1))
    gain = 10 ** (snr_db / 10) * rng.exponential(size=(n_users, n_subcarriers)) ** rng.choice([0, 1, 1, 1])
    gain *= rng.random(gain.shape) >= rng.choice([0, 0, 0, 0.3])
    widths = 1e6 * rng.uniform(0.3, 1, n_subcarriers) ** rng.integers(2)
    caps = rng.uniform(0.05, 0.9, n_subcarriers) if rng.random() < 0.2 else None
    return Problem(gain, np.ones(n_users), 1.0, widths, 1.0, places, caps)
