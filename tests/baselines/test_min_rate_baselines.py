"""`cover` and `search` away from the defaults, and the bound against which they are measured."""

import dataclasses

import gymnasium
import numpy as np
import pytest
from helpers import UTILITY_IDS
from scipy.optimize import minimize_scalar

from noma_agents import make_agent
from noma_gym.solvers import energy_bound, min_rate_bound, optimal

MIN_RATE, ENERGY = UTILITY_IDS


def played(name, env_id, slots, **keywords):
    """The rewards of independent slots, and the share of users in outage."""
    envs = gymnasium.make_vec(env_id, slots, episode_slots=1, **keywords)
    _, rewards, *_, info = envs.step(make_agent(name, envs).predict(envs.reset(seed=0)[0])[0])
    return rewards, info["outage"].mean()


def random_keywords(seed):
    pick = np.random.default_rng(seed).choice
    n_users = int(pick([2, 5, 10, 24]))
    return {
        "n_users": n_users,
        "n_subcarriers": int(pick([1, 3, 10, 24])),
        "max_multiplexed": int(pick([1, 2, 3])),
        "cell_radius": pick([250.0, 1000.0, 2500.0]),
        "min_rate": pick([1e6, 10e6, 40e6, 90e6]) / n_users,
    } | [{}, {"weights": "equal"}, {"weights": np.zeros(n_users)}][seed % 3]


@pytest.mark.parametrize("env_id", UTILITY_IDS)
def test_search_meets_small_demands_at_equal_weights(env_id):
    rewards, outage = played("search", env_id, 16, weights="equal", min_rate=1e6)
    assert (
        outage == 0 and rewards.mean() >= played("cover", env_id, 16, weights="equal", min_rate=1e6)[0].mean()
    )


@pytest.mark.parametrize("env_id", UTILITY_IDS)
def test_search_meets_demands_at_no_weight(env_id):
    assert played("search", env_id, 16, weights=np.zeros(10), min_rate=4e6)[1] == 0


@pytest.mark.slow
@pytest.mark.parametrize("env_id", UTILITY_IDS)
@pytest.mark.parametrize("seed", range(18))
def test_search_is_under_no_other_baseline(env_id, seed):
    keywords = random_keywords(seed)
    found = played("search", env_id, 4, **keywords)[0]
    for rival in ("cover", "optimal", "round-robin", *(["energy-optimal"] if env_id == ENERGY else [])):
        other = played(rival, env_id, 4, **keywords)[0]
        assert found.mean() >= other.mean() - 1e-5 * (1 + abs(other.mean())), rival


@pytest.mark.parametrize("n_subcarriers", [20, 32, 100])
def test_cover_gives_as_many_places_as_are_needed(n_subcarriers):
    rewards, outage = played("cover", MIN_RATE, 32, n_subcarriers=n_subcarriers)
    blind = played("round-robin", MIN_RATE, 32, n_subcarriers=n_subcarriers)[0]
    assert outage < 0.02 and rewards.mean() > 1.1 * blind.mean()


@pytest.mark.parametrize("seed", range(24))
def test_cover_keeps_up_with_round_robin(seed):
    found, blind = (
        played(name, MIN_RATE, 16, **random_keywords(seed))[0] for name in ("cover", "round-robin")
    )
    assert found.mean() >= blind.mean() - 0.03 * (1 + abs(blind.mean()))


def problem_with(seed, **keywords):
    env = gymnasium.make(MIN_RATE, **keywords)
    env.reset(seed=seed)
    return env.unwrapped.problem


def bound_at(problem, prices, min_rate):
    return optimal(dataclasses.replace(problem, weights=problem.weights + prices)).wsr - np.sum(
        prices * min_rate
    )


@pytest.mark.parametrize("seed", range(6))
def test_the_bound_is_the_lowest_over_one_users_price(seed):
    problem = problem_with(seed, n_users=5, n_subcarriers=6)
    only = np.eye(5)[problem.weights.argmin()]
    lowest = minimize_scalar(lambda price: bound_at(problem, price * only, 2e7), bounds=(0, 4)).fun
    assert min_rate_bound(problem, 2e7 * only) == pytest.approx(lowest, rel=3e-4)


@pytest.mark.parametrize(("n_users", "n_subcarriers"), [(10, 64), (30, 10), (100, 10), (100, 32)])
@pytest.mark.parametrize("total", [3e7, 5e8])
def test_the_bound_closes_with_many_users(n_users, n_subcarriers, total):
    problem, min_rate = problem_with(0, n_users=n_users, n_subcarriers=n_subcarriers), total / n_users
    bound, per_joule = min_rate_bound(problem, min_rate), energy_bound(problem, min_rate=min_rate)
    assert bound.gap <= 1e-4 * abs(bound) and per_joule.gap <= 1e-4 * abs(per_joule)
    assert bound_at(problem, bound.prices, min_rate) == pytest.approx(bound, rel=1e-4)
    assert bound_at(problem, bound.prices, min_rate) <= bound + 1e-9 * abs(bound)
    for step in np.random.default_rng(0).normal(0, 0.01, (10, n_users)):
        assert bound_at(problem, np.clip(bound.prices + step, 0, 4), min_rate) >= bound - 2e-4 * abs(bound)
