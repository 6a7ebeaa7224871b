import gymnasium
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env
from helpers import ALL_IDS, seeded
from stable_baselines3.common.env_checker import check_env as sb3_check_env

from noma_gym.wrappers import DictObservation, ScoreAction, SequentialAction

every_task = pytest.mark.parametrize("env_id", ALL_IDS)


def pair(env_id, wrapper):
    plain, wrapped = (gymnasium.make(env_id, n_users=4, n_subcarriers=3, episode_slots=5) for _ in range(2))
    wrapped = wrapper(wrapped)
    for env in (plain, wrapped):
        env.reset(seed=0)
    return plain, wrapped


@every_task
@pytest.mark.parametrize("wrapper", [ScoreAction, SequentialAction, DictObservation])
@pytest.mark.filterwarnings("error", "ignore:.*different from the unwrapped", "ignore:.*unconventional shape")
def test_both_checkers_pass(env_id, wrapper):
    check_env(seeded(wrapper(gymnasium.make(env_id))), skip_render_check=True)
    sb3_check_env(seeded(wrapper(gymnasium.make(env_id))))


@every_task
def test_the_top_scores_are_chosen(env_id):
    plain, wrapped = pair(env_id, ScoreAction)
    scores = np.array([[0.9, -1, 0], [0.1, 0.5, 0], [-0.2, 0.4, 0], [0.3, 0.2, 0]]).ravel()
    for _ in range(5):
        assert wrapped.step(scores)[1] == plain.step([0, 3, 1, 2, 0, 1])[1]


@every_task
def test_the_same_sets_in_turn_give_the_same_reward(env_id):
    plain, wrapped = pair(env_id, SequentialAction)
    plain.action_space.seed(0)
    for _ in range(5):
        action = plain.action_space.sample()
        expected, steps = plain.step(action), [wrapped.step(user) for user in action]
        assert [step[1:4] for step in steps] == [(0, False, False)] * 5 + [expected[1:4]]
        assert (steps[-1][0][: expected[0].size] == expected[0]).all()
    with pytest.raises(ResetNeeded):
        wrapped.step(0)


def test_the_partial_choice_is_observed_and_masked():
    _, env = pair("NomaWSR-v0", SequentialAction)
    observation, *_ = env.step(2)
    assert env.action_masks().tolist() == [True, True, False, True, True]
    assert np.flatnonzero(observation[16:34]).tolist() == [2 * 3, 12 + 1]
    observation, *_ = env.step(4)
    assert env.action_masks().all()
    assert (observation[34:] == observation[:16].reshape(4, 4)[:, 1]).all()


def test_named_observations():
    env = DictObservation(gymnasium.make("NomaDeadline-v0", n_users=4, n_subcarriers=3))
    env.reset(seed=0)
    named, *_, info = env.step([0] * 6)
    assert {name: each.shape for name, each in named.items()} == {"channel": (4, 3), "backlog": (4, 5)}
    assert named["backlog"][:, 0] * 12_500 == pytest.approx(info["offered_bits"])


@pytest.mark.parametrize(
    ("wrapper", "action", "message"),
    [
        (ScoreAction, np.full(12, np.nan), "nan"),
        (ScoreAction, np.zeros((4, 3)), "shape"),
        (SequentialAction, 5, "names no user"),
        (SequentialAction, [1, 2], "shape"),
    ],
)
def test_bad_actions_are_explained(wrapper, action, message):
    with pytest.raises(ValueError, match=message):
        pair("NomaWSR-v0", wrapper)[1].step(action)


def test_wrapping_the_wrong_thing_is_explained():
    with pytest.raises(TypeError, match="cannot wrap"):
        ScoreAction(gymnasium.make("CartPole-v1"))
    with pytest.raises(ValueError, match="another wrapper"):
        SequentialAction(ScoreAction(gymnasium.make("NomaWSR-v0")))
