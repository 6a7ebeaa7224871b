"""Training the plain network, with a user's reward and encoder."""

import pickle

import gymnasium
import numpy as np
import pytest
import torch
from helpers import rollout
from own_parts import Tolled  # noqa: F401
from stable_baselines3 import PPO

from noma_agents import evaluate, make_agent, train
from noma_agents.nn import AttentionEncoder
from noma_agents.scenario.scenario import Scenario
from noma_agents.training.config import RunConfig
from noma_agents.training.devices import named_device
from noma_gym import InputError, register_task
from noma_gym.tasks import WeightedSumRate

pytestmark = pytest.mark.usefixtures("unsaved_figures")

SMALL = {"n_users": 3, "n_subcarriers": 2, "episode_slots": 4}
QUICK = {"n_envs": 8, "n_steps": 4, "batch_size": 16, "validation_episodes": 4}


class HalfReward(WeightedSumRate):
    def settle(self, cursor, info):
        return super().settle(cursor, info) / 2

    def summarise(self, totals):
        return {"score": totals["reward"]}


class Linear(torch.nn.Module):
    def __init__(self, n_inputs, width, layers):
        super().__init__()
        self.only = torch.nn.Linear(n_inputs, width)

    def forward(self, tables):
        return self.only(tables.pairs())


class ReadsATensor(Linear):
    def forward(self, table):
        return self.only(table)


class ThreeUsers(Linear):
    def forward(self, tables):
        return super().forward(tables) * torch.ones(3, 1, 1)


register_task("HalfReward-v0", HalfReward)


def tiny(out, env="HalfReward-v0", keywords=(), hyper=(), timesteps=64, **others):
    settings = {"keywords": SMALL | dict(keywords), "hyper": QUICK | dict(hyper), "timesteps": timesteps}
    return train(env, **settings, **{"eval_episodes": 0, "out": out, "verbose": False} | others)


@pytest.mark.parametrize(
    ("env_id", "keywords", "hyper", "policy"),
    [
        ("NomaWSR-v0", {}, {}, "set"),
        ("NomaDeadline-v0", {"n_cells": 7}, {}, "set"),
        ("NomaWSR-v0", {}, {"encoder": Linear, "width": 8}, "equivariant"),
        ("NomaUplink-v0", {}, {"width": 8}, "equivariant"),
        ("NomaPairing-v0", {}, {}, "equivariant"),
        ("NomaPF-v0", {"pairing": True}, {"width": 8}, "equivariant"),
        ("HalfReward-v0", {}, {}, "equivariant"),
        ("HalfReward-v0", {}, {"in_turn": True}, "set"),
        ("HalfReward-v0", {}, {"form": "pairs", "width": 8}, "set"),
        ("HalfReward-v0", {}, {"width": 8}, "equivariant"),
        ("HalfReward-v0", {}, {"layers": 2}, "equivariant"),
        ("NomaWSR-v0", {}, {"width": 8, "layers": 2}, "set"),
        ("Tolled-v0", {}, {}, "mlp"),
    ],
)
def test_the_default_policy(env_id, keywords, hyper, policy):
    assert RunConfig.with_defaults(Scenario(env_id, keywords), hyper=hyper).policy == policy


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keywords", "algo"),
    [
        ({}, "a2c"),
        ({"power_control": "agent"}, "ppo"),
        ({"power_control": "weighted"}, "ppo"),
        ({"pairing": True}, "ppo"),
        ({"direction": "uplink", "power_control": "agent"}, "ppo"),
        ({"n_cells": 7}, "ppo"),
    ],
)
def test_every_action_trains_and_plays_at_another_size(tmp_path, keywords, algo):
    hyper = {"batch_size": 16} if algo == "ppo" else {}
    hyper |= {"n_envs": 8, "validation_episodes": 2}
    arguments = {"algo": algo, "hyper": hyper, "timesteps": 64, "eval_episodes": 0, "verbose": False}
    run = train("HalfReward-v0", keywords=SMALL | keywords, out=tmp_path / "run", **arguments)
    env = gymnasium.make("HalfReward-v0", n_users=5, n_subcarriers=4, **keywords)
    agent = make_agent(run, env)
    assert type(agent.policy).__name__ == "EquivariantPolicy"
    assert agent.predict(env.reset(seed=0)[0])[0] in env.action_space


