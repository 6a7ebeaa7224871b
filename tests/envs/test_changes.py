"""Changing a scenario: new keywords, options of a reset, attributes, and a copy's new generator."""

import copy

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from helpers import IDS, gains_of, rollout
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.logger import Logger

from noma_agents import NomaVecEnv, make_agent
from noma_gym.wrappers import SequentialAction

CHANGES = {"total_power": 0.01, "subcarrier_power": 0.0015, "bandwidth": 2e6, "cell_radius": 900}
ZEROS = np.zeros((2, 20), int)


def test_power_in_dbm():
    assert data_equivalence(
        rollout(gymnasium.make(IDS[0], total_power_dbm=10), 0),
        rollout(gymnasium.make(IDS[0], total_power=0.01), 0),
    )


@pytest.mark.parametrize(("given", "expected"), [("equal", np.ones(10)), (range(10), np.arange(10))])
def test_given_weights_leave_a_seeds_channel_alone(given, expected):
    assert (
        gains_of(IDS[0], 1, weights=given, episode_slots=90) == gains_of(IDS[0], 1, episode_slots=90)
    ).all()
    env = gymnasium.make(IDS[0], weights=given, track_optimum=True)
    for observation, *_, info in rollout(env, 0, make_agent("optimal", env)):
        assert observation in env.observation_space
        assert info["wsr"] == pytest.approx(expected @ info["rate"]) == pytest.approx(info["optimal_wsr"])


def test_given_distances():
    distances = np.array([20, 100, 600])
    gain = gains_of(IDS[0], 200, n_users=3, distances=distances, shadowing_db=0)
    assert 10 * np.log10(gain.mean((0, 1, 3))) == pytest.approx(
        -128.1 - 37.6 * np.log10(distances / 1e3), abs=0.1
    )


@pytest.mark.parametrize(
    ("env_id", "keywords", "message"),
    [
        (IDS[0], {"total_power": 1, "total_power_dbm": 30}, "one of them"),
        (IDS[0], {"weights": "equl"}, "Did you mean 'equal'"),
        (IDS[0], {"weights": [1, 2]}, "n_users=10"),
        (IDS[1], {"weights": "equal"}, "sets its own weights"),
        (IDS[0], {"distances": [0] * 10}, "above 0"),
        (
            IDS[0],
            {"distances": [9] * 10, "channels": np.full((10, 2), 1e-9)},
            "does nothing to given channels",
        ),
    ],
)
def test_mistakes(env_id, keywords, message):
    with pytest.raises(ValueError, match=message):
        gymnasium.make(env_id, **keywords)


def played(env, agent, **how):
    observation, rewards, done = env.reset(seed=3, **how)[0], [], False
    while not done:
        observation, reward, *ends, _ = env.step(agent.predict(observation)[0])
        rewards, done = [*rewards, reward], any(ends)
    return rewards


@pytest.mark.parametrize(
    ("env_id", "name"),
    [*((each, name) for each in IDS[:3] for name in ("optimal", "pretrained")), (IDS[2], "backlog")],
)
def test_options_hold_for_one_episode_and_agents_follow(env_id, name):
    env, plain, changed = (gymnasium.make(env_id, episode_slots=6, **each) for each in ({}, {}, CHANGES))
    agent = make_agent(name, env)
    assert played(env, agent, options=CHANGES) == played(changed, make_agent(name, changed))
    assert played(env, agent) == played(plain, make_agent(name, plain))


@pytest.mark.parametrize(
    "how",
    [lambda env: env.unwrapped.__setattr__, lambda env: env.set_wrapper_attr, lambda env: env.__setattr__],
)
def test_an_attribute_holds_from_the_next_reset_on(how):
    env = gymnasium.make(IDS[0], total_power=2)
    env.reset(seed=0)
    how(env)("total_power_dbm", 10)
    assert env.step([0] * 20)[4]["power"].sum() == pytest.approx(2)
    for options, total in (None, 0.01), ({"total_power": 3}, 3), ({}, 0.01), (None, 0.01):
        env.reset(options=options)
        assert env.step([0] * 20)[4]["power"].sum() == pytest.approx(total)
        assert env.get_wrapper_attr("total_power") == pytest.approx(total)


def test_a_keyword_set_on_a_users_own_wrapper_warns():
    env = type("Mine", (gymnasium.Wrapper,), {"__module__": "mine"})(gymnasium.make(IDS[0]))
    env.total_power = 2
    with pytest.warns(UserWarning, match="total_power is set on the wrapper Mine"):
        env.reset()


