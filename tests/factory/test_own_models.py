"""Users' own models and agents in `evaluate`, each against a plain loop."""

import gymnasium
import numpy as np
import pytest
from helpers import SMALL, python
from sb3_contrib import ARS, QRDQN, TQC, MaskablePPO, RecurrentPPO
from stable_baselines3 import A2C, DDPG, DQN, PPO, SAC
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize
from torch import nn

from noma_agents import Agent, NomaVecEnv, evaluate, load_results, make_agent, train
from noma_agents.cli import evaluate as evaluate_command
from noma_agents.cli import train as train_command
from noma_gym.solvers import optimal
from noma_gym.wrappers import DictObservation, ScoreAction, SequentialAction

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("unsaved_figures")]

TINY = {"n_users": 3, "n_subcarriers": 2, "episode_slots": 4}
QUICK = {"n_envs": 8, "n_steps": 4, "batch_size": 16, "validation_episodes": 4}


def tiny(*wrappers, **keywords):
    env = gymnasium.make("NomaWSR-v0", **TINY, **keywords)
    for wrapper in wrappers:
        env = wrapper(env)
    return env


def by_hand(env, model, normalise=lambda observation: observation, episodes=3):
    returns = []
    for seed in range(episodes):
        observation, state, total, done, start = env.reset(seed=seed)[0], None, 0.0, False, True
        while not done:
            masks = {"action_masks": env.action_masks()} if isinstance(model, MaskablePPO) else {}
            action, state = model.predict(normalise(observation), state, np.array([start]), True, **masks)
            observation, reward, terminated, truncated, _ = env.step(action)
            total, done, start = total + reward, terminated or truncated, False
        returns.append(total)
    return pytest.approx(returns, rel=1e-6)


def returns_of(agent, keywords=TINY, **arguments):
    return (
        evaluate([agent], "NomaWSR-v0", keywords=keywords, episodes=3, **arguments).rows[0].columns["return"]
    )


@pytest.mark.parametrize(
    ("algorithm", "policy", "wrappers"),
    [
        (PPO, "MlpPolicy", ()),
        (A2C, "MultiInputPolicy", (DictObservation,)),
        (SAC, "MlpPolicy", (ScoreAction,)),
        (DDPG, "MultiInputPolicy", (ScoreAction, DictObservation)),
        (TQC, "MlpPolicy", (ScoreAction,)),
        (ARS, "MlpPolicy", (ScoreAction,)),
        (DQN, "MlpPolicy", (SequentialAction,)),
        (QRDQN, "MlpPolicy", (SequentialAction,)),
        (MaskablePPO, "MlpPolicy", (SequentialAction,)),
        (RecurrentPPO, "MlpLstmPolicy", ()),
        (RecurrentPPO, "MlpLstmPolicy", (SequentialAction,)),
    ],
)
def test_any_model_is_played_as_it_learned(algorithm, policy, wrappers, tmp_path):
    model = algorithm(
        policy,
        tiny(*wrappers),
        seed=0,
        **{"buffer_size": 10} if hasattr(algorithm, "load_replay_buffer") else {},
    )
    for weights in model.policy.parameters():  # so that decisions depend on the observation and the memory
        nn.init.normal_(weights, std=0.3)
    model.save(tmp_path / "model.zip")
    expected = by_hand(tiny(*wrappers), model)
    assert returns_of(model) == expected
    assert returns_of(tmp_path / "model.zip", unpickle=True) == expected


def test_a_model_that_chose_powers_is_told_from_one_that_gave_scores():
    model = SAC("MlpPolicy", tiny(power_control="agent"), seed=0, buffer_size=10)
    assert returns_of(model) == by_hand(tiny(power_control="agent"), model)
    scoring = SAC("MlpPolicy", tiny(ScoreAction), seed=0, buffer_size=10)
    assert returns_of(scoring, TINY | {"power_control": "agent"}) == by_hand(tiny(ScoreAction), scoring)


