"""Collecting a baseline's actions."""

import gymnasium
import numpy as np
import pytest

from noma_agents import make_agent
from noma_agents.nn import Network, demonstrations
from noma_agents.utils.seeds import TRAINING_START
from noma_gym import InputError

SMALL = {"n_users": 5, "n_subcarriers": 3, "max_multiplexed": 3, "episode_slots": 4}


@pytest.mark.parametrize(
    ("baseline", "env_id", "keywords"),
    [
        ("optimal", "NomaWSR-v0", {}),
        ("round-robin", "NomaPF-v0", {"power_control": "weighted"}),
        ("greedy", "NomaDeadline-v0", {"power_control": "agent"}),
        ("pricing", "NomaNetwork-v0", {}),
    ],
)
def test_they_are_training_episodes_that_earn_what_the_baseline_does(baseline, env_id, keywords):
    shown = demonstrations(baseline, env_id, keywords=SMALL | keywords, episodes=1)
    replayed, played = (gymnasium.make(env_id, **SMALL, **keywords) for _ in range(2))
    agent, (observation, _) = make_agent(baseline, played), played.reset(seed=TRAINING_START)
    replayed.reset(seed=TRAINING_START)
    for seen, action in zip(shown.observations.view(4, -1), shown.actions.view(4, -1), strict=True):
        np.testing.assert_allclose(seen, observation, rtol=1e-5)
        observation, reward, *_ = played.step(agent.predict(observation)[0])
        assert replayed.step(action.numpy())[1] == pytest.approx(reward)
    assert Network(shown.sizes)(shown.observations, shown.actions).log_probability.min() > -5_000


def test_users_come_once_weakest_first_and_empty_places_last():
    shown = demonstrations("random", keywords=SMALL, episodes=30)
    channels = shown.observations.view(-1, 5, 4)[..., :3].mT.reshape(-1, 5).tolist()
    for channel, users in zip(channels, shown.actions.view(-1, 3).tolist(), strict=True):
        named = sorted(set(users) - {5}, key=channel.__getitem__)
        assert users == named + [5] * (3 - len(named))


def test_no_episode_comes_twice_across_batches_or_seeds():
    keywords = SMALL | {"episode_slots": 1}
    seen = [
        demonstrations("greedy", keywords=keywords, episodes=260, seed=seed).observations for seed in (0, 1)
    ]
    assert len(np.unique(np.concatenate(seen), axis=0)) == 520


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"baseline": "optimum"}, "optimal"),
        ({"baseline": "backlog"}, "runs only"),
        ({"episodes": 0}, "episodes"),
    ],
)
def test_mistakes_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        demonstrations(**{"baseline": "greedy"} | arguments)
