"""What every environment promises."""

import copy
import pickle

import gymnasium
import numpy as np
import pytest
import torch
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env, data_equivalence
from helpers import ALL_IDS, IDS, gains_of, rollout, seeded
from stable_baselines3.common.env_checker import check_env as sb3_check_env

from noma_gym.solvers import ftpc, mcpc, optimal

every_task = pytest.mark.parametrize("env_id", ALL_IDS)
with_mcpc = pytest.mark.parametrize("env_id", IDS)


@every_task
@pytest.mark.filterwarnings("error")
def test_both_checkers_pass_without_a_warning(env_id):
    check_env(seeded(gymnasium.make(f"noma_gym:{env_id}").unwrapped), skip_render_check=True)
    sb3_check_env(seeded(gymnasium.make(env_id)))


@with_mcpc
@pytest.mark.parametrize(
    "keywords",
    [
        {},
        {"n_users": 2, "max_multiplexed": 3, "cell_radius": 4000},
        {"n_subcarriers": 3, "subcarrier_power": [0.1, 0, 0.95]},
        {"n_users": 1, "n_subcarriers": 1, "max_multiplexed": 1},
        {"n_users": 70, "n_subcarriers": 70},
    ],
)
def test_step_solves_the_announced_problem_exactly(env_id, keywords):
    env = gymnasium.make(env_id, track_optimum=True, episode_slots=6, **keywords)
    env.reset(seed=1)
    env.action_space.seed(1)
    for _ in range(6):
        problem, action = env.unwrapped.problem, env.action_space.sample()
        users = action.reshape(problem.n_subcarriers, -1)
        expected = mcpc(problem, (users == np.arange(problem.n_users)[:, None, None]).any(-1))
        observation, *_, info = env.step(action)
        assert observation in env.observation_space
        assert problem.is_feasible(info["power"])
        assert info["wsr"] == pytest.approx(expected.wsr, rel=1e-10)
        assert info["rate"] == pytest.approx(problem.rates(info["power"]).sum(1), rel=1e-10)
        assert info["optimal_wsr"] == pytest.approx(optimal(problem).wsr, rel=1e-9)


def test_ftpc_runs_as_published():
    env = gymnasium.make("NomaWSR-v0", power_control="ftpc", max_multiplexed=3)
    env.reset(seed=0)
    expected = ftpc(env.unwrapped.problem)
    *_, info = env.step(np.nonzero(expected.selection.T)[1])
    assert info["power"] == pytest.approx(expected.power, rel=1e-12)
    assert info["wsr"] == pytest.approx(expected.wsr, rel=1e-12)


@pytest.mark.parametrize("power_control", ["mcpc", "ftpc"])
def test_a_user_named_twice_counts_once_and_k_is_nobody(power_control):
    def power(action):
        env = gymnasium.make("NomaWSR-v0", power_control=power_control)
        env.reset(seed=0)
        return env.step(action)[4]["power"]

    assert (power([3, 3] * 10) == power([10, 3] * 10)).all()
    assert power([3, 3] * 10)[3].sum() == pytest.approx(1.0)
    assert not power([10] * 20).any()


@every_task
def test_the_observation_gives_back_the_problem(env_id):
    env = gymnasium.make(env_id, n_users=4, n_subcarriers=3)
    env.reset(seed=0)
    observation, *_ = env.step(np.arange(6) % 4)
    problem, table = env.unwrapped.problem, observation.reshape(4, -1).astype(float)
    assert np.expm1(10 * table[:, :3]) == pytest.approx(problem.gain / 3 / problem.noise_power, rel=1e-5)
    assert env.unwrapped.task.weights_from(table[:, 3:]) == pytest.approx(problem.weights, rel=1e-6)


@every_task
def test_chance_does_not_depend_on_the_agent(env_id):
    env = gymnasium.make(env_id)
    env.reset(seed=5)
    env.action_space.seed(0)
    for gain in gains_of(env_id, 1, seed=5)[0]:
        assert (env.unwrapped.problem.gain == gain).all()
        env.step(env.action_space.sample())


