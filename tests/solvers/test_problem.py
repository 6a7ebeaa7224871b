"""The problem, and what solvers refuse."""

import copy
import pickle

import numpy as np
import pytest
import reference

from noma_gym import Problem
from noma_gym.solvers import fairness_bound, ftpc, jspa, lddp, mcpc, optimal, scpc, scus

PROBLEM = reference.mild_problem(1)


def test_rates_follow_the_formula():
    power = np.random.default_rng(0).uniform(0, 0.1, PROBLEM.gain.shape)
    assert PROBLEM.rates(power) == pytest.approx(reference.rates(PROBLEM, power), rel=1e-12)


@pytest.mark.parametrize(
    ("power", "feasible"),
    [
        ([[0.5, 0], [0, 0.5]], True),
        ([[0.6, 0], [0, 0.5]], False),
        ([[0.7, 0], [0, 0.1]], False),
        ([[0.5, 0], [0, -0.1]], False),
        ([[0.2, 0], [0.2, 0]], False),
    ],
)
def test_each_constraint_counts(power, feasible):
    assert Problem(np.ones((2, 2)), [1, 1], 1, 1, 1.0, 1, 0.6).is_feasible(power) is feasible


@pytest.mark.parametrize(
    "clone", [lambda each: each, copy.deepcopy, lambda each: pickle.loads(pickle.dumps(each))]
)
def test_a_problem_is_immutable(clone):
    gain = np.ones((2, 2))
    problem = clone(Problem(gain, [1, 1], 1, 1))
    gain[0, 0] = 5
    assert problem.gain[0, 0] == 1
    with pytest.raises(AttributeError):
        problem.total_power = 2
    with pytest.raises(ValueError, match="read-only"):
        problem.gain[0, 0] = 2


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("gain", np.ones(4)),
        ("gain", np.full((4, 3), -90.0)),
        ("gain", np.full((4, 3), np.nan)),
        ("gain", np.ones((4, 3), complex)),
        ("gain", [[1, 2], [3]]),
        ("weights", np.ones(3)),
        ("weights", [1, 1, 1, np.inf]),
        ("noise_power", 0),
        ("subcarrier_bandwidth", "5 MHz"),
        ("total_power", -1),
        ("max_multiplexed", 0),
        ("max_multiplexed", 1.5),
        ("subcarrier_power", [1, 1]),
    ],
)
def test_bad_values_are_named(name, value):
    with pytest.raises(ValueError, match=name):
        reference.changed(PROBLEM, **{name: value})


@pytest.mark.parametrize(
    ("solver", "arguments", "named"),
    [
        (scpc, (3, [0], 1.0), "subcarrier=3"),
        (scpc, (0, [4], 1.0), "users=4"),
        (scpc, (0, [0, 1, 2], 1.0), "max_multiplexed=2"),
        (scus, (0, np.nan), "budget=nan"),
        (mcpc, (np.ones((4, 3), bool),), "max_multiplexed=2"),
        (mcpc, (np.zeros((3, 4), bool),), "shape"),
        (mcpc, (np.full((4, 3), 0.5),), "0.5"),
        (mcpc, (np.zeros((4, 3), bool), "exakt"), "Did you mean 'exact'"),
        (jspa, (-1,), "tolerance=-1"),
        (optimal, (1e-9, 0), "node_limit=0"),
        (lddp, (0,), "levels=0"),
        (lddp, (10, [1, 1]), "user_power"),
        (ftpc, (2,), "decay=2"),
    ],
)
def test_bad_arguments_never_reach_a_kernel(solver, arguments, named):
    with pytest.raises(ValueError, match=named):
        solver(PROBLEM, *arguments)


def test_solvers_take_only_problems():
    with pytest.raises(TypeError, match="Problem"):
        optimal({"gain": 1})
    with pytest.raises(ValueError, match="differ"):
        fairness_bound([PROBLEM, reference.mild_problem(1, n_users=5)])
