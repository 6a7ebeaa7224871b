"""A report says where a keyword or a column does not mean what a reader would take it to."""

import numpy as np
import pytest

from noma_agents import evaluate
from noma_gym import register_task
from noma_gym.tasks import WeightedSumRate

SMALL = {"n_users": 3, "n_subcarriers": 2, "episode_slots": 4}
pytestmark = pytest.mark.slow


def test_a_sweep_of_power_rules_tells_the_point_from_the_rule_that_was_played():
    sweep = {"power_control": ["ftpc", "weighted"]}
    results = evaluate(
        ["greedy", "urgency-weighted"], "NomaDeadline-v0", keywords=SMALL, sweep=sweep, episodes=1
    )
    frame = results.to_frame()
    assert list(frame["swept_power_control"]) == ["ftpc", "ftpc", "weighted", "weighted"]
    assert list(frame["power_control"]) == ["ftpc", "weighted", "mcpc", "weighted"]
    assert [note for note in results.notes if "does not apply" in note] == [
        "power_control=ftpc does not apply to urgency-weighted, whose action needs power_control=weighted."
    ]


class Capped(WeightedSumRate):
    bounded = True

    def score_bound(self, problems):
        return 1e9


class CappedWithShare(Capped):
    def share_of_bound(self, score, bound):
        return np.asarray(score / bound)


@pytest.mark.parametrize(("task", "is_noted"), [(Capped, True), (CappedWithShare, False)])
def test_a_share_that_takes_a_users_score_for_a_logarithm_says_so(task, is_noted):
    register_task(env_id := f"{task.__name__}Noted-v0", task)
    results = evaluate(["greedy"], env_id, keywords=SMALL, episodes=2)
    assert any("exp(score - bound)" in note for note in results.notes) == is_noted


def test_an_agent_that_takes_no_batch_leaves_a_gap_where_its_action_has_the_wrong_size():
    class OneAtATime:
        def predict(self, observation):
            (_,) = observation.shape
            return np.zeros(4, int), None

    sweep = {"n_subcarriers": [2, 3]}
    (gap,) = evaluate([OneAtATime()], keywords={"episode_slots": 2}, sweep=sweep, episodes=2).gaps
    assert gap.point == {"n_subcarriers": 3} and "The action has shape" in gap.reason