@every_task
def test_an_unseeded_reset_after_a_seeded_one_repeats(env_id):
    one, other = gymnasium.make(env_id), gymnasium.make(env_id)
    first = [env.reset(seed=3)[0] for env in (one, other)]
    second = [env.reset()[0] for env in (one, other)]
    assert (second[0] == second[1]).all()
    assert (first[0] != second[0]).any()


@every_task
@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_goes_on_alike(env_id, clone):
    env = gymnasium.make(env_id, n_users=40, n_subcarriers=40)
    action = np.arange(80) % 40
    env.reset(seed=0)
    env.step(action)
    twin = clone(env)
    for _ in range(5):
        assert data_equivalence(env.step(action), twin.step(action), exact=True)


@every_task
def test_what_was_returned_is_the_callers_own(env_id):
    env, untouched = gymnasium.make(env_id), rollout(gymnasium.make(env_id), 0)
    env.action_space.seed(0)
    env.reset(seed=0)
    for expected in untouched:
        step = env.step(env.action_space.sample())
        assert data_equivalence(step, expected, exact=True)
        for array in (step[0], *step[4].values()):
            if np.ndim(array):
                array.fill(7)


@pytest.mark.parametrize(
    "form",
    [
        list,
        tuple,
        np.int32,
        np.uint8,
        np.float32,
        torch.tensor,
        lambda a: torch.tensor(a * 1.0).requires_grad_(),
    ],
)
def test_forms_of_an_action(form):
    env, action = gymnasium.make("NomaWSR-v0"), np.arange(20) % 11
    rewards = []
    for each in (action, form(action)):
        env.reset(seed=0)
        rewards.append(env.step(each)[1])
    assert rewards[0] == rewards[1] > 0


@every_task
def test_a_bad_action_is_explained_and_changes_nothing(env_id):
    env, twin = gymnasium.make(env_id), gymnasium.make(env_id)
    for each in (env, twin):
        each.reset(seed=0)
    wrong = [
        (np.zeros(19, int), r"shape \(19,\)"),
        (np.zeros((10, 2), int), r"shape \(10, 2\)"),
        (np.full(20, 11), "is 11"),
        (np.full(20, -1), "is -1"),
        (np.full(20, 2**63, np.uint64), "names no user"),
        (np.full(20, 0.5), "is 0.5"),
        (np.full(20, np.nan), "is nan"),
        (None, "object"),
        (["a"] * 20, "str"),
    ]
    for action, message in wrong:
        with pytest.raises(ValueError, match=message):
            env.step(action)
    with pytest.raises(ValueError, match="seed=-1"):
        env.reset(seed=-1)
    assert data_equivalence(env.step([1] * 20), twin.step([1] * 20), exact=True)


def test_a_step_needs_an_episode():
    env = gymnasium.make("NomaWSR-v0").unwrapped
    with pytest.raises(ResetNeeded, match="No episode has begun"):
        env.step([0] * 20)
    rollout(env, 0)
    with pytest.raises(ResetNeeded, match="ended after 20"):
        env.step([0] * 20)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"n_user": 5}, "Did you mean 'n_users'"),
        ({"deadline_slots": 5}, "unexpected keyword argument .deadline_slots"),
        ({"n_users": 0}, "n_users=0"),
        ({"n_users": True}, "n_users=True"),
        ({"n_users": 10**9}, "n_users=1000000000"),
        ({"n_users": 65_536, "n_subcarriers": 65_536}, "over the limit"),
        ({"bandwidth": float("nan")}, "bandwidth=nan"),
        ({"total_power": "1 W"}, "total_power='1 W'"),
        ({"cell_radius": 0.25}, "metres"),
        ({"subcarrier_power": [1, 2]}, "subcarrier_power has shape"),
        ({"power_control": "equal"}, "mcpc, ftpc"),
        ({"shadowing_db": 90}, "SNR"),
        ({"track_optimum": "yes"}, "True or False"),
        ({"channel_unit": "db"}, "without channels"),
    ],
)
def test_bad_keywords_are_explained(keywords, message):
    with pytest.raises((ValueError, TypeError), match=message):
        gymnasium.make("NomaWSR-v0", **keywords)
