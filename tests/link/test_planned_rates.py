"""Planned rates against a loop that decodes each signal in turn, and against the closed form of a failure."""

import copy
import warnings

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from helpers import rollout
from scipy.special import j0

from noma_gym import InputError
from noma_gym.actions import UsersAndMargins
from noma_gym.envs import NomaEnv
from noma_gym.link import Downlink
from noma_gym.solvers import mcpc
from noma_gym.tasks import WeightedSumRate
from noma_gym.wrappers import ScoreAction

GOODPUT = "NomaGoodput-v0"
IDS = ("NomaWSR-v0", "NomaPF-v0", "NomaDeadline-v0", "NomaMinRate-v0", "NomaEnergy-v0", "NomaPairing-v0")


def random_env(seed):
    generator = np.random.default_rng(seed)
    while True:
        options = {
            "link_adaptation": ["fixed", "olla", "agent"],
            "margin_db": [-2, 0, 3, 7],
            "n_users": [1, 3, 6],
            "n_subcarriers": [1, 3, 4],
            "max_multiplexed": [1, 2, 3],
            "sic_residual": [0, 0, 1e-3, 0.2],
            "csi_error": [0, 0.1],
            "csi_delay": [0, 2],
            "csi_history": [1, 3],
            "evm": [0, 0, 0.05],
            "speed": [None, 15],
            "pairing": [False, False, True],
        }
        if generator.random() < 0.5:
            options["power_control"] = ["mcpc", "ftpc", "agent", "weighted", "residual-aware", "split-band"]
        keywords = {name: values[generator.integers(len(values))] for name, values in options.items()}
        try:
            return gymnasium.make(
                IDS[seed % len(IDS)], episode_slots=6, cell_radius=800, **keywords
            ).unwrapped
        except InputError:
            continue


