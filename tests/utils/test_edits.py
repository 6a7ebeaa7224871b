"""Edited code or settings never end in one report or one run with what came before."""

import json
import shutil
import sys
import warnings
from pathlib import Path

import gymnasium
import pytest
import torch

from noma_agents import evaluate, make_agent, plot_learning, train
from noma_agents.utils.code_digests import code_digests
from noma_gym import InputError

pytestmark = pytest.mark.usefixtures("unsaved_figures")

SMALL = {"n_users": 3, "n_subcarriers": 2, "episode_slots": 2}
QUICK = {"n_envs": 8, "n_steps": 2, "batch_size": 16, "validation_episodes": 2, "width": 8}
SWEEP = {"keywords": SMALL, "episodes": 2, "sweep": {"total_power": [1, 2]}, "out": "sweep"}


def trained(out, **hyper):
    options = {"policy": "equivariant", "timesteps": 16, "eval_episodes": 0, "verbose": False}
    return train(keywords=SMALL, hyper=QUICK | hyper, out=out, **options)


def edit(path, change):
    content = json.loads(Path(path).read_text())
    change(content)
    Path(path).write_text(json.dumps(content))


@pytest.fixture
def module(workdir, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    path = workdir / "to_edit.py"
    path.write_text(
        "from noma_agents.nn import MeanEncoder\nfrom noma_gym.power import Mcpc\n"
        "class Encoder(MeanEncoder): pass\nclass Rule(Mcpc): pass\n"
    )
    yield lambda: path.write_text(path.read_text() + "EDITED = True\n")
    del sys.modules["to_edit"]


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    return trained(tmp_path_factory.mktemp("sound") / "run")


@pytest.fixture
def run(sound, workdir):
    return Path(shutil.copytree(sound, "run"))


def test_every_way_of_loading_a_run_warns_of_an_edit(module):
    run, env = trained("run", encoder="to_edit:Encoder"), gymnasium.make("NomaWSR-v0", **SMALL)
    shutil.copy(run / "best.npz", "alone.npz")
    with warnings.catch_warnings(action="error"):
        evaluate([run], **SWEEP)
    module()
    with pytest.warns(UserWarning, match="to_edit changed since"):
        train(resume=run, verbose=False)  # which has nothing left to learn, and so keeps its digests
    for call in (
        lambda: make_agent(run, env),
        lambda: make_agent("alone.npz", env),
        lambda: make_agent(run / "model.zip", env, unpickle=True),
        lambda: plot_learning([run]),
    ):
        with pytest.warns(UserWarning, match="code of to_edit has changed since .* was trained"):
            call()
    with pytest.warns(UserWarning), pytest.raises(InputError, match="code of to_edit has changed"):
        evaluate(resume="sweep")


def test_a_power_rule_is_watched_at_every_point(module):
    evaluate(["greedy"], **SWEEP | {"sweep": {"power_control": ["mcpc", "to_edit:Rule"]}})
    module()
    with pytest.raises(InputError, match="code of to_edit has changed"):
        evaluate(resume="sweep")


def test_a_class_of_a_script_is_watched_apart_from_the_code_around_it(monkeypatch):
    def digests(source):
        exec(source, defined := {"__name__": "__main__"})
        monkeypatch.setattr(sys.modules["__main__"], "Watched", defined["Watched"], raising=False)
        return code_digests(["__main__:Watched"])

    source = "class Watched:\n    def forward(self, x):\n        return x.relu()\n"
    assert digests(source) == digests(f"EPISODES = 5\n{source}") != digests(source.replace("relu", "tanh"))


@pytest.mark.parametrize(
    ("change", "named"),
    [
        (lambda config: config["keywords"].update(total_power=2), "keyword total_power is 2 but was not set"),
        (lambda config: config["recipe"].update(width=16), "hyperparameter width is 16 but was 8"),
        (lambda config: config["recipe"].update(gamma=0.5), "hyperparameter gamma"),
        (lambda config: config.update(seed=4), "seed is 4 but was 0"),
        (lambda config: config.update(algo="a2c"), "algo is a2c but was ppo"),
    ],
)
def test_a_run_does_not_resume_with_edited_settings(run, change, named):
    edit(run / "run.json", lambda content: change(content["config"]))
    before = {path: path.read_bytes() for path in run.iterdir()}
    with pytest.raises(InputError, match=f"no longer matches its checkpoint: .*{named}"):
        train(resume=run, timesteps=32, verbose=False)
    assert before == {path: path.read_bytes() for path in run.iterdir()}


def test_nor_from_the_checkpoint_of_another_run(run):
    shutil.copy(trained("other") / "checkpoint.pt", run)
    with pytest.raises(InputError, match="is from another run"):
        train(resume=run, verbose=False)


def test_a_checkpoint_without_a_record_resumes_if_it_fits(run):
    content = torch.load(run / "checkpoint.pt")
    del content["run"]
    torch.save(content, run / "checkpoint.pt")
    edit(run / "run.json", lambda content: content.pop("id"))
    wider = Path(shutil.copytree(run, "wider"))
    for steps in (32, 48):
        train(resume=run, timesteps=steps, verbose=False)
    assert torch.load(run / "checkpoint.pt")["log"][-1]["timesteps"] == 48
    edit(wider / "run.json", lambda content: content["config"]["recipe"].update(width=16))
    with pytest.raises(InputError, match=r"does not fit run\.json"):
        train(resume=wider, verbose=False)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda study: study.update(seed=5), "does not match the finished part"),
        (lambda study: study.update(episodes=3), "does not match the finished part"),
        (lambda study: study["agents"].update(greedy="random"), "does not match the finished part"),
        (lambda study: study["sweep"].update(total_power=[2, 1]), "does not match the finished part"),
        (lambda study: study["scenario"]["keywords"].update(n_users=4), "does not match the finished part"),
        (lambda study: study.update(agents=["greedy"]), "is damaged"),
        (lambda study: study.update(sweep={"total_power": 1}), "is damaged"),
    ],
)
def test_a_sweep_does_not_resume_with_an_edited_plan(workdir, change, message):
    evaluate(["greedy"], **SWEEP)
    edit("sweep/plan.json", lambda plan: change(plan["study"]))
    with pytest.raises(InputError, match=message):
        evaluate(resume="sweep")


def test_nor_with_a_part_in_the_place_of_another(workdir):
    evaluate(["greedy"], **SWEEP)
    shutil.copy("sweep/cells/0-0.json", "sweep/cells/1-0.json")
    with pytest.raises(InputError, match=r"finished part .*1-0\.json"):
        evaluate(resume="sweep")


def test_an_outage_that_an_earlier_release_kept_is_measured_again(workdir):
    options = SWEEP | {"keywords": SMALL | {"min_rate": [5e7, 0, 0]}}
    right = evaluate(["greedy"], "NomaMinRate-v0", **options).rows[0].columns["outage"].tolist()
    edit(
        "sweep/cells/0-0.json", lambda cell: (cell.update(revision=3), cell["columns"].update(outage=[9, 9]))
    )
    assert evaluate(resume="sweep").rows[0].columns["outage"].tolist() == right
