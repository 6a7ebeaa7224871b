"""Each column of a report means what its label says."""

import io
import json
import shutil

import numpy as np
import pytest
from helpers import DATA
from rich.console import Console

from noma_agents import Agent, evaluate, load_results
from noma_agents.baselines import EnergyOptimal
from noma_agents.evaluation import statistics, tables
from noma_agents.evaluation.scores.pooling import plain_share, pooled_percentile, pooled_share
from noma_gym import register_task
from noma_gym.channels import Channel
from noma_gym.tasks import FairFrame


class Flickering(Channel):
    """The first slot is far weaker than the others."""

    def begin(self, generators):
        pass

    def gains(self, generators, first_slot, slots):
        shape = slots, self.settings.n_users, self.settings.n_subcarriers
        scale = np.where(first_slot + np.arange(slots) == 0, 1e-15, 1e-10)[:, None, None]
        return np.stack([each.exponential(size=shape) * scale for each in generators])


def test_the_bound_sees_every_slot_of_a_users_channel():
    class Moving(FairFrame):
        def make_channel(self):
            return Flickering(self.settings)

    register_task("Moving-v0", Moving, n_users=4, n_subcarriers=3, episode_slots=6)
    results = evaluate(["optimal"], "Moving-v0", episodes=3)
    shares = results.rows[0].columns["share_of_bound"]
    assert ((shares > 0.7) & (shares <= 1)).all() and not results.faults


def test_a_score_above_its_bound_is_a_fault(tmp_path, unsaved_figures):
    class Wrong(FairFrame):
        def score_bound(self, problems):
            return 1.0

    register_task("WrongBound-v0", Wrong, episode_slots=2)
    with pytest.warns(UserWarning, match="FAULT: greedy scores above the bound in 2 of 2 episodes"):
        evaluate(["greedy"], "WrongBound-v0", episodes=2, out=tmp_path)
    assert load_results(tmp_path).faults
    assert all("FAULT" in (tmp_path / f"comparison.{kind}").read_text() for kind in ("md", "tex"))


def test_the_fifth_percentile_is_that_of_all_users(tmp_path, unsaved_figures):
    evaluate(["optimal", "round-robin"], episodes=50, out=tmp_path)
    results = load_results(tmp_path)
    best, turns = (np.percentile(row.rates, 5) for row in results.rows)
    assert results.lines[0].estimate("fifth_percentile").mean == pytest.approx(best)
    assert results.differences(results.rows[1], "fifth_percentile").mean == pytest.approx(turns - best)
    assert f"{best / 1e6:.3f} ±" in (tmp_path / "comparison.md").read_text()
    assert results.plot("fifth_percentile").axes[0].lines[0].get_xdata()[0] == pytest.approx(best / 1e6)
    (tmp_path / "rates.npz").unlink()
    assert "mean of the episodes'" in load_results(tmp_path).metric("fifth_percentile").label
    assert not results.notes and "mean of each episode's own share" in load_results(tmp_path).notes[0]


def test_pooled_intervals_cover_the_truth_about_95_times_in_100():
    rng = np.random.default_rng(0)
    rates = rng.normal(size=(1000, 100, 1)) + rng.normal(
        size=(1000, 100, 10)
    )  # users share their episode's luck
    found = [statistics.mean(pooled_percentile(each, 5)) for each in rates]
    assert np.mean([abs(mean + 1.6449 * 2**0.5) < margin for mean, margin in found]) == pytest.approx(
        0.95, abs=0.03
    )
    bounds = rng.uniform(0.01, 3, (1000, 50))
    found = [
        statistics.mean(pooled_share(plain_share, 0.8 * each + rng.normal(0, 0.2, 50), each))
        for each in bounds
    ]
    assert np.mean([abs(mean - 0.8) < margin for mean, margin in found]) == pytest.approx(0.95, abs=0.03)


