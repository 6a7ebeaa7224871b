"""The cases whose answers come from a separate implementation."""

import json

import numpy as np
import pytest
import reference
from helpers import DATA

from noma_gym import Problem
from noma_gym.solvers import jspa, mcpc, optimal, scpc, scus

CASES = json.loads((DATA / "solver_cases.json").read_text())
pytestmark = pytest.mark.parametrize("case", CASES, ids=[case["family"] for case in CASES])


def check(problem, answer, expected, tolerance=1e-9):
    assert problem.is_feasible(answer.power)
    assert answer.wsr == pytest.approx(expected, rel=tolerance, abs=0)
    assert reference.wsr(problem, answer.power) == pytest.approx(expected, rel=tolerance, abs=0)


@pytest.mark.parametrize(("method", "tolerance"), [("exact", 1e-9), ("gradient", 1e-6)])
def test_mcpc(case, method, tolerance):
    problem = Problem(**case["problem"])
    selection = np.array([[k in users for users in case["user_sets"]] for k in range(problem.n_users)])
    answer = mcpc(problem, selection, method=method)
    check(problem, answer, case["mcpc_wsr"], tolerance)
    assert not (answer.selection & ~selection).any()


def test_scus_and_scpc(case):
    problem = Problem(**case["problem"])
    answer = scus(problem, 0, case["scus_budget"])
    check(problem, answer, case["scus_wsr"])
    users = np.flatnonzero(answer.selection[:, 0])
    check(problem, scpc(problem, 0, users, case["scus_budget"]), case["scus_wsr"])


def test_optimal_and_its_bound(case):
    problem = Problem(**case["problem"])
    answer = optimal(problem)
    check(problem, answer, case["optimal_wsr"])
    assert case["optimal_wsr"] <= answer.upper_bound <= case["optimal_wsr"] * (1 + 1e-9)
    assert jspa(problem).wsr <= answer.upper_bound
