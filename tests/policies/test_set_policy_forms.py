"""The shortlist and utility forms of the set policy."""

from dataclasses import replace

import gymnasium
import numpy as np
import pytest
import torch
from helpers import IDS, read_csv

from noma_agents import make_agent, train
from noma_agents.baselines.candidate_sets import list_options, new_options
from noma_agents.scenario.scenario import Scenario
from noma_agents.training.config import RunConfig
from noma_agents.training.episodes import training_envs
from noma_gym.solvers import mcpc, optimal

SHIPPED = [(each, "pretrained", {}) for each in IDS] + [
    (IDS[2], "pretrained-weighted", {"power_control": "weighted"})
]


def policy_and_observations(env_id, name, keywords, rows=16):
    envs = gymnasium.make_vec(env_id, rows, **keywords)
    envs.reset(seed=0)
    envs.action_space.seed(0)
    for _ in range(3):
        observations = envs.step(envs.action_space.sample())[0]
    torch.manual_seed(0)
    return make_agent(name, envs).policy, torch.from_numpy(observations)


@pytest.mark.parametrize(
    ("env_id", "keywords", "form"),
    [
        (IDS[0], {}, "shortlist"),
        (IDS[0], {"sic_residual": 0.01}, "pairs"),
        (IDS[0], {"power_control": "ftpc"}, "pairs"),
        (IDS[1], {}, "utility"),
        (IDS[2], {"max_multiplexed": 4}, "pairs"),
        ("NomaMinRate-v0", {}, "pairs"),
    ],
)
def test_each_scenario_gets_its_default_form(env_id, keywords, form):
    assert RunConfig.with_defaults(Scenario(env_id, keywords)).recipe.form == form


def slots_and_policy(env_id, keywords):
    """The problems of 100 slots in the course of episodes, the shipped policy, and their observations."""
    envs = gymnasium.make_vec(env_id, 100, **keywords)
    agent, (observations, _) = make_agent("pretrained", envs), envs.reset(seed=0)
    for _ in range(3):
        observations = envs.step(agent.predict(observations, deterministic=True)[0])[0]
    return envs.problems, agent.policy, torch.from_numpy(observations)


@pytest.mark.parametrize(
    ("keywords", "most_lost"),
    [({"n_users": 5}, 1e-9), ({}, 1e-4), ({"total_power_dbm": 0}, 1e-4), ({"n_users": 30}, 1e-3)],
)
def test_the_shortlists_lose_next_to_nothing_of_the_optimum(keywords, most_lost):
    """A list has room for five users. So with five, it leaves out only those whom another beats outright."""
    problems, policy, observations = slots_and_policy(IDS[0], keywords)
    listed, closed, _ = policy._shortlists(observations)
    users = torch.where(closed, -1, listed).numpy()  # (candidate, slot, N)
    shares = []
    for row, problem in enumerate(problems):
        on_list = (users[:, row] == np.arange(problem.n_users)[:, None, None]).any(1)
        shares.append(optimal(replace(problem, gain=problem.gain * on_list)).wsr / optimal(problem).wsr)
    assert 1 - np.mean(shares) < most_lost


@pytest.mark.parametrize("env_id", IDS[1:])
def test_the_utility_forms_sets_lose_next_to_nothing_of_the_optimum(env_id):
    problems, policy, observations = slots_and_policy(env_id, {})
    slots, shares = policy._read(observations).slots, []
    for row, problem in enumerate(problems):
        options = new_options(problem.n_users, problem.n_subcarriers, problem.max_multiplexed)
        list_options(options, slots, row)
        best, kept = optimal(problem), np.zeros(problem.gain.shape, bool)
        for n, wanted in enumerate(best.selection.T):
            sets = (options.users[n, each, : options.size[n, each]] for each in range(options.listed[n]))
            kept[max((users for users in sets if wanted[users].all()), key=len), n] = True
        shares.append(mcpc(problem, kept).wsr / best.wsr)
    assert 1 - np.mean(shares) < 1e-4


