"""Classes from a notebook reach a worker by an explicit call, and not by being unpickled."""

import subprocess
import sys

import cloudpickle
import pytest

from noma_agents.scenario.scenario import Scenario
from noma_agents.scenario.worker_setup import Definitions
from noma_gym import InputError
from noma_gym.power import POWER_RULES, Ftpc
from noma_gym.utils.class_names import Named, resolve

NOTEBOOK = """
import torch
from stable_baselines3.common.policies import ActorCriticPolicy
import noma_agents.evaluation.style
from noma_agents import evaluate, train
from noma_gym import register_task
from noma_gym.power import POWER_RULES, Ftpc
from noma_gym.tasks import WeightedSumRate

class Task(WeightedSumRate): pass
class Rule(Ftpc): pass
class Policy(ActorCriticPolicy): pass
class Activation(torch.nn.Tanh): pass

noma_agents.evaluation.style.save = lambda figure, path: None
register_task("Mine-v0", Task, n_users=3, n_subcarriers=2, episode_slots=2)
POWER_RULES["mine"] = Rule
hyper = {"n_envs": 4, "n_steps": 2, "validation_episodes": 1, "policy_kwargs": {"activation_fn": Activation}}
run = train(
    "Mine-v0", keywords={"power_control": Rule}, policy=Policy, hyper=hyper,
    timesteps=8, eval_episodes=0, jobs=2,
)
for rule, agents in ("__main__:Rule", [run]), ("mine", ["greedy"]):
    here, there = (
        evaluate(agents, "Mine-v0", keywords={"power_control": rule}, episodes=2, jobs=jobs).rows[0]
        for jobs in (1, 2)
    )
    assert here.columns["score"].tolist() == there.columns["score"].tolist()
"""


def test_only_installing_makes_names_known(monkeypatch):
    class Rule(Ftpc):
        pass

    scenario = Scenario("NomaWSR-v0", {"power_control": Named(Rule)})
    monkeypatch.setitem(POWER_RULES, "mine", Rule)
    job, name = cloudpickle.dumps((Definitions.of(scenario), scenario)), str(Named(Rule))
    del POWER_RULES["mine"]
    needed, _ = cloudpickle.loads(job)
    assert "mine" not in POWER_RULES
    with pytest.raises(InputError, match="cannot be imported"):
        resolve(name)
    assert needed.install_and_call(resolve, name) is POWER_RULES["mine"] is Rule


@pytest.mark.slow
def test_a_notebooks_classes_train_and_play_on_workers(workdir):
    done = subprocess.run([sys.executable, "-c", NOTEBOOK], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