def test_a_bad_change_is_refused_and_an_unknown_option_warns():
    env, twin = SequentialAction(gymnasium.make(IDS[0])), SequentialAction(gymnasium.make(IDS[0]))
    for each in (env, twin):
        each.reset(seed=0)
    for options, message in (
        ({"n_users": 5}, "n_users from 10 to 5"),
        ({"power_control": "agent"}, "the action"),
        ({"speed": -1}, "speed=-1"),
    ):
        with pytest.raises(ValueError, match=message):
            env.reset(seed=9, options=options)
        with pytest.raises(ValueError, match=message):
            env.set_wrapper_attr(*next(iter(options.items())))
    assert data_equivalence([env.step(1) for _ in range(40)], [twin.step(1) for _ in range(40)], exact=True)
    with pytest.warns(UserWarning, match="'power' is no keyword"):
        env.reset(options={"power": 1, "total_power": 4})
    assert [env.step(1) for _ in range(20)][-1][4]["power"].sum() == pytest.approx(4)


@pytest.mark.parametrize(
    "make", [NomaVecEnv, lambda name, count, **keywords: make_vec_env(name, count, env_kwargs=keywords)]
)
def test_stable_baselines3_changes_keywords(make):
    envs = make(IDS[0], 2, episode_slots=2)

    def totals():
        return [round(envs.step(ZEROS)[3][1]["power"].sum(), 9) for _ in range(4)]

    envs.set_options({"total_power": 5})
    envs.reset()
    assert totals() == [5, 5, 1, 1]
    envs.set_attr("total_power", 7)
    assert envs.get_attr("total_power") == [7, 7]
    assert totals() == [1, 1, 7, 7] and totals() == [7] * 4


def test_the_native_vector_environment_changes_keywords():
    envs = gymnasium.make_vec(IDS[0], 2, episode_slots=1)
    envs.reset(seed=0, options={"total_power": 5})
    assert [round(envs.step(ZEROS)[4]["power"][1].sum(), 9) for _ in range(3)] == [5, 0, 1]
    envs.set_attr("total_power", [3, 3])
    assert envs.get_attr("total_power") == (3, 3)
    assert [round(envs.step(ZEROS)[4]["power"][1].sum(), 9) for _ in range(2)] == [0, 3]
    with pytest.raises(ValueError, match="the same value"):
        envs.set_attr("total_power", [3, 4])
    native = NomaVecEnv(IDS[0], 2)
    native.set_options([{"total_power": 1}, {"total_power": 2}])
    with pytest.raises(ValueError, match="different options"):
        native.reset()
    with pytest.warns(UserWarning, match="no keyword"):
        native.set_attr("power", 3)


def test_the_native_vec_env_answers_for_each_row_like_the_stock_one():
    ours, theirs = (
        NomaVecEnv(IDS[0], 2, episode_slots=3),
        make_vec_env(IDS[0], 2, env_kwargs={"episode_slots": 3}),
    )
    assert ours.has_attr("problem") and not ours.has_attr("nothing")
    for envs in (ours, theirs):
        envs.seed(7)
        envs.reset()
        for _ in range(7):
            envs.step(ZEROS)
    for name in ("observation_space", "action_space", "np_random_seed", "episode_returns", "n_users"):
        assert ours.get_attr(name) == theirs.get_attr(name)
    assert (ours.get_attr("problem", 1)[0].gain == theirs.get_attr("problem", 1)[0].gain).all()
    for call in (
        ("get_episode_lengths",),
        ("get_total_steps",),
        ("get_wrapper_attr", "action_space"),
        ("reset",),
    ):
        assert data_equivalence(ours.env_method(*call), theirs.env_method(*call), exact=True)


@pytest.mark.slow
def test_stable_baselines3_logs_the_episodes():
    model = PPO("MlpPolicy", NomaVecEnv(IDS[0], 2, episode_slots=4), n_steps=4, batch_size=8, n_epochs=1)
    model.set_logger(logger := Logger(None, []))
    logger.dump = lambda step: None
    model.learn(8)
    assert (
        logger.name_to_value["rollout/ep_len_mean"] == 4 and logger.name_to_value["rollout/ep_rew_mean"] > 0
    )


def futures(env, look):
    """What two copies with one new generator, a copy with another, and the original see in the next slots."""
    env.reset(seed=0)
    env.step([0] * 20)
    envs = [copy.deepcopy(env) for _ in range(3)]
    for each, seed in zip(envs, (1, 1, 2), strict=True):
        each.np_random = np.random.default_rng(seed)
        assert (each.unwrapped.problem.gain == env.unwrapped.problem.gain).all()
    return [np.array([look(each.step([0] * 20)) for _ in range(15)]) for each in (*envs, env)]


@pytest.mark.parametrize("keywords", [{}, {"csi_error": 0.1}])
def test_a_copy_with_a_new_generator_has_its_own_future(keywords):
    one, same, other, original = futures(gymnasium.make(IDS[0], **keywords), lambda step: step[0])
    assert (one == same).all() and (one != other).mean() > 0.999 and (one != original).mean() > 0.999


def test_a_copy_keeps_correlated_fading_but_draws_its_own_traffic():
    env = gymnasium.make("NomaDeadline-v0", csi_delay=2)
    one, _, _, original = futures(env, lambda step: step[0].reshape(10, -1)[:, :10])
    assert (one == original).all()
    one, _, _, original = futures(env, lambda step: step[4]["offered_bits"])
    assert (one != original).any(1).all()
