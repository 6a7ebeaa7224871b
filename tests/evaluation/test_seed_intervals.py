"""Intervals cover the luck of the episodes and that of the training seeds."""

import numpy as np
import pytest

from noma_agents import evaluate
from noma_agents.evaluation.lines import Line, Row
from noma_agents.evaluation.plots.learning import learning_figure
from noma_agents.evaluation.scores.captions import caption
from noma_agents.evaluation.scores.suite import Suite, standings
from noma_agents.evaluation.statistics import mean, over_seeds_or_episodes
from noma_gym.tasks import Metric

TINY = {"n_users": 3, "n_subcarriers": 2, "episode_slots": 2}
SUITE = Suite(1, {"few": {}, "many": {}}, [{"n_users": 2}, {"n_users": 9}])


def line(agent, scores, point=None, seeds=range(9)):
    rows = (
        Row(point or {}, f"{agent}/seed-{seed}", "mcpc", {"score": each}, baseline=agent)
        for seed, each in zip(seeds, scores, strict=False)
    )
    return Line(agent, list(rows))


@pytest.mark.parametrize(("seeds", "seed_spread"), [(2, 0.3), (3, 0.0), (3, 0.2), (5, 2.0)])
def test_intervals_hold_the_truth_about_95_times_in_100(seeds, seed_spread):
    rng, held = np.random.default_rng(seeds), []

    def scores(shared, count, spread):
        """An agent's luck in an episode is mostly the same for all its seeds. The true mean is 0."""
        own = rng.normal(size=20) + spread * rng.normal(size=(count, 1))
        return shared + own + 0.2 * rng.normal(size=(count, 20))

    for _ in range(400):
        shared = 3 * rng.normal(size=20)
        first, second = (line(name, scores(shared, seeds, seed_spread)) for name in "ab")
        baseline = line("c", scores(shared, 1, 0.0))
        estimates = first.estimate("score"), *(first.difference(each, "score") for each in (baseline, second))
        held.append([(abs(centre) <= margin, abs(centre) <= margin / 3) for centre, margin in estimates])
    whole, third = np.mean(held, axis=0).T
    assert whole.min() > 0.92 and third.max() < 0.97  # so it is not far too wide either


def test_one_run_listed_three_times_has_the_interval_of_that_run():
    results = evaluate(
        {"thrice": ["max-gain"] * 3, "once": "max-gain", "optimal": "optimal"}, keywords=TINY, episodes=5
    )
    thrice, once, _ = results.lines
    assert results.line_difference(thrice) == pytest.approx(results.line_difference(once))
    for name in "score", "share_of_optimum", "fifth_percentile":
        assert thrice.estimate(name) == pytest.approx(once.estimate(name)) and once.estimate(name).margin > 0
    assert over_seeds_or_episodes(thrice.values("score")) == thrice.estimate("score")
    assert "over episodes, and over training seeds too" in caption(results)


def test_seeds_give_no_interval_on_one_episode():
    results = evaluate({"mine": ["random", "max-gain"], "other": "greedy"}, keywords=TINY, episodes=1)
    assert "±" not in str(results) and "interval" not in caption(results)


def standing(few, many, seeds_of_many=range(3)):
    rules = [line("best-rule", np.zeros((1, few.shape[1])), point) for point in SUITE.points]
    own = [line("mine", few, SUITE.points[0]), line("mine", many, SUITE.points[1], seeds_of_many)]
    return standings(SUITE, rules + own)[0]


def test_standings_add_both_margins_as_squares():
    seeds, episodes = np.array([0.0, 1.0, 3.0]), np.array([0.0, 2.0, 3.0, 7.0])
    scores = seeds[:, None] + episodes
    found, margin = standing(scores, -3 * scores), np.hypot(mean(seeds).margin, mean(episodes).margin)
    assert found.mean == pytest.approx((-scores.mean(), margin))
    assert found.worst == pytest.approx((-3 * scores.mean(), 3 * margin))


def test_a_seeds_gap_leaves_the_other_seeds_in_their_places():
    few = np.array([[0.0, 0.0], [3.0, 3.0], [-3.0, -3.0]])
    found = standing(few, np.array([[0.0, 0.0], [4.0, 4.0]]), seeds_of_many=(1, 2))
    assert found.mean == pytest.approx((1.0, 0.0))  # what either seed gains in one, it loses in the other


@pytest.mark.parametrize("runs", [1, 2])
def test_a_learning_curve_says_what_its_band_covers(runs):
    logs = {
        f"a/seed-{seed}": [{"timesteps": 0, "score": seed}, {"timesteps": 9, "score": 3}]
        for seed in range(runs)
    }
    title = learning_figure(Metric("score", "score"), logs, {}).legends[0].get_title().get_text()
    assert ("training seeds only" in title) == (runs > 1)
