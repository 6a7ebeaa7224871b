"""A bound is shown only for the score that it was proven for."""

import numpy as np
import pytest

from noma_agents import evaluate, load_results
from noma_gym import register_task
from noma_gym.link import Link
from noma_gym.tasks import Deadline, Energy, FairFrame, MinRate

SMALL = {"n_users": 3, "n_subcarriers": 2, "episode_slots": 2}


def report(task, **options):
    name = f"{task.__name__}{task.__base__.__name__}-v0"
    register_task(name, task)
    return evaluate(["round-robin"], name, keywords=SMALL, episodes=2, **options)


@pytest.mark.parametrize("parent", [FairFrame, Deadline, MinRate, Energy])
def test_another_score_gets_a_warning_and_no_share(parent):
    class Doubled(parent):
        def summarise(self, totals):
            found = super().summarise(totals)
            return found | {"score": 2 * found["score"]}

    with pytest.warns(UserWarning, match=f"Doubled changes the score of {parent.__name__}"):
        results = report(Doubled)
    assert "share_of_bound" not in results.to_frame() and "score" in results.to_frame()


def test_a_report_without_its_bound_is_stored_and_opens(tmp_path):
    class Summed(FairFrame):
        def summarise(self, totals):
            return {"score": totals["rate"].sum(1)}

    with pytest.warns(UserWarning, match="changes the score"):
        report(Summed, out=tmp_path / "report")
    assert "share_of_bound" not in load_results(tmp_path / "report").to_frame()


@pytest.mark.parametrize("parent", [FairFrame, Deadline, MinRate, Energy])
def test_a_subclass_that_only_adds_a_metric_keeps_its_share(parent):
    class Same(parent):
        pass

    class Extended(parent):
        def summarise(self, totals):
            return super().summarise(totals) | {"most": totals["rate"].max(1)}

    assert np.array_equal(*(report(each).rows[0].columns["share_of_bound"] for each in (Extended, Same)))


def test_another_link_loses_the_bound():
    class Generous(Link):
        def rates(self, signal, weights):
            return 1e9 * signal.power.sum(2)

    class Relinked(FairFrame):
        link_type = Generous

    with pytest.warns(UserWarning, match="Relinked changes the score of FairFrame or what leads to it"):
        assert "share_of_bound" not in report(Relinked).to_frame()


def test_other_queues_lose_the_bound_before_any_episode_is_played(tmp_path):
    class Preloaded(Deadline):
        def begin(self, size):
            super().begin(size)
            self.queue += 4_000

    with pytest.warns(UserWarning, match="changes the score"), pytest.raises(ValueError, match="is unknown"):
        report(Preloaded, out=tmp_path / "out", metrics=["share_of_bound"])
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("parent", [FairFrame, Deadline])
def test_a_subclass_can_bring_a_bound_or_vouch_for_the_old_one(parent):
    class Proven(parent):
        metrics = FairFrame.metrics

        def summarise(self, totals):
            return {"score": np.zeros(len(totals["rate"]))}

        def score_bound(self, problems):
            return np.log(4)

    class Vouched(MinRate):
        bounded = True

        def summarise(self, totals):
            return super().summarise(totals)

    assert report(Proven).rows[0].columns["share_of_bound"] == pytest.approx([0.25, 0.25])
    assert (report(Vouched).rows[0].columns["share_of_bound"] <= 1).all()