def decoded(settings, power, assumed, true, parts):
    """Each block's planned rate (K, N), and whether its user decodes it and every block before it."""
    planned, arrives = np.zeros(power.shape), np.zeros(power.shape, bool)
    for n in range(power.shape[1]):
        order = sorted(np.flatnonzero(power[:, n]), key=lambda user: (assumed[user, n], user))

        def capacity(place, gain, n=n, order=order):
            signal, noise = power[order[place], n] * gain, settings.noise_power
            if parts is not None:
                return np.log2(1 + signal * parts[n] / noise) / parts[n]
            others = (
                power[order[place + 1 :], n].sum() + settings.sic_residual * power[order[:place], n].sum()
            )
            return np.log2(1 + signal / (noise + gain * others))

        for place, user in enumerate(order):
            planned[user, n] = capacity(place, assumed[user, n])
            needed = range(place + 1) if parts is None else [place]
            arrives[user, n] = all(
                capacity(each, true[user, n]) >= planned[order[each], n] * (1 - 1e-13) for each in needed
            )
    return planned * settings.subcarrier_bandwidth, arrives


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("first", range(0, 300, 50))
def test_the_step_equals_a_loop_that_decodes_each_signal_in_turn(first):
    for seed in range(first, first + 50):
        env = random_env(seed)
        settings, (n_users, n_subcarriers) = env.settings, (env.n_users, env.n_subcarriers)
        env.action_space.seed(seed)
        env.reset(seed=seed)
        margin = np.full((n_users, 1), settings.margin_db)
        for _ in range(settings.episode_slots):
            reported, true = env.simulation.known_gain[0].copy(), env.simulation.true_gain[0].copy()
            action, shown = env.action_space.sample(), env.problem.gain
            if settings.link_adaptation == "agent":
                margin = np.zeros((n_users + 1, n_subcarriers))
                for place, (user, level) in reversed(list(enumerate(action.reshape(2, -1).T))):
                    margin[user, place // settings.max_multiplexed] = level - 20
                margin = margin[:-1]
            assumed = reported * 10 ** (-margin / 10)
            expected = reported if settings.link_adaptation == "agent" else assumed
            assert shown == pytest.approx(expected, rel=1e-9, abs=0)
            *_, info = env.step(action)
            users = env.simulation.last_served().users[0]
            parts = (users < n_users).sum(1) if settings.power_control == "split-band" else None
            planned, arrives = decoded(settings, info["power"], assumed, true, parts)
            sent = info["power"] > 0
            assert info["planned_rate"] == pytest.approx(planned.sum(1), rel=1e-6, abs=1e-3)
            assert info["rate"] == pytest.approx((planned * arrives).sum(1), rel=1e-6, abs=1e-3)
            assert info["sent_blocks"].tolist() == sent.sum(1).tolist()
            assert info["failed_blocks"].tolist() == (sent & ~arrives).sum(1).tolist()
            if settings.link_adaptation == "olla":
                moved = 0.5 * (sent & ~arrives).sum(1) - 0.5 / 9 * arrives.sum(1)
                margin = np.clip(margin + moved[:, None], -20, 30)
                assert info["margin_db"] == pytest.approx(margin[:, 0])


def test_the_powers_are_exact_for_the_assumed_gains():
    env = gymnasium.make(GOODPUT, link_adaptation="fixed", margin_db=6).unwrapped
    env.reset(seed=0)
    problem, users = env.problem, np.arange(20) % 10
    selection = (users.reshape(10, 2)[None] == np.arange(10)[:, None, None]).any(2)
    *_, info = env.step(users)
    assert problem.weights @ info["planned_rate"] == pytest.approx(mcpc(problem, selection).wsr)
    assert problem.weights @ info["rate"] == pytest.approx(info["wsr"])


@pytest.mark.parametrize(("speed", "delay", "margin_db"), [(8, 4, 7), (15, 1, 3), (30, 2, 10), (3, 1, 0.5)])
def test_a_block_fails_as_often_as_the_closed_form_says(speed, delay, margin_db):
    keywords = {"n_users": 1, "n_subcarriers": 64, "max_multiplexed": 1, "power_control": "ftpc"}
    link = {"link_adaptation": "fixed", "margin_db": margin_db, "speed": speed, "csi_delay": delay}
    envs = gymnasium.make_vec("NomaWSR-v0", 400, **keywords, **link)
    envs.reset(seed=0)
    failed = np.mean([envs.step(np.zeros((400, 64), int))[4]["failed_blocks"] for _ in range(20)]) / 64
    m, r = 10 ** (-margin_db / 10), j0(2 * np.pi * speed * 2e9 / 299_792_458 * delay * 1e-3) ** 2
    assert failed == pytest.approx((1 - (1 - m) / np.sqrt((1 + m) ** 2 - 4 * r * m)) / 2, abs=0.003)


@pytest.mark.parametrize(("target", "step"), [(0.1, 0.5), (0.3, 0.2), (0.02, 1.0)])
def test_olla_settles_at_its_target(target, step):
    link = {"link_adaptation": "olla", "bler_target": target, "olla_step_db": step, "csi_history": 1}
    envs = gymnasium.make_vec(GOODPUT, 8, episode_slots=1_000, **link)
    envs.reset(seed=0)
    infos = [envs.step(np.tile(np.arange(20) % 10, (8, 1)))[4] for _ in range(1_000)][300:]
    failed, sent = (sum(info[name].sum() for info in infos) for name in ("failed_blocks", "sent_blocks"))
    assert failed / sent == pytest.approx(target, abs=0.005)


@pytest.mark.parametrize("env_id", IDS)
@pytest.mark.parametrize("residual", [0, 0.01])
def test_a_perfect_report_and_no_margin_change_nothing(env_id, residual):
    ideal, planned = (
        rollout(gymnasium.make(env_id, episode_slots=5, sic_residual=residual, link_adaptation=each), 0)
        for each in ("ideal", "fixed")
    )
    for ours, theirs in zip(planned, ideal, strict=True):
        assert not ours[4]["failed_blocks"].any()
        assert data_equivalence((*ours[:4], {name: ours[4][name] for name in theirs[4]}), theirs, exact=True)


def test_with_ideal_rates_a_margin_changes_only_the_powers():
    env = gymnasium.make("NomaWSR-v0", margin_db=20, n_users=1, n_subcarriers=1).unwrapped
    env.reset(seed=0)
    assumed, true = env.problem.gain[0, 0], env.simulation.true_gain[0, 0, 0]
    *_, info = env.step([0, 0])
    assert assumed == pytest.approx(true / 100, rel=1e-9, abs=0) and "failed_blocks" not in info
    assert info["rate"][0] == pytest.approx(5e6 * np.log2(1 + true / env.settings.noise_power))


def test_failed_bits_stay_queued():
    env = gymnasium.make("NomaDeadline-v0", link_adaptation="fixed", margin_db=-1, episode_slots=4)
    infos = [step[4] for step in rollout(env, 0)]
    assert infos[-1]["planned_rate"].any() and not any(info["delivered_bits"].any() for info in infos)
    assert env.unwrapped.task.queue.sum() == sum(info["offered_bits"].sum() for info in infos)


@pytest.mark.parametrize("adaptation", ["agent", "olla"])
def test_a_batch_a_copy_and_a_single_environment_agree_through_a_reset(adaptation):
    keywords = {"link_adaptation": adaptation, "margin_db": 4, "episode_slots": 45}
    envs, env = gymnasium.make_vec(GOODPUT, 2, **keywords), gymnasium.make(GOODPUT, **keywords)
    envs.action_space.seed(0)
    assert np.array_equal(envs.reset(seed=0)[0][1], env.reset(seed=1)[0])
    for slot in range(60):
        actions, env = envs.action_space.sample(), copy.deepcopy(env) if slot == 7 else env
        observations, *_, infos = envs.step(actions)
        observation, *_, info = env.reset() if slot == 45 else env.step(actions[1])
        assert np.array_equal(observations[1], observation)
        assert all(np.array_equal(infos[name][1], info[name]) for name in info)


def test_gymnasium_accepts_it():
    with warnings.catch_warnings(action="error"):
        check_env(gymnasium.make(GOODPUT).unwrapped, skip_render_check=True)


class Halved(Downlink):
    def rates(self, signal, weights):
        return super().rates(signal, weights) / 2


class OwnLink(WeightedSumRate):
    link_type = Halved


class OwnMargins(WeightedSumRate):
    action_type = UsersAndMargins


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"link_adaptation": "fixed", "n_cells": 7}, "link_adaptation='fixed'.*n_cells=7"),
        ({"link_adaptation": "olla", "direction": "uplink"}, "link_adaptation='olla'.*uplink"),
        ({"margin_db": 3, "n_cells": 7}, "margin_db=3.*n_cells"),
        ({"link_adaptation": "agent", "pairing": True}, "link_adaptation='agent'.*pairing=True"),
        ({"link_adaptation": "agent", "power_control": "agent"}, "power_control='agent'"),
        ({"link_adaptation": "agent", "power_control": "weighted"}, "power_control='weighted'"),
        ({"link_adaptation": "fixed", "task": OwnLink}, "link Halved"),
        ({"task": OwnMargins}, "only with link_adaptation='agent'"),
        ({"link_adaptation": "adaptive"}, "olla"),
        ({"margin_db": 31}, "margin_db"),
        ({"bler_target": 1}, "bler_target"),
    ],
)
def test_what_does_not_work_is_refused_by_name(keywords, words):
    with pytest.raises(InputError, match=words):
        NomaEnv(**{"task": WeightedSumRate} | keywords)


