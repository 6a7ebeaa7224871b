"""A stored run of each class of policy, and one of a task from a notebook, still opens and decides alike.

Commit 487dbdb wrote the folders in data/format-1/policies, and they are never written again. Each has the
decisions that its best weights and its model.zip gave then.
"""

import json
import shutil
import sys

import gymnasium
import numpy as np
import pytest
from helpers import DATA, read_csv
from stable_baselines3 import PPO

from noma_agents import make_agent, train
from noma_gym import register_task

CLASSES = {
    "pairs": "SetPolicy",
    "shortlist": "ShortlistPolicy",
    "utility": "UtilityPolicy",
    "weighting": "WeightingPolicy",
    "levels": "LevelPolicy",
}


def opened(name, folder):
    """The copied run, its stored decisions, and its model.zip, which must still give its own."""
    run = shutil.copytree(DATA / "format-1" / "policies" / name, folder / name)
    stored, model = json.loads((run / "decisions.json").read_text()), PPO.load(run / "model.zip")
    rows = np.array(stored["observations"], np.float32).reshape(-1, *model.observation_space.shape)
    assert model.predict(rows, deterministic=True)[0].tolist() == stored["model"]
    return run, stored, model


def check_plays_and_resumes(run, stored):
    config = json.loads((run / "run.json").read_text())["config"]
    agent = make_agent(run, gymnasium.make(config["env"], **config["keywords"]))
    assert agent.predict(np.array(stored["observations"]))[0].tolist() == stored["best"]
    before = read_csv(run / "progress.csv")
    train(resume=run, timesteps=int(before[-1]["timesteps"]) + 1, verbose=False)
    after = read_csv(run / "progress.csv")
    assert after[: len(before)] == before and len(after) > len(before)


@pytest.mark.slow
@pytest.mark.parametrize("name", CLASSES)
def test_a_run_of_each_policy_opens_plays_and_resumes(name, tmp_path, unsaved_figures):
    run, stored, model = opened(name, tmp_path)
    assert type(model.policy).__name__ == CLASSES[name]
    check_plays_and_resumes(run, stored)


@pytest.mark.slow
@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="the task is stored as Python 3.11's bytecode")
def test_a_run_of_a_notebooks_task_brings_that_task_along(tmp_path, unsaved_figures):
    run, stored, model = opened("notebook", tmp_path)
    register_task("Narrow-v0", model.policy.design["task"])
    check_plays_and_resumes(run, stored)
    del gymnasium.registry["Narrow-v0"]
