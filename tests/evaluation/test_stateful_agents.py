"""Agents that remember things score what a plain loop gives, whatever the batch."""

import threading
import types

import gymnasium
import numpy as np
import pytest

from noma_agents import Agent, as_agent, evaluate

pytestmark = pytest.mark.usefixtures("unsaved_figures")

KEYWORDS = {"n_users": 4, "n_subcarriers": 2, "episode_slots": 7}
EPISODES = 5


def fair_users(table, served):
    """Proportional fairness by counts, for one table (K, N + F). It updates `served` (K,) in place."""
    users = np.argsort(-table[:, :2].T / served)[:, :2].ravel()
    served += np.bincount(users, minlength=4)
    return users


class Remembers:
    def __init__(self, env=None):
        self.served = np.ones(4)

    def predict(self, observation):
        return fair_users(observation.reshape(4, -1), self.served), None


class Resets(Remembers):
    def predict(self, observation, episode_start=None):
        if episode_start[0]:
            self.served = np.ones(4)
        return super().predict(observation)


class CannotBeCopied(Remembers):
    def __init__(self):
        super().__init__()
        self.lock = threading.Lock()


class SharesItsMemory(Remembers):
    served = np.ones(4)

    def __init__(self):
        type(self).served = np.ones(4)


class SlicesOneObservation(Remembers):
    def predict(self, observation):
        return fair_users(np.stack([observation[5 * user :][:5] for user in range(4)]), self.served), None


class CarriesState:
    def predict(self, observation, state=None):
        served = np.ones(4) if state is None else state
        return fair_users(observation.reshape(4, -1), served), served


def with_closure():
    served = np.ones(4)
    return types.SimpleNamespace(predict=lambda each: (fair_users(each.reshape(4, -1), served), None))


class OnlyBatches:
    """It sizes its memory by its first call, and fails on a single observation only after that."""

    served = None

    def predict(self, observations):
        if self.served is None:
            self.served = np.ones((len(observations), 4))
        tables = observations.reshape(len(observations), 4, 5)
        return np.stack([fair_users(*pair) for pair in zip(tables, self.served, strict=True)]), None


class Turns(Agent):
    turn = 0

    def decide(self, observations, deterministic):
        self.turn += 1
        return np.tile((self.turn + np.arange(4)) % 4, (len(observations), 1))


class TurnsInItsClass(Agent):
    turns = np.zeros(1, int)

    def __init__(self, layout):
        super().__init__(layout)
        self.turns[0] = 0

    def decide(self, observations, deterministic):
        self.turns[0] += 1
        return np.tile((self.turns + np.arange(4)) % 4, (len(observations), 1))


class MixesRows(Agent):
    """It remembers nothing, but the other rows of a batch change its choice."""

    def decide(self, observations, deterministic):
        channel = self.layout.split(observations)[0]
        return np.argsort(channel.mean(0) - 1.01 * channel, axis=1)[:, :2].swapaxes(1, 2)


def by_hand(agent, batched=False, **keywords):
    env, returns = gymnasium.make("NomaPF-v0", **KEYWORDS, **keywords), np.zeros(EPISODES)
    for seed in range(EPISODES):
        observation, state = env.reset(seed=seed)[0], None
        for slot in range(KEYWORDS["episode_slots"]):
            more = {Resets: {"episode_start": [slot == 0]}, CarriesState: {"state": state}}
            action, state = agent.predict(
                observation[None] if batched else observation, **more.get(type(agent), {})
            )
            observation, reward, *_ = env.step(action[0] if batched else action)
            returns[seed] += reward
    return pytest.approx(returns, rel=1e-9)


def returns_of(agent, **arguments):
    rows = evaluate([agent], "NomaPF-v0", keywords=KEYWORDS, episodes=EPISODES, **arguments).rows
    return [row.columns["return"] for row in rows]


@pytest.mark.parametrize(
    "make",
    [Remembers, Resets, CannotBeCopied, SharesItsMemory, SlicesOneObservation, CarriesState, with_closure],
)
def test_an_agent_of_single_observations_scores_as_in_a_loop(make):
    expected = by_hand(make())
    assert returns_of(make()) == [expected]
    assert returns_of(lambda env: make()) == [expected]


def test_an_agent_of_batches_that_remembers_scores_as_in_a_loop():
    assert returns_of(OnlyBatches()) == [by_hand(OnlyBatches(), batched=True)]


@pytest.mark.parametrize("kind", [Turns, TurnsInItsClass, MixesRows])
def test_a_subclass_of_agent_scores_as_in_a_loop(kind):
    layout = gymnasium.make("NomaPF-v0", **KEYWORDS).unwrapped.layout
    assert [*returns_of(kind), *returns_of(kind(layout))] == [by_hand(kind(layout))] * 2


SIZES = []


class Forgets(Agent):
    def decide(self, observations, deterministic):
        SIZES.append(len(observations))  # which is no part of the agent
        return np.argsort(-self.layout.split(observations)[0], axis=1)[:, :2].swapaxes(1, 2)


def test_an_agent_that_remembers_nothing_gets_whole_batches():
    returns = returns_of(Forgets)
    assert [1] * 7 + [EPISODES] * 7 == SIZES
    assert returns == [by_hand(Forgets(gymnasium.make("NomaPF-v0", **KEYWORDS).unwrapped.layout))]


def test_each_point_of_a_sweep_starts_from_the_agent_as_it_was_given():
    expected = [by_hand(Remembers(), cell_radius=radius) for radius in (100, 300)]
    assert returns_of(Remembers(), sweep={"cell_radius": [100, 300]}) == expected


def test_each_label_of_one_object_starts_from_it_as_it_was_given():
    agent, adapted = Remembers(), as_agent(Remembers())
    agents = {"a": agent, "b": agent, "c": as_agent(agent.predict), "d": adapted, "e": adapted}
    for row in evaluate(agents, "NomaPF-v0", keywords=KEYWORDS, episodes=EPISODES).rows:
        assert row.columns["return"] == by_hand(Remembers())


def test_an_adapted_model_that_has_changed_since_its_last_evaluation_is_played_as_it_is_now():
    class Constant:
        def __init__(self, users):
            self.users = users

        def predict(self, observation):
            return np.array(self.users), None

    model = Constant([0, 1, 0, 1])
    adapted = as_agent(model)
    before = returns_of(adapted)
    model.users = [2, 3, 1, 0]
    assert before != [by_hand(model)]
    assert returns_of(adapted) == [by_hand(model)]


def test_an_agents_own_error_is_the_one_raised():
    class Broken:
        def predict(self, observation):
            raise KeyError(observation.ndim)

    with pytest.raises(KeyError, match=r"(?s)^1.*batch of one.*KeyError\(2\)"):
        returns_of(Broken())
