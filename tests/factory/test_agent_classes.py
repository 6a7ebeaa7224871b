"""An `Agent` subclass is built whatever its constructor calls its arguments."""

import gymnasium
import numpy as np
import pytest

from noma_agents import Agent, evaluate, make_agent
from noma_gym.envs.simulation import Simulation


class FirstUser(Agent):
    def decide(self, observations, deterministic):
        return np.zeros((len(observations), self.layout.n_places), int)


class ShortName(FirstUser):
    def __init__(self, lay):
        self.users = lay.n_users
        super().__init__(lay)


class WithOptions(FirstUser):
    def __init__(self, lay, *, margin=3, seed=0):
        super().__init__(lay, seed)
        self.margin = margin


class FromEnv(FirstUser):
    def __init__(self, env=None):
        super().__init__(env.unwrapped.layout)


class FromWorld(FirstUser):
    def __init__(self, world):
        super().__init__(world.unwrapped.layout)


@pytest.mark.parametrize("kind", [ShortName, WithOptions, FromEnv, FromWorld])
def test_a_constructor_gets_what_it_needs_under_any_name(kind):
    env = gymnasium.make("NomaWSR-v0")
    assert make_agent(kind, env).layout is env.unwrapped.layout
    own, plain = evaluate([kind, FirstUser], episodes=2).rows
    assert np.array_equal(own.columns["score"], plain.columns["score"])


def test_a_seed_that_is_a_keyword_is_passed_as_one():
    agent = make_agent(WithOptions, gymnasium.make("NomaWSR-v0"), seed=7)
    assert (agent.seed, agent.margin) == (7, 3)


def test_a_constructors_own_mistake_is_not_hidden():
    class Mistaken(FirstUser):
        def __init__(self, lay):
            self.users = lay.no_such_size

    with pytest.raises(AttributeError, match=r"Layout.*no_such_size"):
        make_agent(Mistaken, gymnasium.make("NomaWSR-v0"))


def test_an_evaluation_builds_about_one_environment_for_each_agent(monkeypatch):
    built, build = [], Simulation.__init__
    monkeypatch.setattr(Simulation, "__init__", lambda *arguments: built.append(build(*arguments)))
    agents = ["random", "round-robin", "max-gain", "greedy", "scus", "optimal"]
    evaluate(agents, episodes=2)
    assert len(built) <= len(agents) + 3  # which describe the scenario, and time the agents
