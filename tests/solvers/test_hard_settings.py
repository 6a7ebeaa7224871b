"""Steps under minimum rates, where the powers, the penalty and the circuit power are many decades apart."""

import os

import gymnasium
import numpy as np
import pytest
import reference
from scipy.optimize import minimize_scalar

from noma_gym import Problem
from noma_gym.power import min_rate as rule
from noma_gym.solvers import energy_power, min_rate_power

pytestmark = pytest.mark.filterwarnings("error:power_control=")

SETTINGS = int(os.environ.get("NOMA_GYM_HARD_SETTINGS", 300))  # raise it after a change to the solver


def hard_setting(seed):
    """Every fourth reaches far beyond any real cell."""
    rng = np.random.default_rng(seed)

    def between(usual, wild):
        return float(10 ** rng.uniform(*(wild if seed % 4 == 3 else usual)))

    n_users, power = int(rng.choice([2, 3, 5, 10, 20])), between((1.6, 5), (-7, 9))
    keywords = {
        "n_users": n_users,
        "n_subcarriers": int(rng.choice([1, 2, 3, 5, 10])),
        "max_multiplexed": min(n_users, int(rng.choice([1, 2, 2, 3, 4]))),
        "bandwidth": between((5, 9), (2, 11)),
        "total_power": power,
        "subcarrier_power": power * between((-2, 0), (-6, 0)) if rng.random() < 0.5 else None,
        "min_rate": between((2, 7), (-6, 14)),
        "shortfall_penalty": float(rng.choice([0.5, 4, 4, 4, 100, 1e4, 1e6])),
        "cell_radius": between((2, 4), (2, 5)),
        "delay_spread": between((-9, -6), (-10, -6)),
    }
    if rng.random() < 0.25:
        return "NomaMinRate-v0", keywords
    supply = {"circuit_power": between((-6, -2), (-15, 9)), "amplifier_efficiency": between((-1, 0), (-6, 0))}
    return "NomaEnergy-v0", keywords | supply


def random_steps(env_id, keywords, seed, steps):
    envs = gymnasium.make_vec(env_id, 8, **keywords)
    envs.reset(seed=seed)
    envs.action_space.seed(seed)
    for _ in range(steps):
        _, reward, _, _, info = envs.step(envs.action_space.sample())
        assert np.isfinite(reward).all() and (info["power"] >= 0).all()
        assert info["power"].sum((1, 2)).max() <= envs.settings.total_power * (1 + 1e-9)


@pytest.mark.slow
def test_every_gap_closes_on_random_hard_settings():
    for seed in range(SETTINGS):
        random_steps(*hard_setting(seed), seed, steps=5)


def test_a_tenth_of_a_milliwatt_of_circuit_power_beside_kilowatts():
    cell = {"n_subcarriers": 2, "bandwidth": 1e8, "cell_radius": 5000, "delay_spread": 1e-8, "min_rate": 1e5}
    power = {"total_power_dbm": 80, "subcarrier_power": 5000, "circuit_power": 1e-4}
    random_steps("NomaEnergy-v0", cell | power | {"amplifier_efficiency": 1, "episode_slots": 500}, 0, 500)


def test_the_bound_is_tight_and_holds_against_a_search_over_the_total_power():
    rng, positive = np.random.default_rng(0), 0
    for _ in range(40):
        gain, circuit = 10 ** rng.uniform(-16, -13, (3, 2)), 10 ** rng.uniform(-12, -6)
        problem = Problem(gain, np.ones(3), 1e-12, 1e7, 1e5, max_multiplexed=3)
        sets, demand = np.ones((3, 2), bool), (1e6, 100.0)

        def efficiency(exponent, problem=problem, sets=sets, demand=demand, circuit=circuit):
            answer = min_rate_power(reference.changed(problem, total_power=10**exponent), sets, *demand)
            return answer.utility / (answer.power.sum() + circuit)

        found = energy_power(problem, sets, circuit, 1.0, *demand)
        if found.utility > 0:
            positive += 1
            peak = -minimize_scalar(lambda x: -efficiency(x), bounds=(-2, 5), options={"xatol": 1e-9}).fun
            assert peak <= found.upper_bound * (1 + 1e-9)
            assert (peak, found.upper_bound) == pytest.approx([found.efficiency] * 2, rel=1e-5)
    assert positive > 30


@pytest.mark.parametrize("env_id", ["NomaMinRate-v0", "NomaEnergy-v0"])
def test_a_step_whose_gap_stays_open_warns_and_goes_on(env_id, monkeypatch):
    def step():
        env = gymnasium.make(env_id, min_rate=1e6)
        env.reset(seed=0)
        return env.step(np.arange(20) % 10)[1]

    def with_open_gap(solver, slot, demand, gaps, *others, **options):
        sent = send(solver, slot, demand, gaps, *others, **options)
        gaps[:] = 3e-5
        return sent

    expected, send = step(), rule.send_with
    monkeypatch.setattr(rule, "send_with", with_open_gap)
    with pytest.warns(RuntimeWarning, match=r"relative gap of 0\.0001,"):
        assert step() == expected
