"""Imperfect cancellation and channel knowledge, against plain formulas."""

import itertools

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from helpers import IDS, OnDrifting, gains_of
from reference import link_rates
from scipy import special, stats

from noma_agents import make_agent
from noma_gym import register_task
from noma_gym.envs import NomaEnv
from noma_gym.link import Downlink
from noma_gym.solvers import optimal
from noma_gym.tasks import WeightedSumRate

FAULTS = {"sic_residual": 0.01, "csi_error": 0.1, "csi_delay": 2}
COMBINATIONS = [dict(each) for count in (1, 2, 3) for each in itertools.combinations(FAULTS.items(), count)]
FADING_ONLY = {"path_loss_db": 100, "path_loss_slope_db": 0, "shadowing_db": 0}


register_task("Drifting-v0", OnDrifting)
RECORDED = {"channels": np.random.default_rng(0).exponential(1e-10, (40, 12, 10))}
SOURCES = [
    *((env_id, {"speed": 15}) for env_id in IDS[:3]),
    (IDS[0], {}),
    (IDS[0], RECORDED),
    ("Drifting-v0", {}),
]


def known_and_true(env_id, episodes, **keywords):
    envs = gymnasium.make_vec(env_id, episodes, **keywords)
    envs.reset(seed=0)
    known, true = [], []
    for _ in range(envs.settings.episode_slots):
        known.append([problem.gain for problem in envs.problems])
        true.append(envs.step(np.zeros(envs.action_space.shape, int))[4]["gain"])
    return np.stack(known, 1), np.stack(true, 1)


@pytest.mark.parametrize(("env_id", "source"), SOURCES)
@pytest.mark.parametrize("faults", COMBINATIONS)
@pytest.mark.parametrize("rule", ["mcpc", "ftpc", "residual-aware", "agent"])
def test_rates_follow_the_formula_and_stay_under_the_ceiling(env_id, source, faults, rule):
    keywords = {"max_multiplexed": 3, "track_optimum": True, "power_control": rule, "episode_slots": 4}
    env = gymnasium.make(env_id, **keywords, **source, **faults)
    env.reset(seed=1)
    env.action_space.seed(1)
    for _ in range(4):
        known = env.unwrapped.problem
        *_, info = env.step(env.action_space.sample())
        true = info.get("gain", known.gain)
        rate = link_rates(info["power"], known.gain, true, known.noise_power, faults.get("sic_residual", 0))
        assert known.is_feasible(info["power"])
        assert info["rate"] == pytest.approx(5e5 * rate.sum(1), rel=1e-10)
        assert info["wsr"] == pytest.approx(known.weights @ info["rate"], rel=1e-10)
        best = optimal(type(known)(true, known.weights, known.noise_power, 5e5, 1.0, 3)).wsr
        assert info["wsr"] <= info["optimal_wsr"] * (1 + 1e-10) == pytest.approx(best, rel=1e-8)


@pytest.mark.parametrize(
    "faults", [{"sic_residual": 1e-9}, {"csi_error": 1e-6}, {"csi_delay": 1, "speed": 1}]
)
def test_even_the_optimum_never_passes_the_ceiling(faults):
    envs = gymnasium.make_vec("NomaWSR-v0", 250, track_optimum=True, **faults)
    agent, (observations, _) = make_agent("optimal", envs), envs.reset(seed=0)
    for _ in range(20):
        observations, *_, info = envs.step(agent.predict(observations)[0])
        assert (info["wsr"] <= info["optimal_wsr"] * (1 + 1e-10)).all()
        assert info["wsr"].sum() > 0.98 * info["optimal_wsr"].sum()


