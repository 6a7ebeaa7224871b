"""Every solver on thousands of random problems, since a few dozen miss a fault that strikes one in twenty."""

import itertools

import numpy as np
import pytest
import reference
from reference import random_sets, wild_problem

from noma_gym import Problem
from noma_gym.solvers import ftpc, jspa, lddp, mcpc, optimal, scpc, scus
from noma_gym.solvers.core.projection import project


def sweep(seed, count, **sizes):
    rng = np.random.default_rng(seed)
    for _ in range(count):
        problem = wild_problem(rng, **sizes)
        yield problem, random_sets(rng, problem)


def within(share, value):
    return pytest.approx(value, rel=share, abs=0)


def test_the_ascent_does_not_stop_on_a_lower_peak_of_its_path():
    alone = Problem([[9.9e-12, 4.8e-9, 6e-11]], [1], 2e-15, 5e5)
    noise = 2e-15 / alone.gain
    water_filling = 5e5 * np.log2((1 + noise.sum()) / 3 / noise).sum()
    assert water_filling == pytest.approx(21.79e6, abs=5e3)
    assert mcpc(alone, np.ones((1, 3)), method="gradient").wsr == within(1e-9, water_filling)
    pair = Problem([[1.7e-13, 1.8e-13, 9.9e-9], [1.8e-10, 1.5e-12, 1.5e-11]], [0.3, 0.9], 2e-15, 5e5, 1, 1)
    assert jspa(pair).wsr == pytest.approx(15.36e6, abs=5e3)


@pytest.mark.parametrize(
    ("point", "cap", "expected"),
    [
        ([3e22, 2e22, 1e22], [1, 1, 1], [1, 0, 0]),
        ([3e22, 2e22, 1e22], [0.6, 0.6, 0.6], [0.6, 0.4, 0]),
        ([3e22, 0.9, 0.5], [0.2, 1, 1], [0.2, 0.6, 0.2]),
        ([1e300, 1e300, -1e300], [1, 1, 1], [0.5, 0.5, 0]),
    ],
)
def test_a_far_point_is_projected_like_a_near_one(point, cap, expected):
    result = np.empty(3)
    project(np.array(point), np.array(cap, float), 1.0, result)
    assert result == pytest.approx(expected, abs=1e-15)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_the_ascent_reaches_exact_power_control(seed):
    for problem, sets in sweep(seed, 2_500):
        climbed = mcpc(problem, sets, method="gradient")
        assert problem.is_feasible(climbed.power)
        assert climbed.wsr == within(1e-6, mcpc(problem, sets).wsr)
        for answer, share in (jspa(problem, 1e-8), 1e-6), (jspa(problem), 0.01):
            assert problem.is_feasible(answer.power)
            assert answer.wsr == within(share, mcpc(problem, answer.selection).wsr)


@pytest.mark.slow
def test_exact_power_control_leaves_nothing_to_gain():
    for problem, sets in sweep(10, 3_000, subcarriers=20):
        answer = mcpc(problem, sets)
        assert problem.is_feasible(answer.power)
        assert reference.wsr(problem, answer.power) == within(1e-9, answer.wsr)
        assert reference.layer_value(problem, sets, answer.power.sum(0)) == within(1e-9, answer.wsr)
        assert reference.headroom(problem, sets, answer.power) <= 1e-7 * answer.wsr


@pytest.mark.slow
def test_one_subcarriers_users_and_powers_are_the_best():
    for problem, sets in sweep(11, 3_000, users=7, subcarriers=1):
        budget = reference.caps(problem) / 2
        expected = reference.layer_value(problem, sets, budget)
        assert scpc(problem, 0, np.flatnonzero(sets), budget[0]).wsr == within(1e-9, expected)
        best = max(reference.layer_value(problem, each, budget) for each in reference.selections(problem))
        assert scus(problem, 0, budget[0]).wsr == within(1e-9, best)


@pytest.mark.slow
def test_the_optimum_is_that_of_exhaustive_search():
    for problem, _ in sweep(12, 2_000, users=4, subcarriers=3):
        best, answer = (
            max(mcpc(problem, each).wsr for each in reference.selections(problem)),
            optimal(problem),
        )
        assert answer.wsr == within(1e-9, best)
        assert best <= answer.upper_bound


@pytest.mark.slow
def test_lddp_is_exact_on_its_grid():
    for problem, _ in sweep(13, 2_000, users=3, subcarriers=2):
        assert lddp(problem, levels=3).wsr == within(1e-9, reference.grid_search(problem, 3))


@pytest.mark.slow
def test_every_answer_is_feasible_true_and_within_the_bound():
    solvers = optimal, jspa, ftpc, lambda problem: lddp(problem, levels=10)
    for (problem, _), solver in itertools.product(sweep(14, 2_000, subcarriers=20), solvers):
        answer = solver(problem)
        assert problem.is_feasible(answer.power)
        assert answer.wsr == within(1e-9, problem.allocation(answer.power).wsr)
        assert answer.wsr <= optimal(problem).upper_bound
