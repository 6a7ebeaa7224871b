"""The step, the searches and `Agent` take one way from users to an outcome."""

import gymnasium
import numpy as np
import pytest

from noma_agents import make_agent
from noma_agents.baselines.general.trials import Trials
from noma_gym.envs.physical_layer import PhysicalLayer


def test_a_change_to_the_physical_layer_reaches_all_three(monkeypatch):
    env = gymnasium.make("NomaWSR-v0", n_users=4, n_subcarriers=3)
    users = np.array([0, 1, 2, 3, 1, 2])
    env.reset(seed=0)
    before = env.step(users)[4]["wsr"]
    plan = PhysicalLayer.plan
    monkeypatch.setattr(
        PhysicalLayer, "plan", lambda self, *known: plan(self, *known[:4], np.full((1, 3), 0.01))
    )

    seen = env.reset(seed=0)[0][None]
    info, layout = env.step(users)[4], env.unwrapped.layout
    assert info["wsr"] < 0.9 * before
    assert Trials(layout, seen).values(np.array([0]), users[None, None]) == pytest.approx(info["wsr"])
    powers = make_agent("greedy", env)._powers_for(users.reshape(1, 3, 2), seen)
    assert powers[0] == pytest.approx(info["power"], rel=1e-4)
