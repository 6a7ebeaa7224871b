"""`pricing` against the selfish cells, away from the defaults."""

import gymnasium
import numpy as np
import pytest

from noma_agents import make_agent


def lead(episodes, **keywords):
    """The mean lead of `pricing` over `optimal` in the mean log rate, and its standard error."""
    envs, returns = gymnasium.make_vec("NomaNetwork-v0", episodes, **keywords), np.zeros((2, episodes))
    for total, name in zip(returns, ("pricing", "optimal"), strict=True):
        agent, (observations, _) = make_agent(name, envs), envs.reset(seed=0)
        for _ in range(envs.settings.episode_slots):
            observations, rewards, *_ = envs.step(agent.predict(observations)[0])
            total += rewards
    leads = returns[0] - returns[1]
    return leads.mean(), leads.std(ddof=1) / episodes**0.5


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keywords", "least"),
    [({}, 0.035), ({"cell_radius": 1000}, 0.01), ({"total_power_dbm": 0}, 0.005), ({"speed": 30}, 0.0)],
)
def test_pricing_leads_the_selfish_cells(keywords, least):
    assert lead(6, **keywords)[0] > least


def test_a_price_counts_for_nothing_under_independent_fading():
    assert lead(2, speed=None, episode_slots=20)[0] == pytest.approx(0.0, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(10))
def test_pricing_is_not_clearly_under_the_selfish_cells(seed):
    pick = np.random.default_rng(seed).choice
    mean, error = lead(
        4,
        n_cells=int(pick([7, 7, 19])),
        n_users=int(pick([2, 5, 10])),
        n_subcarriers=int(pick([1, 4, 10])),
        cell_radius=pick([100.0, 250.0, 1000.0, 2000.0]),
        speed=pick([0.0, 8.0, 20.0, 40.0]),
        total_power_dbm=pick([10.0, 30.0, 46.0]),
        episode_slots=50,
    )
    assert mean > -2 * error - 1e-3