@pytest.mark.parametrize(("env_id", "name", "keywords"), SHIPPED)
def test_a_drawn_action_is_scored_with_the_probability_of_its_drawing(env_id, name, keywords):
    policy, observations = policy_and_observations(env_id, name, keywords)
    actions, _, drawn = policy(observations)
    assert policy.evaluate_actions(observations, actions)[1].tolist() == pytest.approx(
        drawn.tolist(), abs=1e-3
    )
    assert torch.equal(policy._predict(observations, True), policy(observations, True)[0])


@pytest.mark.parametrize("env_id", IDS[:2])
def test_actions_come_as_often_as_their_probabilities_say(env_id):
    policy, observation = policy_and_observations(env_id, "pretrained", {"n_users": 3, "n_subcarriers": 2}, 1)
    with torch.no_grad():
        for weights in policy.parameters():
            weights.mul_(0.2)  # so that many actions are likely
        actions, _, log_probability = policy(observation.repeat(20_000, 1))
    _, first, counts = np.unique(actions, axis=0, return_index=True, return_counts=True)
    assert len(counts) > 2 and counts / 20_000 == pytest.approx(
        log_probability[first].exp().numpy(), abs=0.012
    )


@pytest.mark.parametrize("figure", [1, 2])
def test_the_kernels_gradients_match_finite_differences(figure):
    policy, observations = policy_and_observations(IDS[2], "pretrained", {})
    actions, bias = policy(observations)[0], policy.utility.last.bias

    def value(shift):
        with torch.no_grad():
            bias.add_(shift)
        return policy.evaluate_actions(observations, actions)[figure].sum()

    (gradient,) = torch.autograd.grad(value(0.0), bias)
    step = 1e-3 * gradient / gradient.norm()
    assert (value(step) - value(-2 * step)).item() / 2e-3 == pytest.approx(gradient.norm().item(), rel=0.03)


@pytest.mark.parametrize(("env_id", "name", "keywords"), SHIPPED)
@pytest.mark.parametrize(("users", "subcarriers"), [(1, 1), (2, 40), (100, 3), (70, 70)])
def test_they_play_at_any_size_and_with_nothing_to_gain(env_id, name, keywords, users, subcarriers):
    env = gymnasium.make(env_id, n_users=users, n_subcarriers=subcarriers, **keywords)
    agent, (observation, _) = make_agent(name, env), env.reset(seed=0)
    dark = observation.copy()
    env.unwrapped.layout.split(dark)[0][:] = 0.0
    assert agent.predict(dark)[0] in env.action_space
    for _ in range(4):
        observation, *_, info = env.step(agent.predict(observation)[0])
    assert info["rate"].sum() > 0


def test_drop_weight_charges_training_for_dropped_bits():
    scenario, rewards = Scenario(IDS[2]), {}
    for weight in (0.0, 0.25, 1.0):
        envs = training_envs(
            RunConfig.with_defaults(scenario, hyper={"drop_weight": weight, "n_envs": 8}), scenario
        )
        envs.seed(2**96)
        envs.reset()
        rewards[weight] = sum(envs.step(np.zeros((8, 20), int))[1] for _ in range(10))
    assert (rewards[1.0] < 0).all() and (rewards[0.0] > 0).all()
    assert rewards[0.25] == pytest.approx(0.75 * rewards[0.0] + 0.25 * rewards[1.0], abs=1e-5)


@pytest.mark.slow
def test_no_steps_store_the_policy_from_which_training_starts(tmp_path):
    hyper = {"n_envs": 8, "validation_episodes": 2}
    runs = [
        train(timesteps=n, hyper=hyper, eval_episodes=0, out=tmp_path / str(n), verbose=False) for n in (0, 1)
    ]
    untrained, trained = ([row["score"] for row in read_csv(run / "progress.csv")] for run in runs)
    assert untrained == trained[:1] and len(trained) == 2
