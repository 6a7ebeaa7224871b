"""power_control="weighted", where the action also scales the weights with which MCPC works."""

import dataclasses

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from helpers import IDS, rollout

from noma_agents import evaluate, make_agent
from noma_gym.solvers import mcpc
from noma_gym.wrappers import ScoreAction


@pytest.mark.parametrize("env_id", IDS)
def test_powers_are_mcpcs_at_the_scaled_weights_and_the_task_keeps_its_own(env_id):
    env = gymnasium.make(env_id, power_control="weighted", n_users=5, n_subcarriers=3, episode_slots=200)
    env.reset(seed=0)
    env.action_space.seed(0)
    for _ in range(200):
        problem, action = env.unwrapped.problem, env.action_space.sample()
        selection = np.zeros((6, 3), bool)
        selection[action[:6].reshape(3, 2), np.arange(3)[:, None]] = True
        scaled = dataclasses.replace(problem, weights=problem.weights * 10 ** ((action[6:] - 30) * 0.04))
        info = env.step(action)[4]
        assert scaled.weights @ info["rate"] == pytest.approx(mcpc(scaled, selection[:5]).wsr, rel=1e-9)
        assert info["wsr"] == pytest.approx(problem.weights @ info["rate"])


@pytest.mark.parametrize("name", ["backlog", "pretrained"])
def test_an_agent_that_only_names_users_plays_as_under_mcpc(name):
    envs = [gymnasium.make(IDS[2], power_control=rule, episode_slots=10) for rule in ("mcpc", "weighted")]
    plain, weighted = ([step[1] for step in rollout(env, 3, make_agent(name, env))] for env in envs)
    assert weighted == pytest.approx(plain)


def test_the_shipped_policy_gets_its_rule_in_a_report_and_beats_backlog():
    weighted, backlog = evaluate(["pretrained-weighted", "backlog"], IDS[2], episodes=6).rows
    assert (weighted.power_control, backlog.power_control) == ("weighted", "mcpc")
    assert (weighted.columns["score"] > backlog.columns["score"]).all()
    assert (weighted.columns["share_of_bound"] <= 1).all()


@pytest.mark.filterwarnings("ignore")
def test_it_is_a_valid_environment_and_explains_mistakes():
    env = gymnasium.make(IDS[2], power_control="weighted")
    check_env(env.unwrapped, skip_render_check=True)
    env.reset(seed=0)
    for action, message in ([0] * 20, "level of weight"), ([0] * 29 + [61], "61"):
        with pytest.raises(ValueError, match=message):
            env.step(action)
    with pytest.raises(ValueError, match="weighted"):
        ScoreAction(env)
    with pytest.raises(ValueError, match="weighted"):
        gymnasium.make("NomaNetwork-v0", power_control="weighted")
    with pytest.raises(ValueError, match="power_control='weighted'"):
        make_agent("pretrained-weighted", gymnasium.make(IDS[2]))
