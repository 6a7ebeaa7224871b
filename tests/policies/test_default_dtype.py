"""No forward pass depends on torch's default dtype."""

import contextlib

import gymnasium
import numpy as np
import pytest
import torch

from noma_agents.nn import AttentionEncoder, MeanEncoder, Network, Sizes, Tables, demonstrations
from noma_agents.scenario.scenario import Scenario
from noma_agents.training.config import RunConfig
from noma_agents.training.learner import Learner

SMALL = {"n_users": 4, "n_subcarriers": 3}
ACTIONS = [{}, {"power_control": "agent"}, {"power_control": "weighted"}, {"pairing": True}, {"n_cells": 7}]


@contextlib.contextmanager
def float64():
    torch.set_default_dtype(torch.float64)
    try:
        yield
    finally:
        torch.set_default_dtype(torch.float32)


def model_and_observations(env_id, keywords, **arguments):
    scenario = Scenario(env_id, SMALL | keywords)
    hyper = {"n_envs": 4} | arguments.pop("hyper", {})
    model = Learner(RunConfig.with_defaults(scenario, hyper=hyper, **arguments), scenario).model
    return model, model.get_env().reset()


@pytest.mark.parametrize(
    ("env_id", "keywords", "arguments"),
    [
        ("NomaWSR-v0", {}, {}),
        ("NomaWSR-v0", {}, {"hyper": {"in_turn": False}}),
        ("NomaWSR-v0", {}, {"hyper": {"in_turn": True}}),
        ("NomaWSR-v0", {"power_control": "agent"}, {}),
        ("NomaPF-v0", {}, {}),
        ("NomaDeadline-v0", {"power_control": "weighted"}, {}),
        ("NomaMinRate-v0", {}, {}),
        ("NomaNetwork-v0", {}, {}),
        *(("NomaWSR-v0", each, {"policy": "equivariant"}) for each in ACTIONS),
        ("NomaWSR-v0", {}, {"policy": "mlp"}),
    ],
)
def test_a_policy_draws_and_scores_alike_under_float64(env_id, keywords, arguments):
    model, observations = model_and_observations(env_id, keywords, **arguments)

    def results():
        torch.manual_seed(0)
        drawn = model.policy(torch.from_numpy(observations))
        scored = model.policy.evaluate_actions(torch.from_numpy(observations), drawn[0])
        return *drawn, *scored, model.predict(observations, deterministic=True)[0]

    expected = results()
    with float64():
        torch.testing.assert_close(results(), expected, rtol=0, atol=0)


@pytest.mark.parametrize("algo", ["sac", "td3", "dqn", "maskable-ppo"])
def test_a_stock_policy_decides_alike_under_float64(algo):
    model, observations = model_and_observations("NomaWSR-v0", {}, algo=algo)
    expected = model.predict(observations, deterministic=True)[0]
    with float64():
        np.testing.assert_array_equal(model.predict(observations, deterministic=True)[0], expected)


@pytest.mark.parametrize("policy", ["set", "equivariant"])
def test_an_archive_of_our_policy_loads_under_float64(policy, tmp_path):
    model, observations = model_and_observations("NomaWSR-v0", {}, policy=policy, hyper={"group": 1})
    model.save(tmp_path / "model.zip")
    with float64():
        found = type(model).load(tmp_path / "model.zip").predict(observations, deterministic=True)[0]
    np.testing.assert_array_equal(found, model.predict(observations, deterministic=True)[0])


@pytest.mark.parametrize("encoder", [MeanEncoder, AttentionEncoder])
@pytest.mark.parametrize("keywords", ACTIONS)
def test_a_network_built_under_float64_gives_the_float32_results(keywords, encoder):
    envs = gymnasium.make_vec("NomaWSR-v0", 4, **SMALL, **keywords)
    observations = torch.from_numpy(envs.reset(seed=0)[0]).reshape(4 * envs.layout.n_cells, -1)
    torch.manual_seed(0)
    single = Network(Sizes.of(envs), encoder)
    expected, drawn = single.act(observations), single(observations)
    with float64():
        double = Network(single.sizes, encoder)
        double.load_state_dict(single.state_dict())
        assert double.encoder(Tables.of(observations, double.sizes)).dtype == torch.float64
    for default in (float64, contextlib.nullcontext):
        with default():
            for network in (single, double):
                np.testing.assert_allclose(network.act(observations), expected, atol=1e-6)
                scored = network(observations, drawn.actions)
                torch.testing.assert_close(scored, drawn, check_dtype=False, atol=1e-3, rtol=1e-4)
                assert scored.log_probability.dtype == next(network.parameters()).dtype


def test_a_network_imitates_under_float64():
    expected = demonstrations("greedy", keywords=SMALL, episodes=1)
    with float64():
        observations, actions, sizes = demonstrations("greedy", keywords=SMALL, episodes=1)
        network = Network(sizes)
        network(observations, actions).log_probability.mean().backward()
    torch.testing.assert_close((observations, actions), expected[:2], rtol=0, atol=0)
    assert network.head.score.grad.abs().sum() > 0
