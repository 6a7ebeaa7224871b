"""A training's own log, users' callbacks, and `vary` with a list of points."""

import numpy as np
import pytest
from helpers import read_csv
from stable_baselines3.common.callbacks import BaseCallback, CheckpointCallback
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from noma_agents import evaluate, load_results, train
from noma_agents.evaluation.plots.learning import learning_figure
from noma_agents.presets import Preset
from noma_gym import InputError
from noma_gym.envs.simulation import Simulation
from noma_gym.tasks import Metric

pytestmark = pytest.mark.usefixtures("workdir", "unsaved_figures")

SMALL = {"n_users": 4, "n_subcarriers": 2, "episode_slots": 4}
HYPER = {"n_envs": 8, "n_steps": 2, "batch_size": 16, "validation_episodes": 2}
QUICK = {"keywords": SMALL, "hyper": HYPER, "eval_episodes": 0, "verbose": False}  # a round has 32 steps


class Watcher(BaseCallback):
    def __init__(self, last_step=None):
        super().__init__()
        self.events, self.rewards, self.last_step = [], [], last_step

    def _on_training_start(self):
        self.events.append("start")

    def _on_step(self):
        self.rewards.append(self.locals["rewards"].copy())
        return self.num_timesteps != self.last_step

    def _on_training_end(self):
        self.events.append(("end", self.logger.name_to_value["validation/score"]))


def weights_of(run):
    return {name: each.tolist() for name, each in np.load(run / "best.npz").items() if each.dtype.kind == "f"}


def test_the_log_has_the_returns_and_losses_and_survives_a_resume():
    run = train(timesteps=64, callback=(watcher := Watcher()), **QUICK)
    first = read_csv(run / "training.csv")
    assert float(first[0]["return"]) == pytest.approx(np.sum(watcher.rewards[:4], 0).mean() / 0.1, rel=1e-5)
    assert (
        float(first[0]["entropy"]) > 0
        and {"approx_kl", "value_loss", "policy_gradient_loss"} <= first[0].keys()
    )
    train(resume=run, timesteps=128, verbose=False)
    rows, events = read_csv(run / "training.csv"), EventAccumulator(str(run)).Reload()
    assert rows[:2] == first and [row["timesteps"] for row in rows] == ["32", "64", "96", "128"]
    assert [each.value for each in events.Scalars("train/return")] == pytest.approx(
        [float(row["return"]) for row in rows]
    )
    assert len(events.Scalars("validation/score")) == 5


def test_a_callback_sees_one_training_and_changes_nothing():
    watcher = Watcher()
    run = train(timesteps=96, callback=[watcher, CheckpointCallback(8, "models")], out="watched", **QUICK)
    last = float(read_csv(run / "progress.csv")[-1]["score"])
    assert watcher.events == ["start", ("end", last)] and len(watcher.rewards) == 12
    assert (run.parent / "models" / "rl_model_64_steps.zip").exists()
    assert weights_of(run) == weights_of(train(timesteps=96, out="plain", **QUICK))


def test_a_run_that_a_callback_stops_is_stored_whole_and_can_go_on():
    run = train(timesteps=3_200, callback=Watcher(last_step=40), **QUICK | {"eval_episodes": 2})
    assert read_csv(run / "progress.csv")[-1]["timesteps"] == "40" and load_results(run).episodes == 2
    train(resume=run, timesteps=100, eval_episodes=0, verbose=False)
    assert [row["timesteps"] for row in read_csv(run / "progress.csv")] == ["0", "40", "72", "104"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"callback": Watcher(), "jobs": 2}, "callback cannot go with `jobs"),
        ({"callback": Watcher(), "scheduler": "tcp://127.0.0.1:1"}, "callback cannot go with `scheduler"),
        ({"callback": Watcher}, "no callback"),
        ({"vary": [{"n_users": 9, "n_subcarriers": 2}], "env": "NomaPairing-v0"}, "can draw"),
        ({"vary": [{"n_users": 3}], "policy": "mlp"}, "n_users cannot vary"),
        ({"vary": [{"max_multiplexed": 1}]}, "changes max_multiplexed"),
        ({"vary": [{"speed": 3}], "sweep": {"speed": [1, 2]}}, "speed is given by both"),
        ({"vary": [3]}, "no list of them"),
    ],
)
def test_what_cannot_work_is_refused_before_anything_is_made(arguments, words, workdir):
    with pytest.raises(InputError, match=words):
        train(**QUICK | arguments)
    assert not list(workdir.iterdir())


@pytest.mark.parametrize(
    "points",
    [
        [{"n_users": 6, "n_subcarriers": 3, "speed": 3}, {"n_users": 10, "n_subcarriers": 5, "speed": 9}],
        [{"cell_radius": 100, "speed": 3}, {"cell_radius": 900, "speed": 9}],
    ],
)
def test_the_keywords_of_a_point_are_drawn_together(points, monkeypatch):
    seen, step = set(), Simulation.step

    def noted(simulation, *arguments):
        if simulation.settings.speed:
            seen.add(tuple(getattr(simulation.settings, name) for name in points[0]))
        return step(simulation, *arguments)

    monkeypatch.setattr(Simulation, "step", noted)
    run = train("NomaPairing-v0", timesteps=256, vary=points, callback=(watcher := Watcher()), **QUICK)
    assert seen == {tuple(point.values()) for point in points} and len(watcher.events) == 2
    train("NomaPairing-v0", timesteps=288, vary=points, resume=run, **QUICK)
    assert len(read_csv(run / "training.csv")) == 9


def test_the_untrained_score_and_its_band_do_not_flatten_the_curves():
    logs = {
        f"mine/seed-{seed}": [
            {"timesteps": step, "score": score} for step, score in enumerate([first, 9.0, 10.0])
        ]
        for seed, first in enumerate([-50.0, 5.0])
    }
    low, high = learning_figure(Metric("score", "score"), logs, {"best": 10.5}).axes[0].get_ylim()
    assert 8 < low < 9 and 10.5 < high < 11.5


def test_a_suite_has_normalised_scores_and_a_frame_has_the_training_seeds(monkeypatch):
    monkeypatch.setattr(Preset, "suite", {"default": {}, "few users": {"n_users": 4}})
    runs = train(timesteps=0, seeds=[3, 8], out="seeds", **QUICK)
    arguments = {"suite": True, "episodes": 2, "keywords": {"episode_slots": 2}}
    with_random = evaluate(["random", "greedy"], **arguments).to_frame()
    means = with_random.groupby(["agent", "scenario"])["normalised_score"].mean()
    assert np.allclose(means["random"], 0) and np.allclose(means["best-rule"], 1)
    evaluate([runs, "greedy"], "NomaWSR-v0", out="report", **arguments)
    frame = load_results("report").to_frame()
    ours, theirs = (each[each.agent == "greedy"].normalised_score.tolist() for each in (frame, with_random))
    assert ours == theirs and set(frame.training_seed.dropna()) == {3, 8}
    assert frame[frame.agent == "greedy"].training_seed.isna().all()