@pytest.mark.parametrize(
    ("env_id", "metric"),
    [
        ("NomaWSR-v0", "share_of_optimum"),
        ("NomaPF-v0", "share_of_bound"),
        ("NomaEnergy-v0", "share_of_bound"),
    ],
)
def test_a_share_is_that_of_the_mean_score(env_id, metric, tmp_path, unsaved_figures):
    keywords = {"n_users": 3, "total_power_dbm": -10, "episode_slots": 4}
    evaluate(["random", "round-robin", "max-gain"], env_id, keywords=keywords, episodes=8, out=tmp_path)
    lines = load_results(tmp_path).lines
    scores, shares = (np.array([line.estimate(name).mean for line in lines]) for name in ("score", metric))
    ratios = shares / (np.exp(scores) if env_id == "NomaPF-v0" else scores)
    assert ratios == pytest.approx(ratios[0], rel=1e-9)


def test_bounds_that_pass_through_zero_give_a_distance(tmp_path, unsaved_figures):
    keywords = {"min_rate": 9e6, "episode_slots": 2}
    agents = ["cover", "round-robin"]
    results = evaluate(
        agents, "NomaMinRate-v0", keywords=keywords, episodes=20, out=tmp_path, metrics=["share_of_bound"]
    )
    assert "share_of_bound" not in results.to_frame() and "distance_from_bound" in results.headline
    first, second = (row.columns["score"] + row.columns["distance_from_bound"] for row in results.rows)
    assert first == pytest.approx(second) and first.min() < 0 < first.max()
    assert "distance from bound (Mbit/s)" in (tmp_path / "comparison.md").read_text()


class ExactPowers(Agent):
    """The users of a baseline with the powers of the task's own rule, both in its own action."""

    chooses_powers = True

    def decide(self, observations, deterministic):
        return EnergyOptimal(self.layout).predict(observations)[0]


class FullPower(ExactPowers):
    def decide(self, observations, deterministic):
        return np.where(super().decide(observations, deterministic) > -1, 1.0, -1.0)


def test_a_loss_is_split_by_the_tasks_own_score_and_rule():
    results = evaluate([ExactPowers, FullPower, "energy-optimal"], "NomaEnergy-v0", episodes=4)
    names = "share_of_bound", "loss_to_powers", "loss_to_sets"
    exact, full, best = ([line.estimate(name).mean for name in names] for line in results.lines)
    assert exact == pytest.approx([1, 0, 0], abs=1e-4) and best == pytest.approx([1, 0, 0], abs=1e-6)
    assert full[0] < 0.6 and full[1:] == pytest.approx([1 - full[0], 0], abs=1e-4)


@pytest.mark.parametrize("width", [60, 80, 200])
def test_a_printed_table_starts_with_the_score_and_keeps_to_the_task(width):
    results = evaluate(["backlog", "optimal"], "NomaDeadline-v0", keywords={"episode_slots": 5}, episodes=2)
    console = Console(file=io.StringIO(), width=width)
    tables.print_results(console, results)
    text = console.file.getvalue()
    places = [text.index(tables.figures(results.lines[0], results.metric(name))) for name in results.headline]
    assert places[0] == min(places) and results.headline == (
        "score",
        "share_of_bound",
        "dropped_share",
        "delay",
    )
    assert "Jain" not in text and "optimum" not in text


def test_results_are_saved_before_they_are_shown(tmp_path, monkeypatch):
    monkeypatch.setattr(tables, "write_tables", None)
    with pytest.raises(TypeError):
        evaluate(["greedy"], episodes=2, out=tmp_path)
    assert load_results(tmp_path).episodes == 2


def test_a_stored_report_keeps_its_reference(tmp_path):
    shutil.copytree(DATA / "format-1" / "report", tmp_path, dirs_exist_ok=True)
    path = tmp_path / "results.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"reference": "greedy"}))
    assert load_results(tmp_path).reference == "greedy"


@pytest.mark.parametrize(("baseline", "revision"), [("oma", {}), ("best-rule", {"revision": 2})])
def test_a_resumed_sweep_plays_corrected_baselines_again(tmp_path, unsaved_figures, baseline, revision):
    first = evaluate(["greedy", baseline], sweep={"n_users": [3, 4]}, episodes=2, out=tmp_path)
    for path in (tmp_path / "cells").iterdir():
        old = json.loads(path.read_text())
        del old["revision"]
        old["columns"]["sum_rate"] = [1.0, 1.0]
        path.write_text(json.dumps(old | revision))
    greedy, again = (row.columns["sum_rate"].tolist() for row in evaluate(resume=tmp_path).rows[:2])
    assert (greedy, again) == ([1.0, 1.0], first.rows[1].columns["sum_rate"].tolist())
