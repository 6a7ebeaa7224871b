"""`channel_order="in-order"`: a fixed set of instances, each played in its turn."""

import warnings

import gymnasium
import numpy as np
import pytest
from helpers import gains_of, rollout

from noma_agents import NomaVecEnv, evaluate, load_results, make_agent, train
from noma_agents.scenario.scenario import Scenario
from noma_agents.training.config import RunConfig
from noma_agents.training.learner import Learner
from noma_gym.channels.orders import InOrder

LENGTH, WSR, PF = 4, "NomaWSR-v0", "NomaPF-v0"
GAINS = np.random.default_rng(0).exponential(1e-11, (5 * LENGTH, 6, 2))
KEYWORDS = {"channels": GAINS, "channel_order": "in-order", "n_users": 3, "episode_slots": LENGTH}
INSTANCES = GAINS[:, :3].reshape(5, LENGTH, 3, 2)


def instance(problem):
    (found,) = [number for number, each in enumerate(INSTANCES) if (each[0] == problem.gain).all()]
    return found


@pytest.mark.parametrize("env_id", [WSR, "NomaDeadline-v0"])
def test_a_seed_names_its_instance(env_id):
    assert np.array_equal(gains_of(env_id, 5, **KEYWORDS), INSTANCES)


@pytest.mark.parametrize("seed", [3, 7, 2**32, 2**96 + 1])
@pytest.mark.parametrize("slots", [20, 18])
def test_after_the_last_slot_comes_the_first(seed, slots):
    expected = GAINS[[(seed * LENGTH + slot) % slots for slot in range(2 * LENGTH)], :3]
    played = gains_of(WSR, 2, seed, **KEYWORDS, channel_slots=f"0:{slots}")
    assert np.array_equal(played.reshape(-1, 3, 2), expected)


def test_the_order_counts_from_the_chosen_part():
    played = gains_of(WSR, 1, 1, **KEYWORDS, channel_slots="2:", channel_users="1:")
    assert np.array_equal(played[0], GAINS[6:10, 1:4])


def test_the_fair_frame_holds_the_first_slot_of_its_instance():
    assert (gains_of(PF, 5, **KEYWORDS) == INSTANCES[:, :1]).all()
    assert np.array_equal(gains_of(PF, 5, **KEYWORDS, speed=None), INSTANCES)


def test_a_late_estimate_is_an_earlier_slot_of_the_file():
    env = gymnasium.make(WSR, **KEYWORDS, csi_delay=2)
    for seed in (0, 3):
        env.reset(seed=seed)
        for slot in range(seed * LENGTH, (seed + 1) * LENGTH):
            assert np.array_equal(env.unwrapped.problem.gain, GAINS[slot - 2, :3])
            assert np.array_equal(env.step([0] * 4)[4]["gain"], GAINS[slot, :3])


def test_a_reset_without_a_seed_goes_on_to_the_next_instance():
    env, played = gymnasium.make(WSR, **KEYWORDS), []
    for how in ({}, {}, {"seed": 3}, {"options": {"total_power": 2}}, {}):
        env.reset(**how)
        played.append(instance(env.unwrapped.problem))
    assert played == [0, 1, 3, 4, 0]


@pytest.mark.filterwarnings("error")
def test_sub_environments_go_on_as_single_ones_do():
    envs, native = gymnasium.make_vec(WSR, 2, **KEYWORDS), NomaVecEnv(WSR, 2, **KEYWORDS)
    envs.reset(seed=[0, 2])
    native.seed(3)
    native.reset()
    for _ in range(LENGTH + 1):
        envs.step(np.zeros((2, 4), int))
    for _ in range(LENGTH):
        native.step(np.zeros((2, 4), int))
    assert list(map(instance, envs.problems)) == [1, 3]
    assert list(map(instance, native.get_attr("problem"))) == [4, 0]


def test_a_batch_that_goes_on_to_played_instances_warns():
    envs = gymnasium.make_vec(WSR, 2, **KEYWORDS)
    with warnings.catch_warnings(action="error"):
        for seed, expected in (None, [0, 1]), (2, [2, 3]), (0, [0, 1]):
            envs.reset(seed=seed)
            assert list(map(instance, envs.problems)) == expected
    with pytest.warns(UserWarning, match="each of the 5 once.*seeds 0, 2, and so on"):
        envs.reset()


