"""Keywords that are drawn afresh for each training episode."""

import json
import shutil

import numpy as np
import pytest
import torch
from helpers import QUICK, SMALL
from noma_agents import train
from noma_agents.cli import train as command
from noma_agents.environments.scenario import Scenario
from noma_agents.training import trainer
from noma_agents.training.config import RunConfig
from noma_agents.training.variation import drawn
from noma_agents.utils.seeds import TRAINING_START

from noma_gym import InputError
from noma_gym.envs import NomaVectorEnv

pytestmark = pytest.mark.usefixtures("unsaved_figures")

VARY = "--vary total_power_dbm=0:40 n_users=2:5 episode_slots=2,6"


def run(out, extra, steps=480):
    command.main(f"{SMALL} {QUICK} group=4 --timesteps {steps} --eval-episodes 0 --out {out} {extra}".split())
    return out


def weights(folder):
    return torch.load(folder / "checkpoint.pt", weights_only=True)["learner"]["parameters"]["policy"]


@pytest.fixture
def episodes(monkeypatch):
    """The settings and seeds of each batch that begins with training seeds."""
    begun, reset = [], NomaVectorEnv.reset

    def noting(self, *, seed=None, options=None):
        if isinstance(seed, list) and (seed[0] or 0) >= TRAINING_START:
            begun.append((self.settings, seed))
        return reset(self, seed=seed, options=options)

    monkeypatch.setattr(NomaVectorEnv, "reset", noting)
    return begun


@pytest.mark.slow
@pytest.mark.parametrize("policy", ["set", "equivariant"])
def test_each_episode_has_its_own_draw_which_its_group_shares(tmp_path, episodes, policy):
    folder = run(tmp_path / "run", f"{VARY} --policy {policy}", 960)
    powers = [settings.total_power_dbm for settings, _ in episodes]
    assert len(set(powers)) == len(powers) > 50 and 0 <= min(powers) < 5 and 35 < max(powers) <= 40
    assert {settings.n_users for settings, _ in episodes} == {2, 3, 4, 5}
    assert {settings.episode_slots for settings, _ in episodes} == {2, 6}
    assert all(seeds == seeds[:1] * 4 for _, seeds in episodes)
    assert len({seeds[0] for _, seeds in episodes}) == len(episodes)
    with np.load(folder / "best.npz") as kept:
        assert all(np.array_equal(kept[name], last) for name, last in weights(folder).items())


@pytest.mark.slow
def test_a_resumed_run_equals_one_that_never_stopped(tmp_path):
    whole = run(tmp_path / "whole", f"{VARY} --policy equivariant")
    (parts := tmp_path / "parts").mkdir()
    shutil.copy(whole / "run.json", parts)
    answers = iter([False, False, True])
    assert not trainer.train(parts, should_stop=lambda: next(answers)).finished
    command.main(f"--resume {parts} {VARY}".split())
    torch.testing.assert_close(weights(parts), weights(whole), rtol=0, atol=0)
    with pytest.raises(InputError, match="`vary` cannot go with `resume`"):
        train(resume=parts, vary={"n_users": (2, 6)})


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*does nothing")
@pytest.mark.parametrize(
    "extra", ["--algo sac", "--algo maskable-ppo", "--env NomaNetwork-v0", "--env NomaDeadline-v0"]
)
def test_it_goes_with_other_algorithms_and_tasks(tmp_path, extra):
    folder = run(tmp_path / "run", f"--vary cell_radius=100,400 {extra}", 64)
    assert json.loads((folder / "run.json").read_text())["config"]["vary"] == {
        "cell_radius": {"among": [100, 400]}
    }


@pytest.mark.parametrize(
    "law", [3, {}, {"among": []}, {"between": [1, 2]}, {"between": [2, 1], "whole": False}]
)
def test_a_damaged_entry_is_named(tmp_path, law):
    stored = RunConfig.with_defaults(Scenario("NomaWSR-v0")).stored() | {"vary": {"speed": law}}
    with pytest.raises(InputError, match=r"run\.json.*for speed"):
        RunConfig.from_stored({"config": stored}, tmp_path / "run.json")


def test_draws_are_uniform():
    vary = {"a": {"among": ["x", "x", "y"]}, "b": {"between": [1, 3], "whole": True}}
    generator = np.random.default_rng(0)
    draws = [drawn(vary, generator) for _ in range(3_000)]
    assert sum(each["a"] == "y" for each in draws) == pytest.approx(1_000, rel=0.1)
    assert np.bincount([each["b"] for each in draws]) == pytest.approx([0, 1_000, 1_000, 1_000], rel=0.1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"vary": {"n_user": (2, 4)}}, "n_users"),
        ({"vary": {"speed": 3}}, "no range and no list"),
        ({"vary": {"speed": (1, 2, 3)}}, "no range and no list"),
        ({"vary": {"speed": []}}, "no range and no list"),
        ({"vary": {"speed": (5, 1)}}, "Swap its ends"),
        ({"vary": {"speed": (1, float("inf"))}}, "speed"),
        ({"vary": {"n_users": (2, 4.5)}}, "n_users"),
        ({"vary": {"speed": [1, -1]}}, "can draw {'speed': -1}"),
        ({"vary": {"max_multiplexed": (1, 2)}}, "changes max_multiplexed"),
        ({"vary": {"power_control": ["mcpc", "agent"]}}, "changes the action"),
        ({"vary": {"deadline_slots": [3, 5]}, "env": "NomaDeadline-v0"}, "changes the number of features"),
        ({"vary": {"n_users": [3, 5]}, "policy": "mlp"}, "this policy has one size"),
        ({"vary": {"channels": ["a.npy"]}}, "reads its channels once"),
        ({"vary": {"total_power": [1], "total_power_dbm": [3]}}, "one quantity"),
        ({"vary": {"total_power": [1, 2]}, "sweep": {"total_power_dbm": [1, 2]}}, "both `sweep` and `vary`"),
        ({"vary": ["speed"]}, "no dictionary"),
    ],
)
def test_mistakes_are_refused_before_a_folder_is_made(tmp_path, arguments, message):
    with pytest.raises(InputError, match=message):
        train(**arguments, out=tmp_path / "run", timesteps=0)
    assert not (tmp_path / "run").exists()
