"""The plain network and its heads, outside any trainer."""

import copy
import itertools

import gymnasium
import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st
from own_parts import Tolled  # noqa: F401

from noma_agents import as_agent, evaluate
from noma_agents.nn import AttentionEncoder, MeanEncoder, Network, Sizes, Tables
from noma_gym import InputError

ACTIONS = [
    {},
    {"power_control": "agent"},
    {"power_control": "weighted"},
    {"pairing": True},
    {"n_cells": 7},
    {"n_cells": 7, "power_control": "agent"},
]


def network_and_observations(env_id="NomaPF-v0", rows=4, encoder=MeanEncoder, **keywords):
    envs = gymnasium.make_vec(env_id, rows, **keywords)
    envs.reset(seed=0)
    envs.action_space.seed(0)
    observations = envs.step(envs.action_space.sample())[0]
    torch.manual_seed(0)
    network = Network(Sizes.of(envs), encoder, width=8)
    for weights in network.parameters():  # some start at zero, which would hide a mistake
        weights.data += 0.2 * torch.randn_like(weights)
    return network, torch.from_numpy(observations).reshape(rows * envs.layout.n_cells, -1), envs


@settings(max_examples=25)
@given(st.sampled_from(ACTIONS), st.integers(1, 6), st.integers(1, 4), st.integers(1, 3), st.booleans())
def test_scoring_an_action_repeats_its_draw(keywords, n_users, n_subcarriers, places, deterministic):
    sizes = {"n_users": n_users, "n_subcarriers": n_subcarriers, "max_multiplexed": min(places, n_users)}
    network, observations, envs = network_and_observations(**keywords, **sizes)
    drawn = network(observations, deterministic=deterministic)
    scored = network(observations, drawn.actions)
    for one, other in zip(drawn, scored, strict=True):
        torch.testing.assert_close(one, other, atol=1e-3, rtol=1e-4)
    scored.log_probability.sum().backward()
    assert all(weights.grad.isfinite().all() for weights in network.parameters())
    assert np.isfinite(envs.step(drawn.actions.numpy().reshape(4, -1))[1]).all()


def test_probabilities_sum_to_one_and_match_the_draws():
    network, observations, _ = network_and_observations(n_users=3, n_subcarriers=2)
    actions = torch.tensor(list(itertools.product(range(4), repeat=4)))
    with torch.no_grad():
        logs = network(observations[:1].expand(len(actions), -1), actions).log_probability
        drawn = network(observations[:1].expand(40_000, -1))
    counts = torch.bincount(drawn.actions @ torch.tensor([64, 16, 4, 1]), minlength=256)
    assert float(logs.exp().sum()) == pytest.approx(1, abs=1e-5)
    assert ((counts / 40_000 - logs.exp()).abs() <= 5 * (logs.exp() / 40_000).sqrt() + 5e-5).all()
    assert float(drawn.entropy.mean()) == pytest.approx(-float((logs.exp() * logs).sum()), abs=0.02)
    twice = (actions[:, 0] == actions[:, 1]) & (actions[:, 0] < 3)
    assert logs[twice].exp().sum() == 0


@pytest.mark.parametrize("n_users", [3, 6, 9])
def test_a_pairing_is_whole_as_it_is_drawn(n_users):
    network, observations, envs = network_and_observations(
        rows=200, pairing=True, n_users=n_users, n_subcarriers=3
    )
    users = network(observations).actions.numpy().reshape(200, 3, 2)
    np.testing.assert_array_equal(envs.layout.action.meaning(users).users, users)
    assert (users == n_users).any((0, 2)).tolist() == [n_users < 6] * 3


@pytest.mark.parametrize("encoder", [MeanEncoder, AttentionEncoder])
def test_reordering_users_and_subcarriers_reorders_the_embeddings(encoder):
    network, observations, _ = network_and_observations(encoder=encoder, n_cells=7, n_subcarriers=5)
    tables, users, subcarriers = Tables.of(observations, network.sizes), torch.randperm(10), torch.randperm(5)
    reordered = Tables(
        tables.channel[:, users][:, :, subcarriers], tables.features[:, users], tables.band[:, subcarriers]
    )
    expected = network.encoder(tables)[:, users][:, :, subcarriers]
    torch.testing.assert_close(network.encoder(reordered), expected, atol=1e-4, rtol=1e-4)


def test_tables_are_the_parts_that_the_layout_names():
    network, observations, envs = network_and_observations(n_cells=7, n_users=3, n_subcarriers=4)
    tables, layout = Tables.of(observations, network.sizes), envs.layout
    for found, expected in zip(tables[:2], layout.split(observations.numpy()), strict=True):
        np.testing.assert_array_equal(found, expected)
    last_power = layout.neighbours(observations.numpy())[0]
    np.testing.assert_allclose(tables.band[..., 0] * envs.settings.equal_power, last_power, rtol=1e-6)
    assert tables.pairs().shape == (28, 3, 4, network.sizes.n_inputs)


