"""The solvers for pairing, against given cases and exhaustive search."""

import dataclasses
import json
import os

import numpy as np
import pytest
import reference
from helpers import DATA
from hypothesis import given, settings
from hypothesis import strategies as st
from pairing_reference import common_rates, selections_of, small_problem

from noma_gym import InputError, Problem
from noma_gym.solvers import max_min_pairing, max_min_power, min_rate_power, pairing_bound

CASES = json.loads((DATA / "pairing_cases.json").read_text())
PROBLEMS = int(os.environ.get("NOMA_GYM_HARD_SETTINGS", 0))


def check(problem, answer, expected):
    rate = reference.rates(problem, answer.power)
    assert problem.is_feasible(answer.power) and (answer.selection.sum(1) <= 1).all()
    np.testing.assert_allclose(answer.rate, rate, rtol=1e-9)
    assert answer.common_rate == answer.rate.sum(1).min() == pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize("case", CASES, ids=[case["family"] for case in CASES])
def test_the_given_cases(case):
    problem, best = Problem(**case["problem"]), case["best_common_rate"]
    selection = np.array([[k in users for users in case["user_sets"]] for k in range(problem.n_users)])
    check(problem, max_min_power(problem, selection), case["common_rate"])
    answer = max_min_pairing(problem)
    if problem.subcarrier_power is None:
        check(problem, answer, best)
    assert 0.98 * best < answer.common_rate <= best * (1 + 1e-9) and best <= answer.upper_bound < 1.03 * best


@pytest.mark.slow
def test_max_min_against_exhaustive_search():
    rng = np.random.default_rng(0)
    for _ in range(PROBLEMS or 2_000):
        problem = small_problem(rng)
        masks = selections_of(problem)
        rates, at, answer = common_rates(problem, masks), rng.integers(len(masks)), max_min_pairing(problem)
        check(problem, max_min_power(problem, masks[at]), rates[at])
        assert answer.common_rate * (1 - 1e-9) <= rates.max() <= answer.upper_bound
        if problem.subcarrier_power is None:
            check(problem, answer, rates.max())
            assert answer.gap < 1e-9


@settings(max_examples=40)
@given(st.integers(0, 2**32), st.integers(1, 12), st.integers(1, 5), st.floats(-100, 200))
def test_the_optimum_spends_all_power_and_ignores_the_order_of_users(seed, subcarriers, places, snr_db):
    rng = np.random.default_rng(seed)
    gain = 10 ** (snr_db / 10 + rng.normal(0, 2, (rng.integers(subcarriers * places) + 1, subcarriers)))
    problem = Problem(gain, np.ones(len(gain)), 1.0, 1e5, 2.0, places)
    answer = max_min_pairing(problem)
    check(problem, answer, max_min_pairing(dataclasses.replace(problem, gain=gain[::-1])).common_rate)
    assert answer.power.sum() == pytest.approx(2.0) and answer.gap < 1e-9


@pytest.mark.parametrize("change", [{"total_power": 0}, {"subcarrier_power": 0}, {"gain": np.zeros((3, 2))}])
def test_nothing_to_be_had_is_a_rate_of_zero(change):
    problem = dataclasses.replace(Problem(np.ones((3, 2)), np.ones(3), 1.0, 1.0), **change)
    answer = max_min_pairing(problem)
    assert answer.common_rate == answer.upper_bound == answer.gap == answer.power.sum() == 0
    assert -6 <= pairing_bound(problem, 1.0, 2.0) < -5.99


def test_a_user_without_a_path_leaves_the_power_to_the_others():
    problem = Problem([[0, 0], [3, 1], [1, 3]], np.ones(3), 1.0, 1.0, 2.0)
    answer = max_min_pairing(problem)
    assert answer.rate.sum(1) == pytest.approx([0, 2, 2]) and answer.upper_bound == 0
    assert max_min_power(problem, answer.selection).power == pytest.approx(answer.power)


def test_mistakes_are_named():
    problem = Problem(np.ones((3, 2)), [1, 1, 2], 1.0, 1.0)
    with pytest.raises(InputError, match="user 0 on 2 subcarriers"):
        max_min_power(problem, [[1, 1], [1, 0], [0, 1]])
    with pytest.raises(InputError, match="user 2 on 0 subcarriers"):
        max_min_power(problem, [[1, 0], [0, 1], [0, 0]])
    with pytest.raises(InputError, match=r"n_users=3 is more than the 2 places.*n_subcarriers=3"):
        max_min_pairing(dataclasses.replace(problem, max_multiplexed=1))
    with pytest.raises(InputError, match="only for equal ones"):
        pairing_bound(problem, 1.0)


@pytest.mark.slow
def test_the_utility_bound_against_exhaustive_search():
    rng, gaps = np.random.default_rng(1), []
    for _ in range(PROBLEMS or 150):
        problem = small_problem(rng, crowded=True)
        problem = dataclasses.replace(problem, weights=problem.weights * rng.choice([0, 0.3, 1, 1, 1]))
        usual = 1e6 * np.log2(1 + problem.gain.mean()) * problem.n_subcarriers / problem.n_users
        min_rate = usual * rng.choice([0, 0.1, 0.3, 1, 100]) * rng.random(problem.n_users) ** rng.integers(2)
        demand = min_rate, rng.choice([0, 0.5, 4, 100])
        answers = [min_rate_power(problem, mask, *demand) for mask in selections_of(problem)]
        best, bound = max(answers, key=lambda each: each.utility), pairing_bound(problem, *demand)
        size = best.wsr + demand[1] * min_rate.sum()
        assert bound >= best.utility - 1e-12 * size and (bound.selection.sum(1) <= 1).all()
        gaps += [(bound - best.utility) / size] if size else []
    assert np.median(gaps) < 1e-5 and np.percentile(gaps, 90) < 0.01
