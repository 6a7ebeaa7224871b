"""csi_history against the observations that came before, and evm against a transmitter that adds noise."""

import gymnasium
import numpy as np
import pytest
from helpers import rollout

from noma_agents import make_agent
from noma_gym import InputError
from noma_gym.wrappers import DictObservation, ScoreAction, SequentialAction

RECORDED = {
    "channels": 1e-11 * np.random.default_rng(0).exponential(size=(200, 10, 10)),
    "channel_unit": "linear",
}
CHANNELS = [{}, {"speed": 0}, {"speed": 9, "csi_delay": 3, "csi_error": 0.1, "evm": 0.03}, RECORDED]


@pytest.mark.parametrize("keywords", CHANNELS)
@pytest.mark.parametrize("env_id", ["NomaWSR-v0", "NomaUplink-v0", "NomaMinRate-v0"])
def test_the_history_is_the_earlier_reports_and_changes_nothing_else(env_id, keywords):
    keywords = {name: each for name, each in keywords.items() if name != "evm" or "Uplink" not in env_id}
    plain, env = (gymnasium.make(env_id, episode_slots=90, csi_history=each, **keywords) for each in (1, 5))
    layout, usual, steps = env.unwrapped.layout, rollout(plain, 3), rollout(env, 3)
    observations = np.array([step[0] for step in steps])
    assert [step[1] for step in steps] == [step[1] for step in usual]
    assert np.array_equal(observations[:, :-400], [step[0] for step in usual])
    assert all(each in env.observation_space for each in observations)
    for age in range(1, 5):
        assert np.array_equal(
            layout.history(observations)[age:, age - 1], layout.split(observations)[0][:-age]
        )


def test_the_first_slot_shows_reports_from_before_the_episode():
    env, late = (gymnasium.make("NomaWSR-v0", speed=9, csi_delay=each, csi_history=4) for each in (1, 4))
    layout = env.unwrapped.layout
    assert layout.history(env.reset(seed=0)[0])[2] == pytest.approx(layout.split(late.reset(seed=0)[0])[0])


def test_the_history_goes_on_when_a_tree_search_replaces_the_generator():
    env = gymnasium.make("NomaWSR-v0", csi_history=3, evm=0.05, speed=5).unwrapped
    same = gymnasium.make("NomaWSR-v0", csi_history=3, evm=0.05, speed=5).unwrapped
    for each in env, same:
        each.reset(seed=0)
        each.step(np.zeros(20, int))
    env.np_random = np.random.default_rng(1)
    for _ in range(3):
        ours, theirs = (each.step(np.zeros(20, int))[0] for each in (env, same))
        assert np.array_equal(env.layout.history(ours), env.layout.history(theirs))


@pytest.mark.filterwarnings("ignore:.*leaves places empty")
@pytest.mark.parametrize("wrapper", [lambda env: env, ScoreAction, SequentialAction])
@pytest.mark.parametrize("name", ["greedy", "pretrained"])
def test_agents_decide_as_without_a_history(name, wrapper):
    envs = [wrapper(gymnasium.make("NomaWSR-v0", episode_slots=3, csi_history=each)) for each in (1, 4)]
    plain, longer = ([step[1] for step in rollout(env, 0, make_agent(name, env))] for env in envs)
    assert plain == longer


def test_named_observations_have_the_history():
    env = DictObservation(gymnasium.make("NomaWSR-v0", csi_history=3, n_users=4))
    first, _ = env.reset(seed=0)
    second = env.step(env.action_space.sample())[0]
    assert second in env.observation_space and np.array_equal(second["history"][0], first["channel"])


@pytest.mark.parametrize(
    ("env_id", "keywords", "words"),
    [
        ("NomaNetwork-v0", {"csi_history": 2}, "csi_history=2.*n_cells=7"),
        ("NomaWSR-v0", {"csi_history": 1_000, "n_users": 1_000, "n_subcarriers": 1_000}, "GiB.*csi_history"),
        ("NomaEnergy-v0", {"evm": 0.01}, "evm=0.01.*energy"),
        ("NomaUplink-v0", {"evm": 0.01}, "evm=0.01.*uplink"),
        ("NomaWSR-v0", {"evm": 3.5}, "evm"),
    ],
)
def test_what_does_not_work_is_refused_by_name(env_id, keywords, words):
    with pytest.raises(InputError, match=words):
        gymnasium.make(env_id, **keywords)


def test_a_frame_stack_is_pointed_to_the_history():
    with pytest.raises(InputError, match="csi_history"):
        make_agent("optimal", gymnasium.wrappers.FrameStackObservation(gymnasium.make("NomaWSR-v0"), 3))


@pytest.mark.parametrize("n_cells", [1, 7])
def test_distortion_is_noise_that_every_site_sends(n_cells):
    keywords = {
        "n_cells": n_cells,
        "n_users": 3,
        "n_subcarriers": 2,
        "max_multiplexed": 1,
        "track_optimum": True,
    }
    clean, env = (gymnasium.make("NomaWSR-v0", evm=evm, **keywords).unwrapped for evm in (0, 0.08))
    for each in clean, env:
        each.reset(seed=0)
        each.action_space.seed(0)
    gain = clean.network_gain if n_cells > 1 else clean.problem.gain[None, :, None]  # cell, user, site, n
    *_, info = env.step(env.action_space.sample())
    power, settings = info["power"].reshape(n_cells, 3, 2), env.settings
    for cell in range(n_cells):
        sent = power.sum(1) * (np.arange(n_cells) != cell)[:, None] + 0.08**2 * settings.equal_power
        sinr = power[cell] * gain[cell, :, cell] / (settings.noise_power + (gain[cell] * sent).sum(1))
        rates = settings.subcarrier_bandwidth * np.log2(1 + sinr).sum(1)
        assert info["rate"].reshape(n_cells, 3)[cell] == pytest.approx(rates)
    assert np.all(info["wsr"] <= info["optimal_wsr"] * (1 + 1e-9))


def test_reports_are_distorted_as_the_true_gains_are():
    keywords = {"csi_error": 0.1, "csi_delay": 1, "speed": 9}
    clean, env = (gymnasium.make("NomaWSR-v0", evm=evm, **keywords).unwrapped for evm in (0, 0.035))
    for each in clean, env:
        each.reset(seed=0)
    snr = clean.problem.gain * clean.settings.equal_power / clean.settings.noise_power
    assert env.problem.gain == pytest.approx(clean.problem.gain / (1 + 0.035**2 * snr), rel=1e-9, abs=0)
