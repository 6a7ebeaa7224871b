"""A policy for each point of a sweep, gaps where an agent cannot play, and learning curves."""

import json

import gymnasium
import numpy as np
import pytest
from helpers import QUICK, read_csv
from stable_baselines3 import PPO

from noma_agents import LearningCurve, NomaVecEnv, evaluate, load_results, make_agent, plot_learning
from noma_agents.cli import evaluate as evaluate_command
from noma_agents.cli import train

pytestmark = pytest.mark.slow

ARGUMENTS = f"--set n_subcarriers=2 episode_slots=4 {QUICK} --policy mlp --sweep n_users=3,5 --seeds 0 1"


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    out = tmp_path_factory.mktemp("runs") / "swept"
    train.main(f"{ARGUMENTS} --timesteps 64 --eval-episodes 3 --out {out}".split())
    return out


def test_each_point_plays_its_own_policy(swept):
    results = evaluate({"MLP": swept}, episodes=3)
    assert [(line.point, line.label) for line in results.lines] == [
        ({"n_users": k}, "MLP (2 seeds)") for k in (3, 5)
    ]
    alone = evaluate([swept / "seed-1" / "n_users-5"], episodes=3).rows[0]
    for row in results.rows[-1], load_results(swept).rows[-1]:
        assert (row.columns["score"] == alone.columns["score"]).all()
    env = gymnasium.make("NomaWSR-v0", n_users=5, n_subcarriers=2)
    assert make_agent(swept / "seed-0", env).weights.config["keywords"]["n_users"] == 5
    assert evaluate([swept], keywords={"n_users": 3}, episodes=1).swept == []
    assert (swept / "learning_curve_n_users-5.pdf").exists()


def test_it_resumes_every_point(workdir, refused):
    train.main(f"{ARGUMENTS} --timesteps 0 --eval-episodes 0 --out run".split())
    train.main(f"{ARGUMENTS} --timesteps 32 --resume run".split())
    assert [read_csv(path)[-1]["timesteps"] for path in workdir.rglob("progress.csv")] == ["32"] * 4
    assert "--sweep cannot go with --resume" in refused(train.main, "--resume run --sweep n_users=3,6")


def test_a_list_of_points_cannot_lead_out_of_its_folder(workdir):
    (workdir / "points.json").write_text(json.dumps({"format_version": 1, "points": {"..": {"n_users": 3}}}))
    with pytest.raises(ValueError, match=r"points\.json is damaged"):
        evaluate([workdir])


def test_a_point_that_an_agent_cannot_play_is_a_gap_with_a_note(swept, workdir, capsys):
    agents = f"--agents one={swept}/seed-0/n_users-3 all={swept} greedy"
    evaluate_command.main(f"{agents} --sweep n_users=3,4,5 --episodes 2 --reference one --out out".split())
    for text in capsys.readouterr().err, (workdir / "out" / "sweep.md").read_text().replace("\\", ""):
        assert "one could not run at n_users=5" in text and "all could not run at n_users=4" in text
    top, lower = load_results("out").plot(difference=True).axes
    assert np.isnan([line.get_ydata() for line in top.lines]).tolist() == [[0, 1, 1], [0, 1, 0], [0, 0, 0]]
    assert np.isnan(lower.lines[2].get_ydata()).tolist() == [0, 1, 1]  # the reference has those gaps


def test_an_agent_that_fails_only_when_it_plays_leaves_a_gap_too():
    class ForThree:
        def predict(self, observations):
            return np.zeros((len(observations @ np.ones(33)), 20), int), None

    with pytest.warns(UserWarning, match="ForThree could not run at n_users=4"):
        results = evaluate([ForThree(), "greedy"], sweep={"n_users": [3, 4]}, episodes=2)
    assert [row.agent for row in results.rows] == ["ForThree", "greedy", "greedy"]
    with pytest.raises(ValueError, match="can run at no point"):
        evaluate([ForThree(), "greedy"], sweep={"n_users": [4, 5]}, episodes=2)


def test_curves_of_seeds_are_their_mean_beside_a_baselines_line(swept, workdir):
    runs = [swept / f"seed-{seed}" / "n_users-3" for seed in (0, 1)]
    curve, level = plot_learning({"MLP": runs, "best": "optimal"}).axes[0].lines
    logs = [[float(row["score"]) / 1e6 for row in read_csv(run / "progress.csv")] for run in runs]
    assert (curve.get_label(), list(curve.get_xdata())) == ("MLP (2 seeds)", [0, 32, 64])
    assert curve.get_ydata() == pytest.approx(np.mean(logs, 0))
    first = read_csv(runs[0] / "progress.csv")[0]
    assert level.get_ydata()[0] == pytest.approx(logs[0][0] / float(first["share_of_optimum"]), rel=0.1)
    with pytest.warns(UserWarning, match="not paired"):
        evaluate([runs[0], swept / "seed-0" / "n_users-5"], curves=True, out="out")
    assert (workdir / "out" / "learning_curve.pdf").exists()


def test_a_users_model_gets_a_curve_and_learns_as_it_would_without():
    keywords = {"n_users": 3, "n_subcarriers": 2}
    curve, weights = LearningCurve(keywords=keywords, every=64, episodes=2), []
    for callback in (curve, None):
        model = PPO("MlpPolicy", NomaVecEnv("NomaWSR-v0", 8, **keywords), n_steps=4, batch_size=32, seed=0)
        weights.append(model.learn(160, callback).policy.parameters_to_vector())
    assert [row["timesteps"] for row in curve.log] == [0, 64, 128, 160]
    assert (weights[0] == weights[1]).all()
    with pytest.raises(ValueError, match="already holds"):
        model.learn(32, curve)
