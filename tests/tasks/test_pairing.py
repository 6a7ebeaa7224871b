"""The action of pairing, the max-min task, and the split band."""

import collections

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from helpers import ALL_IDS, rollout, seeded
from hypothesis import given, settings
from hypothesis import strategies as st
from pairing_reference import action_for, common_rates, selections, selections_of
from scipy.optimize import minimize

from noma_gym import InputError, Settings
from noma_gym.actions import Pairing, Users
from noma_gym.envs import NomaEnv
from noma_gym.solvers import max_min_power
from noma_gym.tasks import WeightedSumRate
from noma_gym.wrappers import ScoreAction, SequentialAction

PAIRING = "NomaPairing-v0"
SIZES = [(4, 2, 2), (3, 3, 2), (5, 2, 2), (5, 2, 3), (2, 2, 3)]


def sized(n_users, n_subcarriers, places):
    return {"n_users": n_users, "n_subcarriers": n_subcarriers, "max_multiplexed": places, "pairing": True}


def played_selection(env):
    return env.unwrapped.task.played_slot.latest[1].selection[0]


@settings(max_examples=60)
@given(st.integers(0, 2**32), st.integers(1, 9), st.integers(1, 4), st.integers(1, 3))
def test_every_action_means_a_whole_assignment(seed, n_users, n_subcarriers, places):
    action = Pairing(Settings(**sized(n_users, n_subcarriers, places)))
    named = np.random.default_rng(seed).integers(n_users + 1, size=(3, n_subcarriers * places))
    meant = action.meaning(action.checked(named, named.shape)).users.reshape(3, -1)
    for row, users in zip(named.tolist(), meant.tolist(), strict=True):
        waiting = (user for user in range(n_users) if user not in row)
        is_first = [user < n_users and user not in row[:at] for at, user in enumerate(row)]
        assert users == [
            u if first else next(waiting, n_users) for u, first in zip(row, is_first, strict=True)
        ]


@pytest.mark.parametrize("size", [(4, 2, 2), (3, 2, 2), (4, 1, 2)])
def test_random_users_are_uniform(size):
    drawn = Pairing(Settings(**sized(*size))).random_users(np.random.default_rng(0), 24_000)
    counts = np.array(list(collections.Counter(map(bytes, drawn)).values()))
    assert len(counts) == (12 if size[1] == 1 else 24) and abs(counts / counts.mean() - 1).max() < 0.12


def test_the_max_min_task_pays_its_exact_smallest_rate():
    env = gymnasium.make(PAIRING, subcarrier_power=0.3)
    check_env(seeded(env.unwrapped), skip_render_check=True)
    env.reset(seed=0)
    for _ in range(5):
        problem = env.unwrapped.problem
        _, reward, _, _, info = env.step(env.action_space.sample())
        rate = common_rates(problem, played_selection(env)[None])[0]
        assert problem.gain.shape == (10, 5) and reward == pytest.approx(10 * rate / 5e6)
        np.testing.assert_allclose([*info["rate"], info["smallest_rate"], info["wsr"] / 10], rate, rtol=1e-9)
        np.testing.assert_allclose(info["power"], max_min_power(problem, played_selection(env)).power)


@pytest.mark.parametrize("env_id", [*ALL_IDS, PAIRING])
def test_a_batch_plays_as_single_environments_do(env_id):
    keywords = {"pairing": True, "sic_residual": 0.01, "csi_error": 0.1, "episode_slots": 3, "rician_k": 2}
    envs, env = gymnasium.make_vec(env_id, 3, **keywords), gymnasium.make(env_id, **keywords)
    envs.reset(seed=0), env.reset(seed=2), seeded(envs)
    for _ in range(3):
        actions = envs.action_space.sample()
        _, rewards, _, _, info = envs.step(actions)
        assert rewards[2] == env.step(actions[2])[1] and (info["power"] > 0).sum(2).max() <= 1


@pytest.mark.parametrize("rule", ["max-min", "split-band", "fixed"])
def test_a_user_without_a_path_gives_a_reward_of_zero(rule):
    gain = np.full((4, 4, 2), 1e-10) * np.arange(4)[:, None]
    keywords = {"channels": gain, "channel_axes": "slot,user,subcarrier", "channel_unit": "linear"}
    env = gymnasium.make(PAIRING, n_users=4, episode_slots=2, power_control=rule, **keywords)
    for _, reward, _, _, info in rollout(env, 0):
        assert reward == 0 and (info["rate"] > 0).sum() == 3


@pytest.mark.parametrize("size", SIZES)
def test_scores_choose_the_assignment_with_the_best_total(size):
    env = seeded(ScoreAction(gymnasium.make("NomaWSR-v0", **sized(*size))))
    env.reset(seed=0)
    for _ in range(10):
        env.step(scores := env.action_space.sample())
        table = scores.reshape(size[:2]).astype(float)
        assert table[played_selection(env)].sum() == pytest.approx(
            (selections(*size) * table).sum((1, 2)).max()
        )


