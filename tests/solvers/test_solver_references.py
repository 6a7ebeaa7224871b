"""Solvers against SciPy, exhaustive search and optimality conditions."""

import itertools

import gymnasium
import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from reference import mild_problem, problems
from scipy.optimize import minimize

from noma_gym import Problem
from noma_gym.solvers import fairness_bound, jspa, mcpc, optimal, scpc, scus
from noma_gym.solvers.core.projection import project


@pytest.mark.parametrize("seed", range(12))
def test_mcpc_matches_slsqp(seed):
    problem = mild_problem(seed)
    selection = list(reference.selections(problem))[17 * seed]
    expected = reference.slsqp(problem, selection)
    assert mcpc(problem, selection).wsr == pytest.approx(expected, rel=1e-7)
    assert mcpc(problem, selection, method="gradient").wsr == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("seed", range(12))
def test_scpc_matches_slsqp(seed):
    problem = mild_problem(seed, n_subcarriers=1, places=4)
    expected = reference.slsqp(problem, np.ones((4, 1), bool))
    assert scpc(problem, 0, range(4), 1.0).wsr == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("seed", range(6))
def test_no_small_transfer_of_power_improves_mcpc(seed):
    problem = mild_problem(2 * seed)
    selection = list(reference.selections(problem))[29 * seed]
    answer = mcpc(problem, selection)
    assert answer.power.sum() == pytest.approx(problem.total_power)
    for giver, taker in itertools.product(np.flatnonzero(answer.selection), np.flatnonzero(selection)):
        power = answer.power.copy()
        amount = 1e-3 * power.flat[giver]
        power.flat[giver] -= amount
        power.flat[taker] += amount
        assert reference.wsr(problem, power) <= answer.wsr * (1 + 1e-13)


@given(problems(users=7, subcarriers=1), st.floats(0, 2))
def test_scus_matches_exhaustive_search(problem, budget):
    sets = itertools.combinations(range(problem.n_users), min(problem.max_multiplexed, problem.n_users))
    best = max(scpc(problem, 0, users, budget).wsr for users in sets)
    assert scus(problem, 0, budget).wsr == pytest.approx(best, rel=1e-9, abs=1e-200)


@given(
    problems(users=4, subcarriers=3) | st.integers(0, 10**6).map(lambda seed: mild_problem(seed, places=1))
)
def test_optimal_matches_exhaustive_search(problem):
    best = max(mcpc(problem, selection).wsr for selection in reference.selections(problem))
    answer = optimal(problem)
    assert answer.wsr == pytest.approx(best, rel=1e-9, abs=0)
    assert best <= answer.upper_bound
    assert best <= optimal(problem, node_limit=1).upper_bound


def test_a_search_that_stops_early_says_so():
    hard = [p for seed in range(400) if optimal(p := mild_problem(seed, 6, 3, 1)).nodes > 1]
    assert hard
    for problem in hard:
        early, full = optimal(problem, node_limit=1), optimal(problem)
        assert early.nodes == 1
        assert full.gap < 1e-9 < early.gap
        assert early.wsr <= full.wsr <= early.upper_bound
        assert optimal(problem, tolerance=0.5).nodes <= 1


@pytest.mark.parametrize("places", [1, 2, 3])
@pytest.mark.parametrize(("radius", "spread"), [(250, 0.0), (4000, 0.0), (4000, 1e-12)])
def test_flat_wide_channels_end_with_a_small_gap(places, radius, spread):
    keywords = {"n_users": 100, "n_subcarriers": 273, "bandwidth": 1e8, "max_multiplexed": places}
    envs = gymnasium.make_vec("noma_gym:NomaWSR-v0", 6, cell_radius=radius, delay_spread=spread, **keywords)
    envs.reset(seed=0)
    for problem in envs.problems:
        answer = optimal(problem)
        assert answer.nodes <= 2_000
        assert answer.gap < 1e-4


@pytest.mark.parametrize("seed", range(20))
def test_projection_is_euclidean(seed):
    rng = np.random.default_rng(seed)
    point, cap, result = rng.normal(0.3, 0.5, 6), rng.uniform(0, 0.6, 6), np.empty(6)
    project(point, cap, 1.0, result)
    nearest = minimize(
        lambda x: ((x - point) ** 2).sum(),
        np.zeros(6),
        bounds=[(0, top) for top in cap],
        constraints={"type": "ineq", "fun": lambda x: 1 - x.sum()},
        tol=1e-14,
    )
    assert result == pytest.approx(nearest.x, abs=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_jspa_is_the_same_scheme_with_and_without_tables(seed):
    problem = mild_problem(seed, 8, 5, 3)
    fast, printed = jspa(problem), jspa(problem, reuse_tables=False)
    assert fast.wsr == pytest.approx(printed.wsr, rel=1e-8)
    assert fast.wsr > 0.99 * optimal(problem).wsr
    assert 0 < fast.operations < printed.operations


def test_fairness_bound_of_equal_users_is_an_equal_share_of_time():
    problem = Problem(np.full((4, 1), 1e-9), np.ones(4), 1e-15, 1e6, max_multiplexed=1)
    assert fairness_bound(problem).upper_bound == pytest.approx(np.log(1e6 * np.log2(1 + 1e6) / 4), abs=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_fairness_bound_matches_scipy_over_sampled_corners(seed):
    problem = reference.changed(mild_problem(seed, 2, 3, 1), subcarrier_bandwidth=1e6)
    weighted = (reference.changed(problem, weights=[w, 1 - w]) for w in np.linspace(0, 1, 201))
    corners = np.array([optimal(each).rate.sum(1) for each in weighted])
    mixes = np.linspace(0, 1, 201)[:, None, None]
    best = np.log1p(mixes * corners[1:] + (1 - mixes) * corners[:-1]).mean(-1).max()
    bound = fairness_bound(problem)
    assert best <= bound.upper_bound <= best + 2e-4
    assert 0 <= bound.gap <= 1e-4
    assert fairness_bound([problem, problem]).upper_bound == pytest.approx(bound.upper_bound, abs=1e-4)
