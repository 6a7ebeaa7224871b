"""What an earlier release stored still opens. The files in data/format-1 are never written again."""

import json
import shutil

import numpy as np
import pytest
from helpers import DATA, read_csv
from stable_baselines3 import PPO

from noma_agents import load_results
from noma_agents.cli import evaluate, train

pytestmark = pytest.mark.usefixtures("unsaved_figures")


@pytest.fixture
def stored(workdir):
    shutil.copytree(DATA / "format-1", workdir, dirs_exist_ok=True)
    return workdir


def test_a_report_opens_whole(stored):
    results = load_results("report")
    summary = json.loads((stored / "report" / "results.json").read_text())
    assert (results.scenario.env, results.episodes) == ("NomaWSR-v0", 5)
    assert [row.agent for row in results.rows] == ["run", "greedy", "optimal"]
    for row, written in zip(results.rows, summary["rows"], strict=True):
        means = {name: values.mean() for name, values in row.columns.items()}
        assert means == pytest.approx({name: each["mean"] for name, each in written["means"].items()})


@pytest.mark.parametrize(("env", "shown"), [("NomaPF-v0", "mean log rate"), ("NomaWSR-v0", "fairness index")])
def test_the_old_label_is_replaced_only_where_it_means_the_mean_log_rate(workdir, env, shown):
    evaluate.main(["--env", env, "--agents", "greedy", "--episodes", "2", "--out", "old"])
    path = workdir / "old" / "results.json"
    summary = json.loads(path.read_text())
    for metric in summary["metrics"]:
        if metric["name"] in ("score", "fairness_index"):
            metric["label"] = "fairness index"
    path.write_text(json.dumps(summary))
    results = load_results("old")
    assert (results.metric("score").label, results.metric("fairness_index").label) == (shown, "mean log rate")


def test_a_run_scores_what_it_scored(stored):
    evaluate.main(["--agents", "run", "greedy", "optimal", "--episodes", "5", "--out", "again"])
    for old, new in zip(load_results("report").rows, load_results("again").rows, strict=True):
        np.testing.assert_allclose(new.columns["score"], old.columns["score"], rtol=1e-9)


@pytest.mark.slow
def test_a_run_resumes(stored):
    before = read_csv("run/progress.csv")
    train.main(["--resume", "run", "--timesteps", "128", "--eval-episodes", "0"])
    after = read_csv("run/progress.csv")
    assert after[: len(before)] == before
    assert (before[-1]["timesteps"], after[-1]["timesteps"]) == ("64", "128")


def test_its_model_opens_in_stable_baselines3(stored):
    assert PPO.load("run/model.zip").num_timesteps == 64


def test_a_sweep_resumes(stored):
    cells = {path: path.read_bytes() for path in (stored / "sweep" / "cells").iterdir()}
    evaluate.main(["--resume", "sweep"])
    assert [row.point["n_users"] for row in load_results("sweep").rows] == [2, 3]
    assert len(cells) == 1 and all(path.read_bytes() == content for path, content in cells.items())


def test_a_sweep_plays_the_first_releases_jspa_again(stored):
    plan = stored / "sweep" / "plan.json"
    plan.write_text(plan.read_text().replace("greedy", "jspa"))
    evaluate.main(["--resume", "sweep"])
    assert load_results("sweep").rows[0].columns["share_of_optimum"] == pytest.approx(1, abs=1e-5)
    written = (stored / "sweep" / "cells" / "0-0.json").stat().st_mtime_ns
    evaluate.main(["--resume", "sweep"])
    assert (stored / "sweep" / "cells" / "0-0.json").stat().st_mtime_ns == written


@pytest.mark.parametrize(
    ("name", "spoil", "message"),
    [
        ("results.json", lambda text: text.replace('"format_version": 1', '"format_version": 99'), "newer"),
        ("results.json", lambda text: text[:100], "damaged"),
        ("episodes.csv", lambda text: "".join(text.splitlines(True)[:-1]), "14 episodes, not 15"),
        ("episodes.csv", lambda text: text.replace("greedy", "other"), "not in the order written"),
    ],
)
def test_a_spoilt_report_is_named(stored, name, spoil, message):
    path = stored / "report" / name
    path.write_text(spoil(path.read_text()))
    with pytest.raises(ValueError, match=f"{name} .*{message}"):
        load_results("report")
