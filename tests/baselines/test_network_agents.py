"""Networks through PettingZoo, their baselines, and their shared policy."""

import itertools

import gymnasium
import numpy as np
import pytest
from helpers import ROOT, heard, python, rollout
from pettingzoo.test import parallel_api_test
from stable_baselines3 import PPO

from noma_agents import NomaVecEnv, evaluate, make_agent, train
from noma_agents.evaluation import statistics
from noma_gym import parallel_env
from noma_gym.solvers import mcpc, optimal
from noma_gym.wrappers import ScoreAction

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("unsaved_figures")]

NETWORK = "NomaNetwork-v0"
SMALL = {"n_users": 3, "n_subcarriers": 4, "episode_slots": 4}
QUICK = {"n_envs": 4, "group": 2, "n_steps": 4, "batch_size": 28, "validation_episodes": 2}


@pytest.mark.filterwarnings("error", "ignore:The option 'options'")
@pytest.mark.parametrize(
    ("env_id", "keywords"),
    [
        (NETWORK, {}),
        (NETWORK, {"action": "box"}),
        ("NomaDeadline-v0", {"n_cells": 19, "power_control": "agent"}),
        ("NomaEnergy-v0", {}),
    ],
)
def test_pettingzoos_own_test_passes(env_id, keywords):
    cells = parallel_env(env_id, episode_slots=5, **keywords)
    for seed, agent in enumerate(cells.possible_agents):
        cells.action_space(agent).seed(seed)
    parallel_api_test(cells, 12)


@pytest.mark.parametrize(("reward", "action"), [("network", "discrete"), ("cell", "box")])
def test_the_cells_follow_the_gymnasium_trajectory_across_resets(reward, action):
    cells, env = (
        parallel_env(NETWORK, reward=reward, action=action, **SMALL),
        gymnasium.make(NETWORK, **SMALL),
    )
    env = ScoreAction(env) if action == "box" else env
    for seed, agent in enumerate(cells.possible_agents):
        cells.action_space(agent).seed(seed)
    for seed in (3, None, 3):
        (observations, first), (observation, _) = cells.reset(seed=seed), env.reset(seed=seed)
        assert cells.agents == [f"cell_{cell}" for cell in range(7)]
        while cells.agents:
            assert (np.concatenate(list(observations.values())) == observation).all()
            assert (cells.state() == observation).all() and cells.state() in cells.state_space
            actions = {agent: cells.action_space(agent).sample() for agent in cells.agents}
            observations, rewards, terminated, _, infos = cells.step(dict(reversed(actions.items())))
            observation, shared, ended, _, info = env.step(np.concatenate(list(actions.values())))
            assert list(rewards.values()) == (
                info["cell_reward"].tolist() if reward == "cell" else [shared] * 7
            )
            assert set(terminated.values()) == {ended} and (infos["cell_2"]["rate"] == info["rate"][2]).all()
            shapes = (
                {name: (each.dtype, each.shape) for name, each in own["cell_0"].items()}
                for own in (first, infos)
            )
            assert next(shapes) == next(shapes)
    cells.reset()
    with pytest.raises(ValueError, match="one for each of"):
        cells.step({"cell_0": actions["cell_0"]})


def test_without_pettingzoo_the_message_says_what_to_install():
    code = "import sys, noma_gym; sys.modules['pettingzoo'] = None\n"
    assert "pip install pettingzoo" in python(
        code + "try: noma_gym.parallel_env()\nexcept ImportError as e: print(e)"
    )


def test_the_multi_agent_example_learns():
    code = "from torchrl_mappo import train; print(*train(8))"
    before, after = map(float, python(code, cwd=ROOT / "examples").splitlines()[-1].split())
    assert after > 1.05 * before


@pytest.mark.parametrize("name", ["optimal", "pretrained"])
def test_a_single_cell_agent_plays_each_cell_selfishly(name):
    env = gymnasium.make("NomaWSR-v0", n_cells=7)
    agent, (observation, _) = make_agent(name, env), env.reset(seed=0)
    actions = agent.predict(observation)[0].reshape(7, 30)
    assert (actions[:, 20:] == 5).all()
    for own, seen, problem in zip(actions, observation.reshape(7, -1), env.unwrapped.problems, strict=True):
        assert (agent.predict(seen)[0] == own).all()
        sets = (own[:20].reshape(10, 2) == np.arange(10)[:, None, None]).any(-1)
        assert mcpc(problem, sets).wsr == pytest.approx(
            optimal(problem).wsr, rel=1e-6 if name == "optimal" else 0.05
        )