@pytest.mark.parametrize(
    ("policy", "wrappers"), [("MlpPolicy", ()), ("MultiInputPolicy", (DictObservation,))]
)
def test_normalisation_comes_along_or_is_asked_for(policy, wrappers, tmp_path):
    envs = VecNormalize(DummyVecEnv([lambda: tiny(*wrappers)]))
    model = PPO(policy, envs, n_steps=32, batch_size=32, seed=0).learn(32)
    expected = by_hand(tiny(*wrappers), model, envs.normalize_obs)
    assert returns_of(model) == expected != returns_of(model.policy)
    model.save(path := tmp_path / "model.zip")
    for agent in (path, PPO.load(path)):
        with pytest.raises(ValueError, match=r"normalised observations.*VecNormalize"):
            returns_of(agent, unpickle=True)
    with pytest.warns(UserWarning, match="learned behind VecNormalize"):
        returns_of(PPO.load(path, tiny(*wrappers)))
    envs.save(tmp_path / "statistics.pkl")
    assert returns_of(path, unpickle=True) == expected
    assert returns_of((PPO.load(path), envs)) == expected


def test_a_model_of_another_size_says_so():
    with pytest.raises(ValueError, match=r"takes a Box \(9,\).*has a Box \(110,\)"):
        evaluate([PPO("MlpPolicy", tiny())])


def test_an_archive_is_opened_only_under_its_flag(workdir, refused):
    run = train(keywords=TINY, hyper=QUICK, timesteps=32, eval_episodes=0, out="run")
    message = refused(evaluate_command.main, f"{SMALL} --agents run/model.zip")
    assert "Stable-Baselines3 model" in message and "--unpickle" in message and "damaged" not in message
    with pytest.raises(ValueError, match="unpickle=True"):
        make_agent(run / "model.zip", tiny())
    evaluate_command.main(f"{SMALL} --agents mine=run/model.zip --unpickle --episodes 3 --out out".split())
    (row,) = load_results("out").rows
    assert row.agent == "mine" and row.columns["return"] == by_hand(tiny(), PPO.load("run/model.zip"))
    PPO.load("run/model.zip", NomaVecEnv("NomaWSR-v0", 3, **TINY)).learn(12)


class Heaviest(Agent):
    def decide(self, observations, deterministic):
        heaviest = np.argsort(-self.layout.decode(observations)[1])[:, : self.layout.max_multiplexed]
        return np.tile(heaviest, self.layout.n_subcarriers)


class MadeFromEnv(Heaviest):
    def __init__(self, env):
        super().__init__(env.unwrapped.layout)


class Peeking:
    def __init__(self, env):
        self.env = env
        env.reset(seed=0)

    def predict(self, observation, state=None, episode_start=None, deterministic=True):
        power = optimal(self.env.unwrapped.problem).power
        return np.argsort(-power.T)[:, :2].ravel(), None


class Declared(Peeking):
    reads_true_state = True


@pytest.mark.parametrize(
    "agent",
    [
        Heaviest,
        MadeFromEnv,
        f"{__name__}:Heaviest",
        lambda env: Heaviest(env.unwrapped.layout),
        make_agent(Heaviest, tiny(total_power=9)),
    ],
)
def test_an_agent_may_be_given_in_any_form(agent):
    env = tiny()
    assert returns_of(agent) == by_hand(env, Heaviest(env.unwrapped.layout))


def test_an_agent_reads_the_true_state_only_if_it_says_so(tmp_path):
    for agent in (Peeking, Peeking(tiny()), lambda env: env.unwrapped.problem):
        with pytest.raises(ValueError, match="reads_true_state = True"):
            returns_of(agent)
    evaluate([Declared, Declared(tiny()), "optimal"], keywords=TINY, episodes=3, out=tmp_path / "out")
    rows = load_results(tmp_path / "out").rows
    assert [row.reads_true_state for row in rows] == [True, True, False]
    env = tiny()
    expected = by_hand(env, Declared(env))
    assert all(row.columns["return"] == expected for row in rows)
    assert "Declared (true state)" in (tmp_path / "out" / "comparison.md").read_text()


