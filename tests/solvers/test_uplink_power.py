"""The uplink's powers for given sets, against closed forms and SciPy."""

import numpy as np
import pytest
import uplink_reference as reference
from hypothesis import given, settings

from noma_gym import UplinkProblem
from noma_gym.solvers import uplink_power
from noma_gym.solvers.uplink.newton import best_shares, new_work
from noma_gym.solvers.uplink.problem import scaled


def test_a_lone_user_fills_water_and_leaves_bad_subcarriers_exactly_empty():
    problem = UplinkProblem([[1.0, 0.5, 0.1, 0.0]], [1.0], 1.0, 1.0, user_power=3.0)
    answer = uplink_power(problem, np.ones((1, 4)))
    assert answer.power[0] == pytest.approx([2.0, 1.0, 0.0, 0.0], rel=1e-8, abs=0)


def test_users_who_can_gain_nothing_do_not_send():
    problem = UplinkProblem([[1.0], [0.0], [1.0], [1.0]], [0, 1, 1, 1], 1.0, 1.0, [1, 1, 0, 1], 4)
    assert uplink_power(problem, np.ones((4, 1))).power[:, 0].tolist() == [0, 0, 0, 1]
    nobody = uplink_power(problem, np.zeros((4, 1)))
    assert (nobody.wsr, nobody.gap) == (0.0, 0.0)


def test_many_users_are_allowed_if_few_can_send():
    problem = UplinkProblem(np.ones((5_000, 1)), np.ones(5_000), 1.0, 1.0, 1.5)
    assert uplink_power(problem, np.arange(5_000)[:, None] >= 4_998).wsr == pytest.approx(2.0)


def test_scipy_finds_the_same_value():
    rng = np.random.default_rng(2)
    for places in (1, 2, 3, 5) * 8:
        problem = reference.cell_problem(rng, 5, 4, places, user_power=2e-4)
        selection = reference.random_sets(rng, problem)
        expected = reference.slsqp(problem, selection)
        assert uplink_power(problem, selection).wsr == pytest.approx(expected, rel=1e-7)


def test_one_set_of_work_arrays_serves_any_action_and_any_scale_of_weights():
    rng, work = np.random.default_rng(3), new_work(4, 5, 3)
    for _ in range(100):
        problem, users = reference.cell_problem(rng, 4, 5, 3), rng.integers(0, 5, (5, 3))
        selection = (users == np.arange(4)[:, None, None]).any(2)  # with repeats and empty places
        scale = 10 ** rng.uniform(-200, 200)
        value, upper = best_shares(
            scaled(problem)._replace(weights=problem.weights * scale), users, 0.0, work
        )
        assert value / scale / np.log(2) == pytest.approx(uplink_power(problem, selection).wsr, rel=1e-9)
        assert value <= upper <= value * (1 + 1e-9)


def test_giving_up_early_leaves_true_bounds():
    rng, work, gaps = np.random.default_rng(4), new_work(10, 10, 2), []
    for _ in range(100):
        arrays, users = scaled(reference.cell_problem(rng)), rng.integers(0, 10, (10, 2))
        best, _ = best_shares(arrays, users, 0.0, work)
        value, upper = best_shares(arrays, users, best * 1.1, work)
        assert value <= best * (1 + 1e-9) and best <= upper < best * 1.1
        gaps.append(1 - value / upper)
    assert np.median(gaps) > 1e-3


@pytest.mark.parametrize("snr", [1e-90, 1e-30, 1e-12, 1e15, 1e30, 1e90])
def test_the_gap_closes_far_outside_real_snrs(snr):
    rng = np.random.default_rng(5)
    for _ in range(30):
        problem = reference.wild_problem(rng)
        problem = reference.changed(problem, gain=problem.gain * snr)
        answer = uplink_power(problem, reference.random_sets(rng, problem))
        assert problem.is_feasible(answer.power) and answer.gap <= 1e-9


@settings(max_examples=50)
@given(reference.problems())
def test_neither_units_nor_the_order_of_users_matter(problem):
    selection = np.indices(problem.gain.shape)[0] < problem.max_multiplexed
    other = UplinkProblem(
        problem.gain[::-1] * 1e-12, problem.weights[::-1] * 7, 1e-9, 1e5, problem.budgets[::-1] * 1e3, 5
    )
    expected = 7 * uplink_power(problem, selection).wsr
    assert uplink_power(other, selection[::-1]).wsr == pytest.approx(expected, rel=1e-9, abs=0)
