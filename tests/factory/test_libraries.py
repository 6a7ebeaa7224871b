"""Stable-Baselines3's own tools on our environments."""

import gymnasium
import numpy as np
import pytest
from helpers import IDS, python
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import SubprocVecEnv, VecMonitor, VecNormalize

from noma_agents import NomaVecEnv, make_agent

pytestmark = pytest.mark.slow


def assert_same_run(ours, theirs):
    ours.action_space.seed(0)
    for envs in (ours, theirs):
        envs.seed(4)
    assert (ours.reset() == theirs.reset()).all()
    for _ in range(7):
        actions = np.array([ours.action_space.sample() for _ in range(2)])
        (*arrays, infos), (*expected, expected_infos) = ours.step(actions), theirs.step(actions)
        for array, other in zip(arrays, expected, strict=True):
            assert (array == other.astype(array.dtype)).all()
        for info, other in zip(infos, expected_infos, strict=True):
            for each in (info, other):
                each.get("episode", {}).pop("t", None)
            assert info.keys() == other.keys()
            assert all(np.array_equal(info[key], other[key]) for key in info)


@pytest.mark.parametrize("env_id", IDS)
def test_the_native_vec_env_equals_the_stock_one(env_id):
    stock = make_vec_env(env_id, 2, env_kwargs={"episode_slots": 3})
    assert_same_run(NomaVecEnv(env_id, 2, episode_slots=3), stock)


@pytest.mark.parametrize("method", ["spawn", "forkserver"])
def test_subprocesses(method):
    envs = make_vec_env(
        "noma_gym:NomaWSR-v0",
        2,
        env_kwargs={"episode_slots": 3},
        vec_env_cls=SubprocVecEnv,
        vec_env_kwargs={"start_method": method},
    )
    try:
        assert_same_run(NomaVecEnv("NomaWSR-v0", 2, episode_slots=3), envs)
        assert make_agent("jspa", envs).predict(envs.reset())[0].shape == (2, 20)
    finally:
        envs.close()


def test_stock_ppo_under_stock_wrappers():
    envs = VecNormalize(VecMonitor(NomaVecEnv("NomaWSR-v0", 4)))
    model = PPO("MlpPolicy", envs, n_steps=20, batch_size=40, n_epochs=1, seed=0).learn(80)
    assert [episode["l"] for episode in model.ep_info_buffer] == [20] * 4


def test_a_users_own_agents_folder_shadows_nothing(tmp_path):
    (tmp_path / "agents").mkdir()
    (tmp_path / "agents" / "__init__.py").write_text("MINE = 'mine'")
    code = (
        "import agents, gymnasium, noma_agents; env = gymnasium.make('noma_gym:NomaWSR-v0')\n"
        "print(agents.MINE, noma_agents.make_agent('greedy', env).predict(env.reset(seed=0)[0])[0].tolist())"
    )
    env = gymnasium.make("NomaWSR-v0")
    expected = make_agent("greedy", env).predict(env.reset(seed=0)[0])[0].tolist()
    assert python(code, cwd=tmp_path) == f"mine {expected}\n"