@pytest.mark.parametrize(
    "keywords",
    [
        {"bler_target": 0.2},
        {"link_adaptation": "fixed", "olla_step_db": 1},
        {"link_adaptation": "agent", "margin_db": 2.5},
        {"power_control": "agent", "margin_db": 2},
    ],
)
def test_a_keyword_that_would_not_count_is_warned_of(keywords):
    with pytest.warns(UserWarning, match=list(keywords)[-1]):
        gymnasium.make("NomaWSR-v0", **keywords)


def test_a_wrapper_that_only_chooses_users_points_to_olla():
    with pytest.raises(InputError, match="'olla' or 'fixed'"):
        ScoreAction(gymnasium.make(GOODPUT))


def test_the_picture_and_the_text_mark_failed_blocks():
    frames = {}
    for mode in ("ansi", "rgb_array"):
        for margin in (-1, 0):
            env = gymnasium.make("NomaWSR-v0", link_adaptation="fixed", margin_db=margin, render_mode=mode)
            env.reset(seed=0)
            env.step(np.arange(20) % 10)
            frames[mode, margin] = env.render()
    assert "failed blocks: none" in frames["ansi", 0] and "failed blocks: user " in frames["ansi", -1]
    red = [(frames["rgb_array", margin] == (255, 0, 0)).all(2).sum() for margin in (-1, 0)]
    assert red[0] > 100 and red[1] == 0
