"""The uplink's problem, its checks and its rates."""

import copy
import pickle

import numpy as np
import pytest
import uplink_reference as reference

from noma_gym import InputError, Problem, UplinkProblem
from noma_gym.solvers import mcpc, uplink_bound, uplink_greedy, uplink_power, uplink_search
from noma_gym.solvers.uplink.rates import Receiver, decode

PLAIN = UplinkProblem([[3.0], [12.0]], [1.0, 2.0], 1.0, 1.0, 1.0)


@pytest.mark.parametrize(
    ("weights", "order", "residual", "sinr"),
    [
        ([1, 2], "weight", 0.0, [3 / 13, 12]),
        ([1, 1], "weight", 0.0, [3, 3]),
        ([1, 2], "strongest", 0.0, [3, 3]),
        ([1, 2], "weight", 1 / 3, [3 / 13, 6]),
        ([1, 2], "strongest", 1.0, [3 / 13, 3]),
    ],
)
def test_rates_of_two_users(weights, order, residual, sinr):
    rate = reference.changed(PLAIN, weights=weights).rates(np.ones((2, 1)), order, residual)
    assert 2 ** rate[:, 0] - 1 == pytest.approx(sinr)


@pytest.mark.parametrize("order", ["weight", "strongest"])
def test_rates_follow_the_plain_formula(order):
    rng = np.random.default_rng(0)
    for _ in range(150):
        problem, residual = reference.wild_problem(rng), rng.choice([0.0, 0.01, 1.0])
        power = rng.integers(0, 3, problem.gain.shape) / 16
        expected = reference.rates(problem, power, order, residual)
        np.testing.assert_allclose(problem.rates(power, order, residual), expected, rtol=1e-12)


@pytest.mark.parametrize("order", ["weight", "strongest"])
def test_the_known_gains_set_the_order_and_the_true_ones_the_rates(order):
    rng = np.random.default_rng(1)
    (known, true, power), weights, rate = rng.random((3, 5, 4)), np.ones(5), np.full((5, 4), np.nan)
    receiver = Receiver(0.1, np.full(4, 2.0), 0.05, order == "strongest")
    decode(power, known, true, weights, receiver, np.empty(5, np.int64), rate)
    expected = reference.rates(UplinkProblem(true, weights, 0.1, 2.0), power, order, 0.05, known)
    np.testing.assert_allclose(rate, expected, rtol=1e-12)


def test_each_constraint_is_checked():
    problem = UplinkProblem(np.ones((2, 2)), [1, 1], 1.0, 1.0, [1.0, 2.0], max_multiplexed=1)
    assert problem.is_feasible([[1, 0], [0, 2]])
    for power in ([[0.6, 0.6], [0, 0]], [[1, 0], [1, 0]], [[-1, 0], [0, 0]], [[np.nan, 0], [0, 0]], [1, 0]):
        assert not problem.is_feasible(power)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"gain": [1.0, 2.0]}, r"gain has shape \(2,\)"),
        ({"gain": [[-90.0], [-80.0]]}, "not in dB"),
        ({"weights": [1.0]}, r"weights has shape \(1,\)"),
        ({"noise_power": 0.0}, "noise_power is 0.0"),
        ({"subcarrier_bandwidth": [1.0, 1.0]}, "subcarrier_bandwidth has shape"),
        ({"user_power": [1.0, 1.0, 1.0]}, r"user_power has shape \(3,\)"),
        ({"user_power": np.inf}, "user_power is inf"),
        ({"max_multiplexed": 0}, "max_multiplexed=0"),
        ({"noise_power": 1e-200}, "as high as 1.2e.201"),
        ({"noise_power": 1e-320, "user_power": 0.0}, "no receiver reaches"),
    ],
)
def test_bad_problems_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        reference.changed(PLAIN, **changes)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: PLAIN.rates([1.0, 1.0]), "power has shape"),
        (lambda: PLAIN.rates([[1.0], [1.0]], "weights"), "Did you mean 'weight'"),
        (lambda: PLAIN.rates([[1.0], [1.0]], sic_residual=2), "sic_residual=2"),
        (lambda: uplink_power(PLAIN, [[0.5], [1]]), "selection holds 0.5"),
        (lambda: uplink_power(reference.changed(PLAIN, max_multiplexed=1), [[1], [1]]), "2 users on"),
    ],
)
def test_bad_arguments_are_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_too_many_users_are_refused():
    crowd = UplinkProblem(np.ones((513, 257)), np.ones(513), 1.0, 1.0)
    with pytest.raises(InputError, match="513 users could send at once"):
        uplink_power(crowd, np.zeros((513, 257)))
    for solver in (uplink_bound, uplink_greedy, uplink_search):
        with pytest.raises(InputError, match="There are 513 users"):
            solver(crowd)


def test_no_solver_takes_the_other_links_problem():
    downlink = Problem([[3.0], [12.0]], [1.0, 2.0], 1.0, 1.0)
    for solver in (uplink_bound, uplink_greedy, uplink_search, lambda each: uplink_power(each, [[1], [1]])):
        with pytest.raises(TypeError, match="UplinkProblem, not a Problem"):
            solver(downlink)
    with pytest.raises(TypeError, match=r"not a UplinkProblem\. The uplink has uplink_search"):
        mcpc(PLAIN, [[1], [1]])


def test_a_problem_and_its_copies_cannot_change():
    for problem in (PLAIN, copy.deepcopy(PLAIN), pickle.loads(pickle.dumps(PLAIN))):
        assert problem.allocation([[1.0], [0.0]]).wsr == pytest.approx(2.0)
        with pytest.raises(ValueError, match="read-only"):
            problem.gain[0, 0] = 1.0
        with pytest.raises(AttributeError):
            problem.user_power = 2.0
