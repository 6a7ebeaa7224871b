"""The max-min powers under imperfect cancellation."""

import gymnasium
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st


def step(seed, **keywords):
    envs = gymnasium.make_vec("NomaPairing-v0", 50, n_users=5, **keywords)
    envs.reset(seed=seed)
    envs.action_space.seed(seed)
    return envs.step(envs.action_space.sample())[4], envs.settings


@settings(max_examples=40)
@given(st.sampled_from([1e-6, 1e-3, 0.1, 1.0]), st.integers(1, 5), st.integers(-30, 50), st.booleans())
def test_all_rates_are_equal_and_a_limit_is_reached(residual, places, power_dbm, is_capped):
    """Each user's SINR falls with the others' powers, so those two facts prove the optimum."""
    cap = 10 ** (power_dbm / 10 - 3) * (0.4 if is_capped else 1.0)
    keywords = {"max_multiplexed": places, "n_subcarriers": -(-5 // places), "total_power_dbm": power_dbm}
    info, chosen = step(places, sic_residual=residual, subcarrier_power=cap, **keywords)
    np.testing.assert_allclose(info["rate"].max(1), info["smallest_rate"], rtol=1e-8)
    load = np.maximum(info["power"].sum((1, 2)) / chosen.total_power, info["power"].sum(1).max(1) / cap)
    assert load.max() <= 1 + 1e-12 and load.min() > 1 - 1e-4


def test_a_vanishing_residual_gives_the_perfect_links_rate():
    perfect, nearly = (step(0, sic_residual=each)[0]["smallest_rate"] for each in (0.0, 1e-15))
    assert nearly == pytest.approx(perfect, rel=1e-6)
