"""train.py, with the real libraries."""

import json
import pickle
import shutil

import gymnasium
import numpy as np
import pytest
import torch
from helpers import ALL_IDS, QUICK, SMALL, python, read_csv, rollout
from stable_baselines3 import PPO
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from noma_agents import load_results, make_agent
from noma_agents.cli import evaluate, train
from noma_agents.training import trainer
from noma_agents.utils import seeds
from noma_gym.envs import vector

pytestmark = pytest.mark.slow


def run(out, extra="", steps=64):
    train.main(f"{SMALL} {QUICK} --timesteps {steps} --eval-episodes 0 --out {out} {extra}".split())
    return out


def parameters(folder):
    stored = torch.load(folder / "checkpoint.pt", weights_only=True)["learner"]["parameters"]["policy"]
    return torch.cat([each.flatten() for each in stored.values()])


def log(folder):
    return read_csv(folder / "progress.csv")


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    out = tmp_path_factory.mktemp("runs") / "run"
    train.main(f"--timesteps 2e4 --eval-episodes 30 --out {out}".split())
    return out


def test_a_short_default_run_passes_greedy(finished):
    shares = {
        row.agent: row.columns["share_of_optimum"].mean()
        for row in load_results(finished / "evaluation").rows
    }
    assert shares["greedy"] < shares["ppo set, seed 0"] < shares["jspa"] <= shares["optimal"] + 1e-9


def test_the_folder_is_complete(finished):
    stored = json.loads((finished / "run.json").read_text())
    assert stored["format_version"] == 1 and torch.__version__.startswith(stored["versions"]["torch"])
    assert stored["config"]["recipe"]["learning_rate"] > 0
    board = EventAccumulator(str(finished)).Reload().Scalars("validation/share_of_optimum")
    assert [each.value for each in board] == pytest.approx(
        [float(r["share_of_optimum"]) for r in log(finished)]
    )
    assert (finished / "learning_curve.png").read_bytes().startswith(b"\x89PNG")


def test_weights_load_without_unpickling(finished, monkeypatch):
    env = gymnasium.make("NomaWSR-v0", n_users=13, n_subcarriers=4)
    rollout(env, 0, make_agent("greedy", env))  # Numba unpickles its own cache
    for name in ("load", "loads", "Unpickler"):
        monkeypatch.setattr(pickle, name, None)
    assert make_agent(finished, env).predict(env.reset(seed=0)[0])[0] in env.action_space


def test_the_model_loads_in_another_folder_and_process(finished, tmp_path):
    shutil.copy(finished / "model.zip", tmp_path)
    observation = gymnasium.make("NomaWSR-v0").reset(seed=0)[0]
    code = (
        "from stable_baselines3 import PPO; model = PPO.load('model.zip'); import gymnasium\n"
        "env = gymnasium.make('noma_gym:NomaWSR-v0')\n"
        "print(model.predict(env.reset(seed=0)[0], deterministic=True)[0].tolist())"
    )
    expected = PPO.load(finished / "model.zip").predict(observation, deterministic=True)[0]
    assert json.loads(python(code, cwd=tmp_path)) == expected.tolist()


def test_the_set_policy_does_not_care_how_users_are_numbered(finished):
    env = gymnasium.make("NomaWSR-v0")
    agent, table = make_agent(finished, env), env.reset(seed=0)[0].reshape(10, 11)
    order = np.random.default_rng(0).permutation(10)
    assert (
        np.append(order, 10)[agent.predict(table[order].ravel())[0]] == agent.predict(table.ravel())[0]
    ).all()


