"""Fixed shares and Rician fading, against closed forms and SciPy's laws."""

import gymnasium
import numpy as np
import pytest
import reference
from helpers import ALL_IDS, gains_of, rollout
from scipy import special, stats

from noma_agents import make_agent
from noma_gym import InputError

UNIT_GAIN = {"shadowing_db": 0, "path_loss_db": 0, "path_loss_slope_db": 0, "total_power": 1e-9}


def ergodic(snr):
    return np.exp(1 / snr) * special.exp1(1 / snr) / np.log(2)


@pytest.mark.parametrize(("share", "power_dbm"), [(0.2, 10), (0.05, 25)])
def test_two_rayleigh_users_meet_the_closed_forms(share, power_dbm):
    radio = {"n_users": 2, "n_subcarriers": 1, "distances": [200, 400], "shadowing_db": 0}
    rule = {"power_control": "fixed", "power_shares": (1 - share, share), "total_power_dbm": power_dbm}
    envs = gymnasium.make_vec("NomaPairing-v0", 200, episode_slots=1_000, **radio, **rule)
    envs.reset(seed=0)
    slots = []
    for _ in range(1_000):
        order = envs.simulation.true_gain[:, :, 0].argsort(1)
        slots.append(np.take_along_axis(envs.step(np.tile([0, 1], (200, 1)))[4]["rate"], order, 1) / 5e6)
    weak, strong = np.concatenate(slots).T
    loss_db = 128.1 + 37.6 * np.log10([0.2, 0.4])
    a, b = 10 ** ((power_dbm - loss_db + 174) / 10) / 5e6
    c = a * b / (a + b)
    assert weak.mean() == pytest.approx(ergodic(c) - ergodic(share * c), rel=0.006)
    assert strong.mean() == pytest.approx(
        ergodic(share * a) + ergodic(share * b) - ergodic(share * c), rel=0.004
    )
    for t in (0.3, 1.0, 3.0):
        outage = -np.expm1(-t / ((1 - share - share * t) * c))
        assert (weak < np.log2(1 + t)).mean() == pytest.approx(outage, abs=4 * (outage / weak.size) ** 0.5)


def test_shares_go_by_rank_and_fewer_users_take_the_first():
    keywords = {"n_users": 4, "n_subcarriers": 4, "max_multiplexed": 3, "subcarrier_power": [1, 1, 0.1, 1]}
    env = gymnasium.make("NomaWSR-v0", power_control="fixed", power_shares=[0.6, 0.3, 0.1], **keywords)
    for seed in range(5):
        env.reset(seed=seed)
        problem, expected = env.unwrapped.problem, np.zeros((4, 4))
        info = env.step([0, 1, 2, 3, 1, 3, 4, 2, 4, 4, 4, 4])[4]
        for n, users, powers in (
            (0, [0, 1, 2], [0.15, 0.075, 0.025]),
            (1, [1, 3], [1 / 6, 1 / 12]),
            (2, [2], 0.1),
        ):
            expected[np.array(users)[problem.gain[users, n].argsort()], n] = powers
        np.testing.assert_allclose(info["power"], expected)
        np.testing.assert_allclose(info["rate"], reference.rates(problem, expected).sum(1))
        assert info["wsr"] == pytest.approx(reference.wsr(problem, expected))


@pytest.mark.parametrize("env_id", [*ALL_IDS, "NomaNetwork-v0"])
def test_both_keywords_work_in_every_task(env_id):
    env = gymnasium.make(env_id, power_control="fixed", rician_k=3, episode_slots=2)
    for *_, info in rollout(env, 0):
        shares = info["power"] / np.maximum(info["power"].sum(-2, keepdims=True), 1e-30)
        assert set(shares.round(9).flat) - {1} == {0, 0.2, 0.8} and info["rate"].any()


def test_oma_gives_a_lone_user_the_whole_subcarrier():
    keywords = {"max_multiplexed": 3, "power_control": "fixed", "power_shares": (0.7, 0.2, 0.1)}
    env = gymnasium.make("NomaWSR-v0", n_users=3, n_subcarriers=2, **keywords)
    assert set(rollout(env, 0, make_agent("oma", env))[0][4]["power"].flat) == {0, 0.5}


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"power_shares": (0.8, 0.3)}, "add up to 1"),
        ({"power_shares": (1.2, -0.2)}, r"power_shares\[1\] is -0.2"),
        ({"max_multiplexed": 3}, "has 2 shares, but max_multiplexed=3"),
        ({"power_shares": (0.5, 0.3, 0.2)}, "has 3 shares, but max_multiplexed=2"),
        ({"rician_k": -3}, "rician_k=-3 is not allowed"),
        ({"rician_k": 3, "channels": np.full((20, 10, 10), 1e-10)}, "does nothing to given channels"),
    ],
)
def test_mistakes_are_named(keywords, message):
    with pytest.raises(InputError, match=message):
        gymnasium.make("NomaWSR-v0", power_control="fixed", **keywords)


def test_shares_under_another_rule_get_a_warning():
    with pytest.warns(UserWarning, match="does nothing with power_control='mcpc'"):
        gymnasium.make("NomaWSR-v0", power_shares=(0.7, 0.3))


@pytest.mark.parametrize("factor", [0.5, 10])
@pytest.mark.parametrize(
    "keywords",
    [
        {},
        {"speed": 0},
        {"speed": 20},
        {"delay_spread": 3e-7},
        {"speed": 20, "delay_spread": 3e-7, "delay_taps": 8},
    ],
)
def test_fading_follows_the_rician_law(factor, keywords):
    size = {"n_users": 200, "n_subcarriers": 2, "episode_slots": 2}
    gain = gains_of("NomaWSR-v0", 50, rician_k=factor, **size, **UNIT_GAIN, **keywords)[:, 1, :, 1].ravel()
    law = stats.rice(np.sqrt(2 * factor), scale=np.sqrt(0.5 / (1 + factor)))
    assert stats.kstest(np.sqrt(gain), law.cdf).pvalue > 0.001 and gain.mean() == pytest.approx(1, abs=0.03)


def test_the_scattered_part_keeps_its_correlation():
    size = {"n_users": 400, "n_subcarriers": 1, "episode_slots": 2}
    gain = gains_of("NomaWSR-v0", 100, rician_k=2, speed=30, **size, **UNIT_GAIN)
    clarke = special.j0(2 * np.pi * 30 * 2e9 / 299_792_458 * 1e-3)
    expected = (clarke**2 + 2 * 2 * clarke) / (1 + 2 * 2)
    assert np.corrcoef(gain[:, 0].ravel(), gain[:, 1].ravel())[0, 1] == pytest.approx(expected, abs=0.015)
