"""`search` where not all users can be served, against searches that solve every candidate exactly."""

import dataclasses
import itertools

import gymnasium
import numpy as np
import pytest

from noma_agents import make_agent
from noma_agents.baselines.min_rate.exchange import exchange
from noma_gym import Problem
from noma_gym.solvers import min_rate_power
from noma_gym.solvers.min_rate import with_demand


def utility(problem, users, min_rate):
    selection = (np.asarray(users)[None] == np.arange(problem.n_users)[:, None, None]).any(2)
    return min_rate_power(problem, selection, min_rate).utility


def small_problem(seed):
    """Five users on two subcarriers, with some zero gains and weights, and in every third a cap."""
    random = np.random.default_rng(seed)
    problem = Problem(
        gain=10 ** random.uniform(-1, 4, (5, 2)) * (random.random((5, 2)) > 0.15),
        weights=random.random(5) * (random.random(5) > 0.2),
        noise_power=1.0,
        subcarrier_bandwidth=1.0,
        total_power=1.0,
        max_multiplexed=1 + seed % 2,
    )
    capped = problem if seed % 3 else dataclasses.replace(problem, subcarrier_power=0.3)
    return capped, random.uniform(0, 5, 5)


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
def test_exchange_mostly_goes_from_no_users_to_the_best_sets():
    lags = []
    for seed in range(30):
        problem, min_rate = small_problem(seed)
        sets = list(itertools.combinations(range(5), problem.max_multiplexed))
        best = max(utility(problem, users, min_rate) for users in itertools.product(sets, repeat=2))
        found = exchange(np.full((2, problem.max_multiplexed), 5), *with_demand(problem, min_rate, 4.0), 0.0)
        lags.append((best - utility(problem, found, min_rate)) / min_rate.sum())
    assert np.mean(np.abs(lags) < 1e-4) >= 0.9, lags


@pytest.mark.slow
@pytest.mark.parametrize("min_rate", [1e6, 5e6])
def test_no_one_user_improves_search_much_in_a_crowded_cell(min_rate):
    env = gymnasium.make("noma_gym:NomaMinRate-v0", n_users=30, min_rate=min_rate)
    agent = make_agent("search", env)
    for seed in range(3):
        observation, _ = env.reset(seed=seed)
        action, problem = agent.predict(observation)[0], env.unwrapped.problem
        assert (agent.predict(observation)[0] == action).all()
        changed = (np.where(np.arange(20) == place, user, action) for place, user in np.ndindex(20, 30))
        rival = max(utility(problem, each.reshape(10, 2), min_rate) for each in changed)
        assert rival < utility(problem, action.reshape(10, 2), min_rate) + 0.2e6