@pytest.mark.parametrize("size", SIZES)
def test_masks_allow_exactly_the_whole_assignments(size):
    env, rng = SequentialAction(gymnasium.make("NomaWSR-v0", **sized(*size))), np.random.default_rng(0)
    seen = set()
    for _ in range(10 * len(selections(*size))):
        env.reset(seed=0)
        named = []
        for _ in range(size[1] * size[2]):
            named.append(rng.choice(np.flatnonzero(env.action_masks())))
            env.step(named[-1])
        assert named == env.unwrapped.task.played_slot.users.ravel().tolist()
        seen.add(played_selection(env).tobytes())
    assert len(seen) == len(selections(*size))


class OwnAction(WeightedSumRate):
    action_type = Users


@pytest.mark.parametrize(
    ("env_id", "keywords", "message"),
    [
        (PAIRING, {"n_users": 11}, "n_users=11 is more than the 10 places.*n_subcarriers=6"),
        (PAIRING, {"pairing": False}, "pairing=False does not work"),
        (PAIRING, {"pairing": "yes"}, "Pass True or False"),
        (PAIRING, {"n_cells": 7}, "n_cells=7"),
        (PAIRING, {"weights": "equal"}, "does nothing in MaxMin"),
        (PAIRING, {"power_control": "agent"}, "pairing=True does not work with power_control='agent'"),
        (PAIRING, {"power_control": "weighted"}, "pairing=True does not work with power_control='weighted'"),
        ("NomaWSR-v0", {"pairing": True, "track_optimum": True}, "would ignore that rule"),
        ("NomaWSR-v0", {"power_control": "max-min"}, "Pass pairing=True"),
        ("NomaWSR-v0", {"power_control": "split-band"}, "Pass pairing=True"),
        ("NomaNetwork-v0", {"pairing": True}, "pairing=True does not work with n_cells=7"),
    ],
)
def test_combinations_that_do_not_work_are_refused(env_id, keywords, message):
    with pytest.raises(InputError, match=message):
        gymnasium.make(env_id, **keywords)


def test_pairing_does_not_replace_a_tasks_own_action():
    with pytest.raises(InputError, match="action_type, Users"):
        NomaEnv(OwnAction, pairing=True)


def split_band_slots(env_id, count, **keywords):
    """Random scenarios, each with its problem, a random assignment, and the step's reward and info."""
    rng = np.random.default_rng(0)
    for seed in range(count):
        cap = 10 ** rng.uniform(-3, -2) if seed % 2 else None
        radio = {"total_power": 0.01, "subcarrier_power": cap, "cell_radius": rng.uniform(100, 600)}
        size = sized(*SIZES[[0, 1, 3][seed % 3]])
        env = gymnasium.make(env_id, power_control="split-band", **size, **radio, **keywords)
        env.reset(seed=seed)
        problem = env.unwrapped.problem
        mask = rng.choice(selections_of(problem))
        _, reward, _, _, info = env.step(action_for(mask, problem.max_multiplexed))
        assert problem.is_feasible(info["power"])
        yield problem, mask, reward, info


def test_a_split_band_has_the_best_common_rate():
    for problem, mask, _, info in split_band_slots(PAIRING, 30):
        np.testing.assert_allclose(info["rate"], common_rates(problem, mask[None], split=True)[0], rtol=1e-9)


def best_by_slsqp(problem, mask, min_rate, drawn):
    """The best reward on a split band. The unknowns are each user's rate and shortfall, over `bandwidth`."""
    count, part = problem.n_users, 1 / (mask @ mask.sum(0))
    noise = (problem.noise_power / problem.gain)[mask] * part / problem.total_power
    cap = (problem.subcarrier_power or 1) / problem.total_power

    def power(x):
        return noise * np.expm1(np.minimum(np.log(2) * x[:count] * problem.n_subcarriers / part, 50))

    def loss(x):
        return (4 * x[count:].sum() - problem.weights @ x[:count]) / drawn(
            power(x).sum() * problem.total_power
        )

    def slack(x):
        return np.hstack([1 - power(x).sum(), cap - power(x) @ mask, x[:count] + x[count:] - min_rate / 5e6])

    limits = {"bounds": [(0, 20)] * 2 * count, "constraints": {"type": "ineq", "fun": slack}}
    start, scale = np.repeat([0, min_rate / 5e6], count), drawn(0) / 10
    return -minimize(lambda x: scale * loss(x), start, method="SLSQP", tol=1e-12, **limits).fun / scale


@pytest.mark.parametrize(
    ("env_id", "keywords", "drawn"),
    [
        ("NomaWSR-v0", {}, lambda power: 1),
        ("NomaMinRate-v0", {"min_rate": 4e6}, lambda power: 1),
        ("NomaEnergy-v0", {"min_rate": 2e5, "circuit_power": 0.01}, lambda power: 0.01 + power / 0.4),
    ],
)
def test_a_split_band_has_the_best_powers_for_the_tasks_goal(env_id, keywords, drawn):
    for problem, mask, reward, _ in split_band_slots(env_id, 12, **keywords):
        assert reward == pytest.approx(
            best_by_slsqp(problem, mask, keywords.get("min_rate", 0), drawn), rel=1e-5
        )
