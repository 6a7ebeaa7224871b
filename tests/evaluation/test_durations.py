"""The time of a decision, and the notice of a long evaluation. The clock is one that the agents move."""

import time
import warnings

import gymnasium
import pytest
from helpers import DATA

import noma_gym
from noma_agents import Agent, evaluate, load_results
from noma_agents.baselines import Greedy, MaxGain
from noma_gym.tasks import WeightedSumRate

SMALL = {"n_users": 3, "n_subcarriers": 2, "episode_slots": 10}


@pytest.fixture
def slowed(monkeypatch):
    """Make each call of a class's `decide` take `once` seconds, and `each` more for every observation."""
    now, calls = [0.0], []
    monkeypatch.setattr(time, "perf_counter", lambda: now[0])

    def slow_down(kind, once=0.0, each=0.0):
        decide = kind.decide

        def slowly(self, observations, deterministic):
            now[0] += once + each * len(observations)
            calls.append(len(observations))
            return decide(self, observations, deterministic)

        monkeypatch.setattr(kind, "decide", slowly)
        return calls

    return slow_down


@pytest.mark.parametrize("episodes", [2, 8])
def test_latency_does_not_fall_with_the_number_of_episodes(slowed, episodes):
    slowed(MaxGain, once=1e-3)
    results = evaluate(["max-gain"], keywords=SMALL, episodes=episodes, metrics=["decision_latency"])
    assert results.rows[0].columns["decision_latency"] == pytest.approx([1e-3] * episodes)
    assert results.rows[0].columns["decision_time"] == pytest.approx([1e-3 / episodes] * episodes)


def test_latency_is_measured_only_when_it_is_asked_for_and_then_on_a_resume_too(workdir, unsaved_figures):
    first = evaluate(["greedy"], keywords=SMALL, episodes=2, sweep={"total_power": [1, 2]}, out="out")
    assert "decision_latency" not in first.to_frame()
    again = evaluate(resume="out", metrics=["decision_latency"]).to_frame()
    assert (again["decision_latency"] > 0).all() and again["score"].equals(first.to_frame()["score"])


def test_an_old_report_says_that_its_time_is_a_share_of_a_batch():
    assert "share of a batch" in load_results(DATA / "format-1" / "report").metric("decision_time").label


def test_a_long_evaluation_is_announced_before_it_begins(slowed):
    calls = slowed(MaxGain, each=0.5)
    with (
        warnings.catch_warnings(action="error"),
        pytest.raises(UserWarning, match=r"about 17 minutes\. The slowest agent is slow, with 100%"),
    ):
        evaluate({"quick": "random", "slow": "max-gain"}, keywords=SMALL, sweep={"total_power": [1, 2]})
    assert sum(calls) < 10


def test_an_agent_that_is_quick_in_a_batch_is_not(slowed):
    slowed(MaxGain, once=0.01)  # 100,000 decisions would take 17 minutes one by one
    with warnings.catch_warnings(action="error"):
        evaluate(["max-gain"], keywords=SMALL, episodes=10_000)


def test_best_rule_is_announced_before_its_race(slowed):
    calls = slowed(Greedy, each=1.0)
    with warnings.catch_warnings(action="error"), pytest.raises(UserWarning, match="agent is best-rule"):
        evaluate(["best-rule"], keywords=SMALL | {"sic_residual": 0.1})
    assert sum(calls) < 20


def test_a_slow_agent_of_ones_own_is_announced_by_its_first_decisions(slowed):
    class Mine(Agent):
        def decide(self, observations, deterministic):
            return [[0, 1, 0, 1]] * len(observations)

    calls = slowed(Mine, each=2.0)
    with warnings.catch_warnings(action="error"), pytest.raises(UserWarning, match="Mine will take about"):
        evaluate([Mine], keywords=SMALL)
    assert sum(calls) < 10


def test_a_metric_that_a_report_would_replace_gets_a_warning():
    class Clashing(WeightedSumRate):
        def summarise(self, totals):
            return super().summarise(totals) | {"sum_rate": totals["wsr"]}

    noma_gym.register_task("Clashing-v0", Clashing)
    with pytest.warns(UserWarning, match="gives 'sum_rate', and reports replace it"):
        evaluate(["greedy"], "Clashing-v0", keywords=SMALL, episodes=2)
    del gymnasium.registry["Clashing-v0"]