@pytest.mark.slow
@pytest.mark.parametrize("encoder", [Linear, AttentionEncoder])
def test_an_encoder_resumes_exactly_and_loads_without_pickle(tmp_path, encoder, monkeypatch):
    whole = tiny(tmp_path / "whole", hyper={"encoder": encoder}, timesteps=96)
    tiny(tmp_path / "parts", hyper={"encoder": encoder}, timesteps=0)
    parts = tiny(None, hyper={"encoder": encoder}, timesteps=96, resume=tmp_path / "parts")
    first, second = (PPO.load(each / "model.zip").policy for each in (whole, parts))
    assert type(first.network.encoder) is encoder
    torch.testing.assert_close(first.state_dict(), second.state_dict(), rtol=0, atol=0)
    env = gymnasium.make("HalfReward-v0", n_users=6)
    rollout(env, 0, make_agent("greedy", env))  # Numba unpickles its own cache
    for name in ("load", "loads", "Unpickler"):
        monkeypatch.setattr(pickle, name, None)
    assert type(make_agent(whole, env).policy.network.encoder) is encoder


@pytest.mark.slow
def test_a_short_run_passes_greedy(tmp_path):
    keywords = {"n_users": 6, "n_subcarriers": 2}
    hyper = {"n_envs": 64, "n_steps": 2, "validation_episodes": 10}
    arguments = {"timesteps": 15_000, "eval_episodes": 0, "verbose": False, "out": tmp_path / "run"}
    run = train(policy="equivariant", keywords=keywords, hyper=hyper, **arguments)
    learned, greedy = evaluate([run, "greedy"], keywords=keywords, episodes=50).rows
    assert np.mean(learned.columns["score"]) > np.mean(greedy.columns["score"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"hyper": {"encoder": Linear(1, 1, 1)}}, "not an instance"),
        ({"hyper": {"encoder": dict}}, "is no network"),
        ({"hyper": {"encoder": "no_such_module:Encoder"}}, "cannot be imported"),
        ({"hyper": {"encoder": torch.nn.Identity}}, "Identity.forward returned Tables"),
        ({"hyper": {"encoder": ReadsATensor}}, "ReadsATensor fails.*its forward takes noma_agents.nn.Tables"),
        ({"hyper": {"encoder": ThreeUsers}, "vary": {"n_users": (3, 5)}}, "of any batch, K and N"),
        ({"hyper": {"encoder": Linear}, "policy": "set"}, "encoder does nothing to the policy set"),
        ({"hyper": {"encoder": Linear}, "algo": "sac"}, "encoder does nothing to the policy mlp"),
        ({"hyper": {"in_turn": True}, "policy": "equivariant"}, "in_turn does nothing"),
        ({"hyper": {"policy_kwargs": {"net_arch": [8]}}}, "net_arch does nothing to the equivariant"),
        ({"policy": "set", "keywords": {"direction": "uplink"}}, "not made for direction='uplink'"),
        ({"eval_keywords": {"direction": "uplink"}}, "direction is uplink here but was downlink"),
        ({"policy": "set", "keywords": {"pairing": True}}, "not made for pairing=True"),
        ({"policy": "equivariant", "algo": "dqn"}, "serves ppo and a2c"),
        ({"policy": "equivariant", "env": "Tolled-v0"}, "no head for the action Neighbours"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*does nothing in")
def test_mistakes_are_refused_before_a_folder_is_made(tmp_path, arguments, message):
    with pytest.raises(InputError, match=message):
        tiny(tmp_path / "run", **arguments)
    assert not (tmp_path / "run").exists()


def test_an_edited_encoder_is_blamed_and_not_the_file(tmp_path, monkeypatch):
    run = tiny(tmp_path / "run", hyper={"encoder": Linear}, timesteps=0)
    monkeypatch.setattr(Linear, "__init__", lambda self, *sizes: torch.nn.Module.__init__(self))
    for use in (
        lambda: make_agent(run, gymnasium.make("HalfReward-v0")),
        lambda: train(resume=run, timesteps=8),
    ):
        with pytest.raises(InputError, match=r"do not fit the encoder \w+:Linear"):
            use()


def test_a_run_says_so_if_only_one_side_has_pairing(tmp_path):
    paired, free = (
        tiny(tmp_path / str(each), keywords={"pairing": each}, timesteps=0) for each in (True, False)
    )
    with pytest.raises(InputError, match="with pairing=True"):
        make_agent(paired, gymnasium.make("HalfReward-v0"))
    with pytest.warns(UserWarning, match="learned without pairing=True"):
        make_agent(free, gymnasium.make("HalfReward-v0", pairing=True))


def test_it_may_leave_the_cpu():
    assert named_device("cuda:1", "equivariant") == "cuda:1"