@pytest.mark.parametrize(("env_id", "source"), SOURCES)
def test_the_true_channel_does_not_depend_on_what_is_known(env_id, source):
    keywords = {"episode_slots": 90, **source}  # several blocks of draws
    true = gains_of(env_id, 2, **keywords)
    assert (known_and_true(env_id, 2, csi_error=0.3, csi_delay=3, **keywords)[1] == true).all()
    for delay in (1, 50):
        known, again = known_and_true(env_id, 2, csi_delay=delay, **keywords)
        assert (again == true).all() and (known[:, delay:] == true[:, :-delay]).all()
        assert (known[:, 0] != true[:, 0]).all()


def test_the_slots_before_an_episode_follow_the_fading():
    known, true = known_and_true("NomaWSR-v0", 300, csi_delay=2, speed=15, episode_slots=2, **FADING_ONLY)
    expected = special.j0(2 * np.pi * 15 * 2e9 / 299_792_458 * 2e-3) ** 2
    assert np.corrcoef(known[:, 0].ravel(), true[:, 0].ravel())[0, 1] == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize("error", [0.01, 0.5, 1.0])
@pytest.mark.parametrize("env_id", IDS[:2])
def test_the_estimate_has_its_distribution(env_id, error):
    distances = np.linspace(40, 240, 10)
    known, true = known_and_true(env_id, 20, csi_error=error, distances=distances, shadowing_db=0)
    spread = 0.5 * error * 10 ** (-12.81 - 3.76 * np.log10(distances[:, None] / 1e3))
    uniform = stats.ncx2.cdf(known / spread, 2, (1 - error) * true / spread + 1e-12)
    assert stats.kstest(uniform.ravel(), "uniform").pvalue > 0.001


def test_a_files_estimates_are_scaled_by_each_users_own_mean():
    gain = np.tile(np.logspace(-12, -9, 10)[:, None], (1, 1, 50))
    known, _ = known_and_true("NomaWSR-v0", 5, channels=gain, csi_error=1.0)
    assert known.mean((0, 1, 3)) == pytest.approx(gain[0, :, 0], rel=0.05)


def test_the_observation_shows_only_the_known_channel():
    env = gymnasium.make("NomaWSR-v0", csi_error=1.0, **FADING_ONLY)
    observation, info = env.reset(seed=0)
    assert not info["gain"].any()
    problem = env.unwrapped.problem
    assert env.unwrapped.layout.decode(observation[None])[0][0] == pytest.approx(
        problem.noise_power / problem.gain, rel=1e-4
    )
    known, true = known_and_true("NomaWSR-v0", 50, csi_error=1.0, **FADING_ONLY)
    assert abs(np.corrcoef(known.ravel(), true.ravel())[0, 1]) < 0.01


@pytest.mark.parametrize("rule", ["residual-aware", "agent"])
def test_a_batch_equals_single_environments_across_resets(rule):
    keywords = {"episode_slots": 3, "power_control": rule, **FAULTS}
    native, singles = (gymnasium.make_vec(IDS[0], 3, mode, **keywords) for mode in (None, "sync"))
    assert data_equivalence(native.reset(seed=5), singles.reset(seed=5), exact=True)
    native.action_space.seed(0)
    for _ in range(9):
        actions = native.action_space.sample()
        assert data_equivalence(native.step(actions), singles.step(actions), exact=True)


def test_a_delay_on_a_still_channel_is_said_to_do_nothing():
    with pytest.warns(UserWarning, match="csi_delay=1 changes nothing"):
        gymnasium.make("NomaPF-v0", csi_delay=1)


class Halved(Downlink):
    def carry(self, slot, power, true_gain, weights):
        whole = super().carry(slot, power, true_gain, weights)
        return whole | {"rate": whole["rate"] / 2, "wsr": whole["wsr"] / 2}


class OnHalved(WeightedSumRate):
    link_type = Halved


def test_a_downlink_that_overrides_only_carry_takes_effect():
    rewards = []
    for task in (WeightedSumRate, OnHalved):
        env = NomaEnv(task)
        env.reset(seed=0)
        rewards.append(env.step(np.arange(20) % 10)[1])
    assert rewards[1] == pytest.approx(rewards[0] / 2)