def test_central_is_near_the_best_of_all_levels():
    every = 0.01 * 10 ** (np.array(list(itertools.product(range(5), repeat=7))) / 2)
    env, shares = gymnasium.make("NomaWSR-v0", n_cells=7, n_users=2, n_subcarriers=1, max_multiplexed=1), []
    for seed in range(15):
        observation, _ = env.reset(seed=seed)
        inner = env.unwrapped
        gain, weights = inner.network_gain[..., 0], np.array([each.weights for each in inner.problems])
        own = np.einsum("ckc->ck", gain) * every[:, :, None]
        noise = inner.settings.noise_power + np.einsum("cks,ls->lck", gain, every) - own
        assert noise[77] == pytest.approx(
            heard(gain[..., None], every[77], inner.settings.noise_power)[..., 0]
        )
        best = 5e6 * (weights * np.log2(1 + own / noise)).max(-1).sum(-1).max()
        shares.append(env.step(make_agent("central", env).predict(observation)[0])[4]["wsr"].sum() / best)
    assert np.mean(shares) > 0.995 and max(shares) < 1 + 1e-6


def test_coordination_pays_and_the_report_matches_a_plain_loop():
    names = ["oma", "optimal", "pricing", "pretrained", "central"]
    rows = evaluate(names, NETWORK, episodes=6).rows
    for lower, higher in (0, 1), (1, 2), (1, 3), (2, 4), (3, 4):
        lead = statistics.mean(rows[higher].columns["score"] - rows[lower].columns["score"])
        assert lead.mean > lead.margin
    assert [row.reads_true_state for row in rows] == [False] * 4 + [True]
    for row in rows[2::2]:
        env = gymnasium.make(NETWORK)
        rate = np.mean([step[4]["rate"] for step in rollout(env, 1, make_agent(row.agent, env))], axis=0)
        found = [row.columns[name][1] for name in ("score", "fifth_percentile", "sum_rate")]
        assert found == pytest.approx([np.log(rate).mean(), np.percentile(rate, 5), rate.sum()])


def test_the_shipped_policy_needs_only_its_own_cell_and_plays_19():
    cells = parallel_env(n_cells=19, episode_slots=3)
    agent, (observations, _) = make_agent("pretrained", cells), cells.reset(seed=0)
    while cells.agents:
        actions = {name: agent.predict(each)[0] for name, each in observations.items()}
        assert (np.concatenate(list(actions.values())) == agent.predict(cells.state())[0]).all()
        observations, *_ = cells.step(actions)


@pytest.mark.parametrize(
    "arguments",
    [
        {},
        {"policy": "mlp"},
        {"algo": "sac"},
        {"keywords": SMALL | {"power_control": "agent"}},
        {"env": "NomaDeadline-v0", "keywords": SMALL | {"n_cells": 7}},
    ],
)
def test_one_policy_trains_for_all_cells(arguments, tmp_path):
    arguments = {"env": NETWORK, "keywords": SMALL, "hyper": QUICK, "eval_episodes": 2, **arguments}
    run = train(**arguments, timesteps=224, out=tmp_path / "run")
    results = evaluate([run], episodes=2)
    env = gymnasium.make(results.scenario.env, **results.scenario.keywords)
    expected = sum(step[1] for step in rollout(env, 1, make_agent(run, env)))
    assert results.rows[0].columns["return"][1] == pytest.approx(expected)
    assert evaluate([run], keywords={"n_cells": 19}, episodes=1).rows[0].columns["sum_rate"] > 0
    with pytest.raises(ValueError, match="controls a network's cells"):
        evaluate([run], keywords={"n_cells": 1})


def test_one_model_for_the_whole_network():
    model = PPO("MlpPolicy", NomaVecEnv(NETWORK, 2, **SMALL), n_steps=4, batch_size=8).learn(8)
    env, total = gymnasium.make(NETWORK, **SMALL), 0.0
    observation, _ = env.reset(seed=0)
    for _ in range(4):
        observation, reward, *_ = env.step(model.predict(observation, deterministic=True)[0])
        total += reward
    assert evaluate([model], NETWORK, keywords=SMALL, episodes=2).rows[0].columns["return"][
        0
    ] == pytest.approx(total)


def test_an_agent_may_not_peek_at_the_gains_undeclared():
    class Peeking:
        def __init__(self, env):
            self.env = env

        def predict(self, observation):
            return self.env.unwrapped.network_gain, None

    with pytest.raises(ValueError, match="reads_true_state"):
        evaluate([Peeking], NETWORK, keywords=SMALL)
    with pytest.raises(ValueError, match="runs only in networks"):
        make_agent("pricing", gymnasium.make("NomaPF-v0"))