def test_every_agent_and_the_bound_play_each_instance_once():
    def columns(episodes, **keywords):
        results = evaluate(["greedy", "optimal"], PF, keywords=keywords, episodes=episodes)
        return np.array([[row.columns[name] for name in ("score", "share_of_bound")] for row in results.rows])

    alone = [columns(1, channels=each[0], n_users=3, episode_slots=LENGTH) for each in INSTANCES]
    np.testing.assert_allclose(columns(5, **KEYWORDS), np.concatenate(alone, axis=2), rtol=1e-9)


def test_an_evaluation_equals_a_loop_of_resets():
    env = gymnasium.make(WSR, **KEYWORDS, weights="equal")
    returns = [sum(step[1] for step in rollout(env, seed, make_agent("greedy", env))) for seed in range(5)]
    results = evaluate(["greedy"], WSR, keywords=KEYWORDS | {"weights": "equal"}, episodes=5)
    assert results.rows[0].columns["return"] == pytest.approx(returns)


@pytest.mark.parametrize(("env_id", "slots", "count"), [(WSR, 20, 5), (WSR, 18, 4), (PF, 18, 5), (WSR, 1, 1)])
def test_more_episodes_than_instances_get_a_warning(env_id, slots, count):
    scenario = Scenario(env_id, KEYWORDS | {"channel_slots": f"0:{slots}"})
    assert f"; {count} instance" in scenario.description.channel_summary
    with warnings.catch_warnings(action="error"):
        scenario.warn_of_repeats(count)
        scenario.with_keywords(channel_order="random").warn_of_repeats(100)
    with pytest.warns(UserWarning, match=rf"too narrow.*episodes={count}\."):
        scenario.warn_of_repeats(count + 1)


def test_a_file_shorter_than_an_instance_warns_with_advice_that_works():
    short = KEYWORDS | {"channels": GAINS[:3]}
    with pytest.warns(UserWarning, match=r"episode_slots=1.*numpy.repeat\(gains, 4, axis=0\)"):
        gains_of(PF, 1, **short)
    for advised in {"episode_slots": 1}, {"channels": np.repeat(GAINS[:3], 4, axis=0)}:
        assert (gains_of(PF, 3, **short | advised) == GAINS[:3, None, :3]).all()


def test_training_meets_every_instance(monkeypatch):
    """A round has 20 steps here, so its plain seed would name the same instance every time."""
    scenario, starts, choose = Scenario(WSR, KEYWORDS).loaded(), set(), InOrder.choose
    hyper = {"n_envs": 5, "group": 5, "n_steps": LENGTH, "batch_size": 20, "width": 8, "n_epochs": 1}
    learner = Learner(RunConfig.with_defaults(scenario, timesteps=400, hyper=hyper), scenario)

    def noting(*arguments):
        chosen = choose(*arguments)
        starts.update(chosen[0].tolist())
        return chosen

    monkeypatch.setattr(InOrder, "choose", noting)
    for _ in range(20):
        learner.learn_round()
    assert starts == {0, 4, 8, 12, 16}


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"channel_order": "in-order"}, "does nothing without channels"),
        (KEYWORDS | {"channel_order": "in_order"}, "Did you mean 'in-order'"),
    ],
)
def test_mistakes(keywords, message):
    with pytest.raises(ValueError, match=message):
        gymnasium.make(WSR, **keywords)


def test_an_evaluation_plays_each_instance_once_unless_more_are_asked_for():
    gains = np.random.default_rng(0).exponential(1e-10, (5, 3, 2))
    keywords = {"channels": gains, "channel_order": "in-order", "n_users": 3, "episode_slots": 1}
    assert evaluate(["greedy"], keywords=keywords).episodes == 5
    with pytest.warns(UserWarning, match="episodes=6 is more than the 5"):
        evaluate(["greedy"], keywords=keywords, episodes=6)


@pytest.mark.slow
def test_other_channels_do_not_inherit_the_unit_of_a_saved_array(workdir, unsaved_figures):
    losses = np.random.default_rng(0).uniform(90, 110, (4, 3, 2))
    np.save("losses.npy", losses + 5)
    keywords = {"channels": losses, "channel_unit": "pathloss_db", "n_users": 3, "episode_slots": 2}
    run = train(
        keywords=keywords, eval_keywords={"channels": "losses.npy"}, timesteps=0, eval_episodes=2, out="run"
    )
    expected = evaluate([run], "NomaWSR-v0", keywords=keywords | {"channels": "losses.npy"}, episodes=2)
    assert (load_results(run).rows[-1].columns["score"] == expected.rows[0].columns["score"]).all()
    plain = train(keywords=keywords, timesteps=0, eval_episodes=0, out="plain")
    with pytest.raises(ValueError, match="does not tell their unit"):
        evaluate([plain], keywords={"channels": "losses.npy"})
