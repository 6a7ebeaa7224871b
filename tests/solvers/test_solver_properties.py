"""What must hold for any problem."""

import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from reference import changed, problems

from noma_gym.solvers import ftpc, jspa, lddp, mcpc, optimal, scus


def first_users(problem):
    return np.indices(problem.gain.shape)[0] < problem.max_multiplexed


SOLVERS = {
    "optimal": optimal,
    "jspa": jspa,
    "lddp": lambda problem: lddp(problem, levels=12),
    "ftpc": ftpc,
    "scus": lambda problem: scus(problem, 0, 0.5),
    "mcpc": lambda problem: mcpc(problem, first_users(problem)),
}


def same(value):
    return pytest.approx(value, rel=1e-9, abs=0)


@pytest.mark.parametrize("name", SOLVERS)
@given(problems())
def test_answers_are_feasible_true_and_within_the_bound(name, problem):
    answer = SOLVERS[name](problem)
    assert (answer.power >= 0).all()
    assert answer.power.sum() <= problem.total_power * (1 + 1e-12)
    assert (answer.power.sum(0) <= reference.caps(problem) * (1 + 1e-12)).all()
    assert answer.selection.sum(0).max() <= problem.max_multiplexed
    assert answer.rate == same(reference.rates(problem, answer.power))
    assert answer.wsr == same(reference.wsr(problem, answer.power))
    assert answer.wsr <= optimal(problem).upper_bound


@given(problems(), st.randoms())
def test_relabelling_changes_nothing(problem, random):
    users, carriers = (random.sample(range(size), size) for size in problem.gain.shape)
    relabelled = changed(
        problem,
        gain=problem.gain[users][:, carriers],
        weights=problem.weights[users],
        subcarrier_power=reference.caps(problem)[carriers],
    )
    assert optimal(relabelled).wsr == same(optimal(problem).wsr)
    selection = first_users(problem)
    assert mcpc(relabelled, selection[users][:, carriers]).wsr == same(mcpc(problem, selection).wsr)


@pytest.mark.parametrize("name", SOLVERS)
@given(problems(), st.sampled_from([2.0**-40, 2.0**40]))
def test_the_scale_of_weights_and_gains_plays_no_part(name, problem, factor):
    scaled = changed(
        problem,
        weights=problem.weights * factor,
        gain=problem.gain * factor,
        noise_power=problem.noise_power * factor,
    )
    assert SOLVERS[name](scaled).wsr == same(SOLVERS[name](problem).wsr * factor)


@given(problems())
def test_the_optimum_grows_with_places_and_power(problem):
    least = optimal(problem).wsr * (1 - 1e-9)
    assert optimal(changed(problem, max_multiplexed=problem.max_multiplexed + 1)).wsr >= least
    assert optimal(changed(problem, total_power=1.5 * problem.total_power)).wsr >= least


@pytest.mark.parametrize("name", SOLVERS)
@pytest.mark.parametrize(
    "nothing",
    [{"total_power": 0}, {"weights": np.zeros(4)}, {"gain": np.zeros((4, 3))}, {"subcarrier_power": 0}],
)
def test_with_nothing_to_gain_the_answer_is_zero(name, nothing):
    answer = SOLVERS[name](changed(reference.mild_problem(0), **nothing))
    assert answer.wsr == 0
    assert np.isfinite(answer.power).all()
    assert np.isfinite(answer.rate).all()