def test_reordering_users_renames_the_choice():
    network, observations, _ = network_and_observations("NomaWSR-v0", n_users=5, n_subcarriers=3)
    order = np.array([3, 0, 4, 1, 2])
    reordered = observations.unflatten(1, (5, -1))[:, order].flatten(1)
    np.testing.assert_array_equal(np.append(order, 5)[network.act(reordered)], network.act(observations))


@pytest.mark.parametrize("keywords", ACTIONS)
def test_no_tensor_is_tied_to_the_cpu(keywords):
    """The meta device holds no numbers, so it refuses NumPy, compiled code and any tensor of the CPU."""
    network, observations, _ = network_and_observations(n_users=3, n_subcarriers=2, **keywords)
    drawn = network.to("meta")(observations)
    assert {each.device.type for each in (*drawn, *network(observations, drawn.actions))} == {"meta"}


@pytest.mark.slow
def test_a_loop_of_ones_own_learns_and_the_weights_fit_another_size():
    keywords = {"n_users": 4, "n_subcarriers": 2}
    envs = gymnasium.make_vec("NomaWSR-v0", 64, **keywords)
    torch.manual_seed(0)
    network = Network(Sizes.of(envs), width=16, layers=2)
    optimiser = torch.optim.Adam(network.parameters(), 1e-2)
    for step in range(80):
        choice = network(envs.reset(seed=[2**40 + 8 * step + row // 8 for row in range(64)])[0])
        rewards = torch.from_numpy(envs.step(choice.actions.numpy())[1]).view(8, 8)
        optimiser.zero_grad()
        (-(rewards - rewards.mean(1, True)).flatten() * choice.log_probability).mean().backward()
        optimiser.step()
    keywords = {"n_users": 7, "n_subcarriers": 5}
    agents = {"own": lambda env: as_agent(network.resized(env).act, batched=True)}
    results = evaluate(agents, keywords=keywords, episodes=10)
    assert network.sizes.n_users == 4
    assert results.rows[0].columns["share_of_optimum"].mean() > 0.95


@pytest.mark.parametrize("keywords", ACTIONS)
def test_actions_that_are_scored_are_checked(keywords):
    network, observations, _ = network_and_observations(n_users=3, n_subcarriers=2, **keywords)
    actions = network(observations).actions.float()
    for wrong in actions[:1], actions[:, 1:]:
        with pytest.raises(InputError, match="The actions have the shape"):
            network(observations, wrong)
    for entry in () if keywords.get("power_control") == "agent" else (-1, 1.5, 99):
        actions[0, -1] = entry
        with pytest.raises(InputError, match=f"has the entry {entry}"):
            network(observations, actions)


def test_act_decides_in_evaluation_mode_and_changes_nothing():
    class Regularised(MeanEncoder):
        def __init__(self, n_inputs, width, layers):
            super().__init__(n_inputs, width, layers)
            self.after = torch.nn.Sequential(torch.nn.BatchNorm1d(width), torch.nn.Dropout(0.5))

        def forward(self, tables):
            hidden = super().forward(tables)
            return self.after(hidden.flatten(0, 2)).view_as(hidden)

    network, observations, _ = network_and_observations(encoder=Regularised)
    network.head.eval()
    before = copy.deepcopy(network)
    actions = network.act(observations)
    torch.testing.assert_close(network.state_dict(), before.state_dict(), rtol=0, atol=0)
    assert [each.training for each in network.modules()] == [each.training for each in before.modules()]
    np.testing.assert_array_equal(actions, before.eval()(observations, deterministic=True).actions)


def test_mistakes_are_named():
    class Pooled(MeanEncoder):
        def forward(self, tables):
            return super().forward(tables).mean(2)

    network, observations, _ = network_and_observations(encoder=Pooled)
    with pytest.raises(InputError, match=r"Pooled.forward returned \(4, 10, 8\).*\(4, 10, 10, 8\) here"):
        network(observations)
    with pytest.raises(InputError, match=r"shape \(130,\), not \(batch, 130\)"):
        network(observations[0])
    with pytest.raises(InputError, match="Only n_users and n_subcarriers may differ"):
        network.resized(gymnasium.make("NomaPF-v0", max_multiplexed=3))
    with pytest.raises(InputError, match=r"Pass Sizes.of\(env\)"):
        Network(gymnasium.make("NomaPF-v0"))
    with pytest.raises(InputError, match="no head for the action Neighbours"):
        Network(Sizes.of(gymnasium.make("Tolled-v0")))
