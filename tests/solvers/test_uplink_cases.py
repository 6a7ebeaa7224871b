"""The uplink's cases whose answers come from a separate implementation."""

import json

import numpy as np
import pytest
import uplink_reference as reference
from helpers import DATA

from noma_gym import UplinkProblem
from noma_gym.solvers import uplink_bound, uplink_greedy, uplink_power, uplink_search

CASES = json.loads((DATA / "uplink_cases.json").read_text())


@pytest.mark.parametrize("case", CASES, ids=[case["family"] for case in CASES])
def test_the_powers_for_given_sets(case):
    problem = UplinkProblem(**case["problem"])
    selection = np.array([np.isin(range(problem.n_users), users) for users in case["user_sets"]]).T
    answer = uplink_power(problem, selection)
    assert problem.is_feasible(answer.power) and not answer.power[~selection].any()
    assert answer.wsr == pytest.approx(case["wsr"], rel=2e-8, abs=0)
    np.testing.assert_allclose(answer.rate, reference.rates(problem, answer.power), rtol=1e-12)
    assert answer.wsr <= uplink_bound(problem)


@pytest.mark.parametrize("case", [case for case in CASES if case["optimal_wsr"] is not None])
def test_the_optimum_lies_between_the_searches_and_the_bound(case):
    problem, optimum = UplinkProblem(**case["problem"]), case["optimal_wsr"]
    assert optimum <= uplink_bound(problem) <= optimum * 1.02
    assert optimum * 0.995 <= uplink_search(problem).wsr <= optimum * (1 + 2e-8)
    assert optimum * 0.95 <= uplink_greedy(problem).wsr <= optimum * (1 + 2e-8)
