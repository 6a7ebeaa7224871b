"""Keywords that are drawn afresh for each training episode."""

import json
import shutil
import tracemalloc

import numpy as np
import pytest
import torch
from helpers import QUICK, SMALL

from noma_agents import train
from noma_agents.cli import train as command
from noma_agents.nn import MeanEncoder
from noma_agents.scenario.scenario import Scenario
from noma_agents.training import trainer
from noma_agents.training.config import RunConfig
from noma_agents.training.episodes import training_envs
from noma_agents.training.variation import drawn, extreme_draws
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


class EvenUsers(MeanEncoder):
    def forward(self, tables):
        return super().forward(tables).unflatten(1, (-1, 2)).flatten(1, 2)


@pytest.mark.slow
@pytest.mark.filterwarnings("error:.*does nothing")
@pytest.mark.parametrize(
    ("env", "vary", "hyper"),
    [
        ("NomaPairing-v0", {"n_users": (10, 20), "n_subcarriers": (10, 16)}, {"encoder": MeanEncoder}),
        ("NomaWSR-v0", {"min_distance": (300, 400), "cell_radius": (400, 900)}, {}),
        ("NomaWSR-v0", {"power_control": ["ftpc"], "ftpc_decay": (0.1, 0.9)}, {}),
        ("NomaNetwork-v0", {"episode_slots": [1, 2, 3]}, {}),
    ],
)
def test_values_that_fit_only_together_train_to_the_end(tmp_path, env, vary, hyper):
    hyper = {"n_envs": 4, "group": 2, "n_steps": 2, "batch_size": 8, "validation_episodes": 1} | hyper
    settings = {"keywords": {"episode_slots": 2}, "timesteps": 40, "eval_episodes": 0, "verbose": False}
    folder = train(env, vary=vary, hyper=hyper, out=tmp_path / "run", **settings)
    assert trainer.train(folder, should_stop=lambda: True).finished


def test_each_cell_gets_the_last_observation_of_its_own_network():
    scenario = Scenario("NomaNetwork-v0", {"n_users": 2, "n_subcarriers": 2})
    vary = {"episode_slots": {"among": [1, 2]}}
    envs = training_envs(
        RunConfig.with_defaults(scenario, hyper={"n_envs": 8, "group": 1}, vary=vary), scenario
    )
    envs.reset()
    actions = np.zeros((envs.num_envs, *envs.action_space.shape), int)
    _, _, dones, infos = envs.step(actions)
    assert 0 < dones.sum() < len(dones)
    assert ["terminal_observation" in info for info in infos] == dones.tolist()


def test_sizes_are_refused_before_anything_large_is_built(tmp_path):
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=r"n_users=4,000 and n_subcarriers=4,000, would take"):
            train(vary={"n_users": (2, 4_000), "n_subcarriers": (2, 4_000)}, out=tmp_path / "run")
        assert tracemalloc.get_traced_memory()[1] < 2**25
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("n_keywords", [3, 12])
def test_the_draws_that_are_tried_can_occur_and_pair_all_ends(n_keywords):
    vary = {str(each): {"among": [2, 1, 3]} for each in range(n_keywords)}
    draws = extreme_draws(vary)
    assert all(each.keys() == vary.keys() and set(each.values()) <= {1, 2, 3} for each in draws)
    assert {(each["0"], each["2"]) for each in draws} >= {(1, 1), (1, 3), (3, 1), (3, 3)}
    assert any(each["1"] == 2 for each in draws) and len(draws) < 600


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
        ({"vary": {"n_users": (2, 4)}, "hyper": {"encoder": EvenUsers}}, "EvenUsers fails"),
        ({"vary": {"channels": ["a.npy"]}}, "reads its channels once"),
        ({"vary": {"total_power": [1], "total_power_dbm": [3]}}, "one quantity"),
        ({"vary": {"total_power": [1, 2]}, "sweep": {"total_power_dbm": [1, 2]}}, "both `sweep` and `vary`"),
        ({"vary": ["speed"]}, "no dictionary"),
        (
            {"vary": {"n_users": (4, 10), "n_subcarriers": (4, 10)}, "env": "NomaPairing-v0"},
            "can draw {'n_users': 10, 'n_subcarriers': 4}",
        ),
        ({"vary": {"min_distance": (1, 200), "cell_radius": (199, 9_000)}}, "'cell_radius': 199}"),
        ({"vary": {"n_users": [3, 4.5, 6]}}, "can draw {'n_users': 4.5}"),
        ({"vary": {"noise_dbm_per_hz": (-300, -100), "total_power_dbm": (0, 120)}}, "can draw.*SNR"),
        ({"vary": {"csi_delay": (0, 10_000), "n_users": (2, 99)}}, "n_envs=256 such environments"),
        (
            {
                "vary": {"n_users": [2], "weights": ["equal"]},
                "keywords": {"n_users": 3, "weights": [1, 2, 3]},
            },
            "the run's own other keywords",
        ),
    ],
)
def test_mistakes_are_refused_before_a_folder_is_made(tmp_path, arguments, message):
    with pytest.raises(InputError, match=message):
        train(**arguments, out=tmp_path / "run", timesteps=0)
    assert not (tmp_path / "run").exists()
