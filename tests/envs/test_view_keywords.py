"""Keywords on the views and wrappers of an environment, and keywords of a user's own."""

import copy
import dataclasses
import pickle
import tracemalloc

import gymnasium
import numpy as np
import pytest
from stable_baselines3.common.vec_env import VecNormalize

from noma_agents import NomaVecEnv
from noma_agents.api.arguments import plain
from noma_gym import parallel_env
from noma_gym.envs import NomaEnv
from noma_gym.settings import Settings, real
from noma_gym.tasks import WeightedSumRate
from noma_gym.wrappers import DictObservation, ScoreAction, SequentialAction

WSR, HEAVY = "NomaWSR-v0", {"weights": np.full(10, 50.0)}


@pytest.mark.parametrize(
    "twin", [lambda env: env, copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))]
)
def test_a_keyword_set_on_the_parallel_environment_takes_effect(twin):
    cells, expected = twin(parallel_env(n_users=3)), parallel_env(n_users=3, total_power=0.01)
    cells.unwrapped.total_power = 0.01
    assert cells.total_power == 0.01
    for each in (cells, expected):
        each.reset(seed=0)
    assert np.array_equal(cells.state(), expected.state())


def test_a_keyword_set_on_the_native_vec_env_takes_effect():
    envs = VecNormalize(NomaVecEnv(WSR, 2))
    envs.unwrapped.total_power = 7
    assert envs.total_power == 7 and envs.get_attr("total_power") == [7, 7]
    envs.reset()
    assert envs.step(np.zeros((2, 20), int))[3][1]["power"].sum() == pytest.approx(7)


@pytest.mark.parametrize("make", [lambda: parallel_env(WSR), lambda: NomaVecEnv(WSR, 2)])
def test_a_view_refuses_a_bad_keyword_and_keeps_other_attributes(make):
    view = make()
    with pytest.raises(ValueError, match="n_users from 10 to 5"):
        view.n_users = 5
    assert not hasattr(view, "note")
    view.note = "mine"
    assert (view.note, view.n_users) == ("mine", 10)


@pytest.mark.parametrize("wrapper", [DictObservation, ScoreAction, SequentialAction])
def test_the_space_of_a_wrapper_follows_the_keywords(wrapper):
    env, before = wrapper(gymnasium.make(WSR)), wrapper(gymnasium.make(WSR)).observation_space
    observation, _ = env.reset(seed=0, options=HEAVY)
    assert observation in env.observation_space and observation not in before
    assert env.observation_space == wrapper(gymnasium.make(WSR, **HEAVY)).observation_space
    env.reset()
    kept = env.observation_space
    env.reset()
    assert env.observation_space is kept and kept == before


def test_the_spaces_of_the_views_follow_the_keywords():
    cells, envs = parallel_env(WSR), NomaVecEnv(WSR, 2, episode_slots=1)
    before = envs.observation_space
    observations, _ = cells.reset(seed=0, options=HEAVY)
    assert observations["cell_0"] in cells.observation_space("cell_0") and cells.state() in cells.state_space
    envs.set_options(HEAVY)
    observation = envs.reset()[0]
    assert observation in envs.observation_space and observation not in before
    envs.step(np.zeros((2, 20), int))
    assert envs.observation_space == before


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class Aged(Settings):
    channel_age: float = real(1.0, 0.0, 9.0)


class Ageing(WeightedSumRate):
    settings_type = Aged


def test_a_users_own_keyword_may_begin_with_channel():
    env = NomaEnv(Ageing, channel_age=2)
    env.reset(options={"channel_age": 3})
    assert env.settings.channel_age == 3
    assert plain("channel_age", range(2, 5)) == range(2, 5) and plain("channel_users", range(2, 5)) == "2:5"


@pytest.mark.parametrize("fading", [{}, {"speed": None}, {"speed": None, "delay_spread": 1e-6}])
def test_the_memory_check_counts_every_site_under_csi_delay(fading):
    gymnasium.make("NomaNetwork-v0", csi_delay=1, **fading).reset(seed=0)  # compiles
    env = gymnasium.make("NomaNetwork-v0", n_cells=19, csi_delay=100, **fading)
    tracemalloc.start()
    env.reset(seed=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    simulation = env.unwrapped.simulation
    assert peak <= simulation.size * simulation.bytes_per_episode <= 2 * peak
    with pytest.raises(ValueError, match=r"over the limit.*csi_delay"):
        gymnasium.make_vec("NomaNetwork-v0", 4, n_cells=19, csi_delay=10_000, **fading)


def test_the_reward_of_the_parallel_view_can_be_set():
    env = parallel_env(n_users=3, n_subcarriers=2)
    counts = []
    for reward in ("network", "cell"):
        env.unwrapped.reward = reward
        env.reset(seed=0)
        counts.append(len(set(env.step(dict.fromkeys(env.agents, np.array([0, 1, 2, 0, 4, 4])))[1].values())))
    assert counts == [1, 7]
    with pytest.raises(ValueError, match="reward"):
        env.unwrapped.reward = "mine"