@pytest.mark.parametrize(
    ("extra", "steps"),
    [
        *((f"--env {env_id}", 64) for env_id in ALL_IDS),
        ("--policy mlp", 64),
        ("--env NomaDeadline-v0 --set power_control=weighted", 64),
        ("--env NomaPF-v0 --hyper form=pairs", 64),
        ("--algo a2c", 64),
        ("--algo sac", 1_088),
        ("--algo td3", 1_088),
        ("--algo ddpg --set power_control=agent", 1_088),
        ("--algo sac --set power_control=agent", 1_088),
        ("--env NomaPF-v0 --set power_control=agent", 64),
        ("--algo dqn", 1_280),
        ("--algo maskable-ppo", 256),
    ],
)
@pytest.mark.usefixtures("unsaved_figures")
def test_each_learner_trains_resumes_exactly_and_is_evaluated(extra, steps, tmp_path, monkeypatch):
    whole = run(tmp_path / "whole", extra, steps)
    real, calls = trainer.train, iter(range(10**6))
    with monkeypatch.context() as patch:  # stop one round before the end
        rounds = steps // (128 if "dqn" in extra or "mask" in extra else 32)
        patch.setattr(
            trainer, "train", lambda f, s, _, *rest: real(f, s, lambda: next(calls) == rounds - 1, *rest)
        )
        broken = run(tmp_path / "broken", extra, steps)
    assert not torch.equal(parameters(broken), parameters(whole))
    train.main(f"--resume {broken} --eval-episodes 0".split())
    assert torch.equal(parameters(broken), parameters(whole))
    assert [row["score"] for row in log(broken)] == [row["score"] for row in log(whole)]

    evaluate.main(f"--agents {whole} --episodes 3 --out {tmp_path / 'report'}".split())
    results = load_results(tmp_path / "report")
    env = gymnasium.make(results.scenario.env, **results.scenario.keywords)
    expected = sum(step[1] for step in rollout(env, 2, make_agent(whole, env)))
    assert results.rows[0].columns["return"][2] == pytest.approx(expected)


def test_seeds_differ_and_do_not_depend_on_where_they_run(tmp_path):
    several = run(tmp_path / "several", "--seeds 0 1 --jobs 2")
    assert torch.equal(parameters(several / "seed-1"), parameters(run(tmp_path / "one", "--seed 1")))
    assert not torch.equal(parameters(several / "seed-0"), parameters(several / "seed-1"))


def test_training_never_sees_an_evaluation_seed(tmp_path, monkeypatch):
    seen, own = [], vector.NomaVectorEnv._seeds
    monkeypatch.setattr(
        vector.NomaVectorEnv, "_seeds", lambda *given: seen.extend(own(*given)) or own(*given)
    )
    run(tmp_path / "run", "--policy mlp")
    assert seen
    assert min(seen) >= seeds.EVALUATION_END


def test_runs_never_overwrite_each_other(workdir, refused):
    for _ in range(2):
        train.main(f"{SMALL} {QUICK} --timesteps 32 --eval-episodes 0".split())
    first, _ = sorted((workdir / "runs").iterdir())
    assert "is in use" in refused(train.main, f"--out {first}")


def test_a_run_that_does_not_fit_says_what_differs(tmp_path, finished):
    mlp = run(tmp_path / "mlp", "--policy mlp")
    with pytest.raises(ValueError, match="n_users is 10 here but was 3 in training; n_subcarriers is 10"):
        make_agent(mlp, gymnasium.make("NomaWSR-v0"))
    with pytest.raises(ValueError, match="task is FairFrame here but was WeightedSumRate"):
        make_agent(finished, gymnasium.make("NomaPF-v0"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--env NomaWRS-v0", "Did you mean 'NomaWSR-v0'"),
        ("--env CartPole-v1", "NomaDeadline-v0"),
        ("--set n_user=3", "Did you mean 'n_users'"),
        ("--set n_users", "KEY=VALUE"),
        ("--set n_users=many", "n_users='many'"),
        ("--set channels=absent.npy", "does not exist"),
        ("--algo td4", "maskable-ppo"),
        ("--algo sac --policy set", "--policy mlp"),
        ("--timesteps -1", "timesteps=-1"),
        ("--device cuda:99 --policy mlp", "device='cuda:99' is not available here"),
        ("--device cuda:99", "The set policy runs compiled code on the CPU"),
        ("--device abacus --policy mlp", "device='abacus' names no device"),
        ("--hyper form=tree", "shortlist"),
        ("--hyper form=utility in_turn=True", "in_turn"),
        ("--hyper drop_weight=0.5", "has none"),
        ("--set power_control=weighted --algo sac", "Use ppo"),
        ("--sweep n_users=3,0", "n_users=0"),
        ("--sweep n_users=3,4 --set n_users=3", "both --set and --sweep"),
        ("--sweep total_power=1,2 --eval-set total_power_dbm=3", "is swept"),
        ("--seed -1", "seed=-1"),
        ("--seeds 1 1", "twice"),
        ("--hyper lr=1", "learning_rate"),
        ("--hyper n_envs=1000000", "over the limit"),
        ("--jobs 0", "jobs=0"),
        ("--resume nowhere", "missing"),
    ],
)
def test_mistakes_are_explained_before_anything_is_made(arguments, message, workdir, refused):
    assert message in refused(train.main, arguments)
    assert not list(workdir.iterdir())
