"""Training changes nothing in its caller's process, and the caller's process nothing in it."""

import random
import threading
from pathlib import Path

import gymnasium
import numpy as np
import pytest
import torch
from helpers import read_csv
from stable_baselines3 import PPO
from stable_baselines3.common.callbacks import CheckpointCallback
from stable_baselines3.common.vec_env import VecNormalize

import noma_gym
from noma_agents import NomaVecEnv, evaluate, make_agent, train
from noma_agents.policies.weights import read_weights
from noma_gym import InputError
from noma_gym.tasks import WeightedSumRate

pytestmark = pytest.mark.usefixtures("unsaved_figures", "workdir")

SMALL = {"n_users": 3, "n_subcarriers": 2, "episode_slots": 2}
QUICK = {"n_envs": 8, "n_steps": 2, "batch_size": 16, "validation_episodes": 2, "width": 8}


def trained(out, env=None, **changes):
    options = {"policy": "equivariant", "hyper": QUICK, "timesteps": 64, "eval_episodes": 0, "verbose": False}
    return train(env, keywords=SMALL, out=out, **options | changes)


def weights(run):
    return [
        each.tolist()
        for each in torch.load(run / "checkpoint.pt")["learner"]["parameters"]["policy"].values()
    ]


def test_the_global_generators_go_on_as_if_nothing_had_trained():
    def draws(work):
        random.seed(1), np.random.seed(1), torch.manual_seed(1)  # noqa: NPY002
        work()
        return random.random(), np.random.random(), torch.rand(1).item()  # noqa: NPY002

    hyper = QUICK | {"clip_range": 0.1}  # with an argument of its own, the model is also built on trial
    assert draws(lambda: trained("run", hyper=hyper, eval_episodes=2)) == draws(lambda: None)


@pytest.mark.slow
def test_loading_in_another_thread_does_not_change_a_run():
    alone, done, loads = trained("alone", timesteps=320), threading.Event(), []

    def load():
        while not done.wait(0.002):
            loads.append(make_agent(alone, gymnasium.make("NomaWSR-v0", **SMALL)))

    (thread := threading.Thread(target=load)).start()
    try:
        beside = trained("beside", timesteps=320)
    finally:
        done.set()
        thread.join()
    assert len(loads) > 3 and weights(beside) == weights(alone)


@pytest.mark.parametrize("policy", ["set", "equivariant", "mlp"])
def test_a_default_of_float64_changes_nothing(policy):
    hyper = {name: value for name, value in QUICK.items() if name != "width"}

    def scores(out):
        run = trained(out, policy=policy, hyper=hyper)
        assert all(each.dtype != np.float64 for each in read_weights(run / "best.npz").arrays.values())
        return weights(run), evaluate([run], episodes=2).rows[0].columns["score"].tolist()

    usual = scores("usual")
    torch.set_default_dtype(torch.float64)
    try:
        assert scores("double") == usual and torch.get_default_dtype() == torch.float64
    finally:
        torch.set_default_dtype(torch.float32)


def test_a_log_that_cannot_be_replaced_does_not_stop_training(monkeypatch):
    replace = Path.replace

    def as_on_windows(path, target):
        if Path(target).name == "progress.csv":
            raise PermissionError(13, "Access is denied")
        return replace(path, target)

    with monkeypatch.context() as patch, pytest.warns(UserWarning, match=r"progress\.csv cannot be written"):
        patch.setattr(Path, "replace", as_on_windows)
        run = trained("run")
    train(resume=run, verbose=False)
    assert [row["timesteps"] for row in read_csv(run / "progress.csv")] == ["0", "16", "32", "48", "64"]


class OwnScore(WeightedSumRate):
    def summarise(self, totals):
        return {"score": totals["rate"].min(1)}


@pytest.mark.parametrize(
    ("env", "is_logged"), [("NomaWSR-v0", True), ("NomaPF-v0", False), ("Own-v0", False)]
)
def test_the_share_of_the_optimum_is_logged_only_where_that_is_the_ceiling(env, is_logged):
    noma_gym.register_task("Own-v0", OwnScore)
    run = trained("run", env, timesteps=0)
    del gymnasium.registry["Own-v0"]
    assert ("share_of_optimum" in read_csv(run / "progress.csv")[0]) == is_logged


def test_the_first_line_names_the_policy(capsys):
    trained("run", timesteps=0, verbose=True)
    assert capsys.readouterr().out.startswith("Training the equivariant policy with ppo on NomaWSR-v0")


def test_each_checkpoint_of_the_stock_callback_gets_its_own_statistics():
    def score(agent):
        return (
            evaluate({"a": agent}, keywords=SMALL, episodes=4, unpickle=True).rows[0].columns["score"].mean()
        )

    model = PPO(
        "MlpPolicy", VecNormalize(NomaVecEnv("NomaWSR-v0", 2, **SMALL)), n_steps=4, batch_size=8, seed=0
    )
    model.learn(16, callback=CheckpointCallback(4, "saved", "mine", save_vecnormalize=True))
    own = VecNormalize.load("saved/mine_vecnormalize_8_steps.pkl", NomaVecEnv("NomaWSR-v0", 2, **SMALL))
    assert score("saved/mine_8_steps.zip") == score((PPO.load("saved/mine_8_steps.zip"), own))
    Path("saved/mine_vecnormalize_8_steps.pkl").unlink()  # the one that is left belongs to another checkpoint
    with pytest.raises(InputError, match="0 files of VecNormalize statistics"):
        score("saved/mine_8_steps.zip")


def test_an_archive_of_a_compiled_policy_opens():
    model = PPO("MlpPolicy", env := gymnasium.make("NomaWSR-v0", **SMALL), seed=0)
    observation, _ = env.reset(seed=0)
    right = model.predict(observation, deterministic=True)[0].tolist()
    model.policy.mlp_extractor = torch.compile(model.policy.mlp_extractor, backend="eager")
    model.save("compiled.zip")
    assert make_agent("compiled.zip", env, unpickle=True).predict(observation)[0].tolist() == right


def test_a_module_with_its_own_predict_is_evaluated_without_dropout():
    class Mine(torch.nn.Dropout):
        def predict(self, observation):
            modes.append(self.training)
            return [0, 1, 0, 1], None

    modes, mine = [], Mine()
    evaluate([mine], keywords=SMALL, episodes=1)
    assert modes == [False, False] and mine.training