def test_results_in_python(workdir):
    sweep = {"total_power_dbm": np.array([10, 20])}
    results = evaluate({"best": "optimal", "mine": Heaviest}, keywords=TINY, episodes=3, seed=5, sweep=sweep)
    assert not list(workdir.iterdir())
    frame = results.to_frame()
    assert frame[["total_power_dbm", "agent", "seed"]].values.tolist()[2:4] == [
        [10, "best", 7],
        [10, "mine", 5],
    ]
    means = frame[frame.agent == "best"].groupby("total_power_dbm").sum_rate.mean()
    assert results.plot(metric="sum_rate").axes[0].lines[0].get_ydata() == pytest.approx(means.values / 1e6)
    with pytest.raises(ValueError, match="Did you mean 'sum_rate'"):
        results.plot("sumrate")


class Narrow(ActorCriticPolicy):
    def __init__(self, *arguments, **keywords):
        super().__init__(*arguments, **keywords | {"net_arch": [5]})


def test_a_users_policy_and_the_algorithms_own_arguments(tmp_path):
    hyper = QUICK | {"clip_range": 0.05, "policy_kwargs": {"activation_fn": nn.ELU}}
    run = train(
        keywords=TINY, policy=Narrow, hyper=hyper, timesteps=32, eval_episodes=2, out=tmp_path / "run"
    )
    train(resume=run, policy=Narrow, hyper=hyper, timesteps=64)
    model, agent = PPO.load(run / "model.zip"), make_agent(run, tiny())
    assert (model.clip_range(1), model.num_timesteps, model.learning_rate) == (0.05, 64, 2e-3)
    for policy in (model.policy, agent.policy):
        assert type(policy) is Narrow and isinstance(policy.mlp_extractor.policy_net[1], nn.ELU)
    assert returns_of(run) == by_hand(tiny(), agent.policy)


def test_a_hyperparameter_takes_effect_or_is_said_not_to(tmp_path):
    hyper = QUICK | {"ent_coef": 0.3, "tau": 0.1, "n_epochs": 2}
    with pytest.warns(UserWarning, match="n_epochs does nothing in sac"):
        run = train(
            keywords=TINY, algo="sac", hyper=hyper, timesteps=32, eval_episodes=0, out=tmp_path / "run"
        )
    model = SAC.load(run / "model.zip")
    assert (model.ent_coef, model.tau) == (0.3, 0.1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--hyper clip_rang=0.1", "Did you mean 'clip_range'"),
        ("--hyper clip_range=wide", "clip_range='wide' is not allowed"),
        ("--hyper seed=3", "--seed"),
        ("--hyper policy_kwargs={'net_arch':[4]}", "does nothing to the set policy"),
        ("--policy json:dumps", "no Stable-Baselines3 policy"),
        (f"--algo sac --policy {__name__}:Narrow", "cannot be built"),
        ("--algo dqn --set power_control=agent", "cannot give the action"),
    ],
)
def test_mistakes_are_explained_before_anything_is_made(arguments, message, workdir, refused):
    assert message in refused(train_command.main, arguments)
    assert not list(workdir.iterdir())


def test_classes_from_a_notebook_reach_the_workers(tmp_path):
    code = f"""
import gymnasium, numpy as np, noma_gym
from noma_agents import Agent, evaluate, train
from noma_gym.power import PowerRule
from stable_baselines3.common.policies import ActorCriticPolicy
class Mine(noma_gym.tasks.WeightedSumRate): pass
class Policy(ActorCriticPolicy): pass
class Even(PowerRule):
    def powers(self, slot): return slot.selection / 4
class First(Agent):
    def decide(self, observations, deterministic): return np.zeros((len(observations), 4), int)
noma_gym.register_task("Mine-v0", Mine)
keywords = {TINY} | dict(power_control=Even, channels=np.full((5, 2), 1e-10))
run = train("Mine-v0", keywords=keywords, policy=Policy, hyper={QUICK}, timesteps=32, seeds=[1], jobs=2,
            eval_episodes=0, verbose=False)
here, there = (evaluate([run, First], episodes=2, jobs=jobs).to_frame().score for jobs in (1, 2))
print(len(here), here.equals(there))
"""
    assert python(code, cwd=tmp_path) == "4 True\n"
