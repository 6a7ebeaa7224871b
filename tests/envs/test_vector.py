"""The native vector environments against single ones, and under threads and processes."""

import multiprocessing
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import AutoresetMode
from gymnasium.wrappers.vector import RecordEpisodeStatistics
from helpers import ALL_IDS

from noma_agents import make_agent
from noma_gym.envs import NomaVectorEnv
from noma_gym.kernels import threads

every_task = pytest.mark.parametrize("env_id", ALL_IDS)


def run(envs, steps, seed=7):
    envs.action_space.seed(0)
    return [envs.reset(seed=seed), *(envs.step(envs.action_space.sample()) for _ in range(steps))]


@every_task
@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
@pytest.mark.parametrize("keywords", [{}, {"n_users": 40, "n_subcarriers": 40, "delay_spread": 1e-7}])
def test_the_native_batch_equals_single_environments_across_resets(env_id, mode, keywords):
    keywords = {"episode_slots": 5, "track_optimum": True, **keywords}
    native = gymnasium.make_vec(env_id, 3, autoreset_mode=mode, **keywords)
    singles = gymnasium.make_vec(env_id, 3, "sync", vector_kwargs={"autoreset_mode": mode}, **keywords)
    assert isinstance(native, NomaVectorEnv)
    assert native.metadata["autoreset_mode"] is mode
    for ours, theirs in zip(run(native, 14), run(singles, 14), strict=True):
        assert data_equivalence(ours, theirs, exact=True)


@pytest.mark.slow
@every_task
def test_the_async_environment_agrees_too(env_id):
    spawned = gymnasium.make_vec(f"noma_gym:{env_id}", 2, "async", {"context": "spawn"}, episode_slots=3)
    native = gymnasium.make_vec(env_id, 2, episode_slots=3)
    assert native.metadata["autoreset_mode"] is AutoresetMode.NEXT_STEP
    try:
        assert data_equivalence(run(spawned, 8), run(native, 8), exact=True)
    finally:
        spawned.close()


@every_task
def test_info_keeps_its_keys_and_types(env_id):
    steps = run(gymnasium.make_vec(env_id, 2, episode_slots=3), 8)
    assert (
        len({tuple((key, each.dtype, each.shape) for key, each in step[-1].items()) for step in steps}) == 1
    )


@every_task
def test_episode_statistics(env_id):
    steps = run(RecordEpisodeStatistics(gymnasium.make_vec(env_id, 2, episode_slots=3)), 7)
    for episode in (steps[1:4], steps[5:8]):
        assert episode[-1][4]["episode"]["r"] == pytest.approx(sum(step[1] for step in episode))
        assert episode[-1][4]["episode"]["l"].tolist() == [3, 3]


def test_mistakes_are_explained():
    envs = gymnasium.make_vec("NomaWSR-v0", 2)
    envs.reset(seed=0)
    with pytest.raises(ValueError, match=r"Pass shape \(2, 20\)"):
        envs.step(np.zeros(20, int))
    with pytest.raises(ValueError, match="3 seeds"):
        envs.reset(seed=[1, 2, 3])
    with pytest.raises(ValueError, match="reset_mask"):
        envs.reset(options={"reset_mask": np.array([True, False])})
    with pytest.raises(ValueError, match="autoreset_mode"):
        gymnasium.make_vec("NomaWSR-v0", 2, autoreset_mode=AutoresetMode.DISABLED)
    with pytest.raises(ValueError, match="over the limit"):
        gymnasium.make_vec("NomaWSR-v0", 1_000_000, n_users=1000)


def large_batch(_=None):
    envs = gymnasium.make_vec("NomaWSR-v0", 1024, track_optimum=True)
    agent, (observations, _) = make_agent("optimal", envs), envs.reset(seed=0)
    for _ in range(3):
        observations, rewards, *_ = envs.step(agent.predict(observations)[0])
    return rewards.tobytes() + observations.tobytes()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize("how", ["threads", "fork", "spawn"])
def test_large_batches_are_the_same_on_any_threads_or_process(how, monkeypatch):
    monkeypatch.setattr(threads, "thread_count", lambda: 1)
    expected = large_batch()
    monkeypatch.setattr(threads, "thread_count", lambda: 3)
    assert large_batch() == expected
    with ThreadPoolExecutor(2) if how == "threads" else multiprocessing.get_context(how).Pool(2) as pool:
        assert list(pool.map(large_batch, range(2))) == [expected] * 2


@pytest.mark.slow
@every_task
def test_memory_stays_level(env_id):
    env, action = gymnasium.make(env_id, episode_slots=10**9), np.zeros(20, int)
    env.reset(seed=0)
    env.step(action)
    tracemalloc.start()
    used = []
    for _ in range(2):
        for _ in range(2000):
            env.step(action)
        used.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert used[1] - used[0] < 10_000
