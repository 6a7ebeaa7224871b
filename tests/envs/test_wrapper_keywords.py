"""A keyword that is set on a wrapper takes effect or gets a warning, by whatever way the reset comes."""

import dataclasses

import gymnasium
import numpy as np
import pytest
from gymnasium import wrappers
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

from noma_agents import NomaVecEnv
from noma_gym.envs import NomaVectorEnv
from noma_gym.settings import Settings, real
from noma_gym.tasks import WeightedSumRate

pytestmark = pytest.mark.filterwarnings("error:.*is set on the wrapper")

WSR, ACTION, ACTIONS = "noma_gym:NomaWSR-v0", np.zeros(20, int), np.zeros((2, 20), int)


def plain():
    return gymnasium.make(WSR, episode_slots=1)


def restart(env, depth, **how):
    return restart(env, depth - 1, **how) if depth else env.reset(**how)


class ThroughHelpers(gymnasium.Wrapper):
    def reset(self, **how):
        return self.begin(how)

    def begin(self, how):
        return restart(self.env, 50, **how)


class PastTheOthers(gymnasium.Wrapper):
    def reset(self, **how):
        return self.unwrapped.reset(**how)


def spent(env):
    return env.step(ACTION)[4]["power"].sum()


@pytest.mark.parametrize("outer", [lambda env: env, wrappers.RecordEpisodeStatistics])
def test_an_automatic_reset_takes_the_keyword(outer):
    env = outer(wrappers.Autoreset(plain()))
    env.reset(seed=0)
    env.total_power = 7
    assert [spent(env) for _ in range(3)] == pytest.approx([1, 0, 7])


@pytest.mark.parametrize("between", [ThroughHelpers, PastTheOthers])
def test_a_reset_through_helpers_takes_the_keywords_and_the_outermost_wins(between):
    inner = plain()
    env = Monitor(between(inner))
    inner.total_power, inner.cell_radius, env.total_power = 3, 400, 7
    env.reset(seed=0)
    assert (env.unwrapped.settings.total_power, env.unwrapped.settings.cell_radius) == (7, 400)


def test_a_users_wrapper_warns_however_it_resets():
    env = ThroughHelpers(wrappers.Autoreset(plain()))
    env.reset(seed=0)
    env.total_power = 7
    env.step(ACTION)
    for call in (lambda: env.step(ACTION), env.reset):
        with pytest.warns(UserWarning, match="total_power is set on the wrapper ThroughHelpers"):
            call()


def test_the_wrappers_of_another_environment_are_left_alone():
    class Probing(gymnasium.Wrapper):
        def __init__(self, env):
            env.reset(seed=0)  # before it has an `env`
            super().__init__(env)
            self.other = plain()

        def step(self, action):
            self.other.reset(seed=0)
            return self.other.step(action)

    env = wrappers.TransformReward(Probing(plain()), float)
    env.total_power = 7
    assert spent(env) == pytest.approx(1) and env.total_power == 7


def test_set_attr_of_stable_baselines3_passes_a_helper():
    envs = DummyVecEnv([lambda: Monitor(ThroughHelpers(plain()))] * 2)
    envs.reset()
    envs.set_attr("total_power", 7)
    totals = [envs.step(ACTIONS)[3][1]["power"].sum() for _ in range(2)]
    assert totals == pytest.approx([1, 7])


@pytest.mark.parametrize("mode", ["sync", pytest.param("async", marks=pytest.mark.slow)])
def test_set_attr_of_gymnasium_passes_a_helper(mode):
    envs = gymnasium.make_vec(WSR, 2, mode, wrappers=[ThroughHelpers, Monitor], episode_slots=1)
    envs.reset(seed=0)
    envs.set_attr("total_power", 7)
    totals = [envs.step(ACTIONS)[4]["power"][1].sum() for _ in range(3)]
    envs.close()
    assert totals == pytest.approx([1, 0, 7])


def test_a_wrapper_of_the_native_vector_environment_passes_the_keyword_on():
    envs = wrappers.vector.ClipReward(gymnasium.make_vec(WSR, 2, episode_slots=1), 0, 1)
    envs.total_power = 3
    envs.reset(seed=0)
    envs.total_power = 7
    assert [envs.step(ACTIONS)[4]["power"][1].sum() for _ in range(3)] == pytest.approx([3, 0, 7])


@pytest.mark.parametrize(
    "make",
    [
        lambda: gymnasium.make_vec(WSR, 2, "sync"),
        lambda: wrappers.vector.ClipReward(gymnasium.make_vec(WSR, 2, "sync"), 0, 1),
        lambda: DummyVecEnv([plain]),
        lambda: VecNormalize(NomaVecEnv("NomaWSR-v0", 2)),
    ],
)
def test_an_assignment_on_another_vector_environment_warns(make):
    envs = make()
    envs.total_power = 7
    with pytest.warns(UserWarning, match=f"total_power is set on the wrapper {type(envs).__name__}"):
        envs.reset()


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class WithGamma(Settings):
    gamma: float = real(0.5, 0.0, 1.0)


def test_a_wrappers_own_argument_is_not_taken_for_a_keyword():
    task = type("Discounted", (WeightedSumRate,), {"settings_type": WithGamma})
    envs = wrappers.vector.NormalizeReward(NomaVectorEnv(task, 2), gamma=0.9)
    with pytest.warns(UserWarning, match="gamma is set on the wrapper NormalizeReward"):
        envs.reset(seed=0)
    assert (envs.gamma, envs.unwrapped.gamma) == (0.9, 0.5)
