"""The solvers for minimum rates and energy, against stored cases, duality and exhaustive search."""

import json

import numpy as np
import pytest
import reference
from helpers import DATA
from hypothesis import given
from hypothesis import strategies as st
from reference import changed, problems, random_sets, wild_problem
from scipy.optimize import minimize_scalar

from noma_gym import Problem
from noma_gym.solvers import (
    energy_bound,
    energy_optimum,
    energy_power,
    mcpc,
    min_rate,
    min_rate_bound,
    min_rate_power,
    optimal,
)

CASES = json.loads((DATA / "utility_cases.json").read_text())


def utility(problem, power, minimum, penalty):
    rate = problem.rates(power).sum(1)
    return problem.weights @ rate - penalty * np.maximum(minimum - rate, 0).sum()


def sweep(seed, count, **sizes):
    """Problems with demands from trifling to impossible."""
    rng = np.random.default_rng(seed)
    for _ in range(count):
        problem = wild_problem(rng, **sizes)
        snr = problem.total_power / problem.n_subcarriers * problem.gain / problem.noise_power
        share = (np.log1p(snr) * problem.subcarrier_bandwidth).sum(1) / problem.n_users
        spread = 10 ** rng.uniform(-4, 1, problem.n_users) * (rng.random(problem.n_users) < 0.7)
        minimum = [share * rng.random(problem.n_users), np.full_like(share, np.median(share)), share * spread]
        demand = minimum[rng.integers(3)] * rng.choice([0.1, 1, 1, 3]), rng.choice([0.1, 4, 4, 100, 1e4, 1e6])
        supply = problem.total_power * 10 ** rng.uniform(-3, 2), rng.uniform(0.05, 1)
        yield problem, random_sets(rng, problem), demand, supply


def size_of(problem, answer, minimum, penalty):
    return (problem.weights + answer.prices) @ answer.rate.sum(1) + (answer.prices + 1e-6 * penalty) @ minimum


@pytest.mark.parametrize("case", CASES, ids=[case["family"] for case in CASES])
def test_stored_cases(case):
    problem, demand = Problem(**case["problem"]), (np.array(case["min_rate"]), case["shortfall_penalty"])
    sets = np.array([[k in users for users in case["user_sets"]] for k in range(problem.n_users)])
    circuit, amplifier = supply = case["circuit_power"], case["amplifier_efficiency"]
    best, free, bound = (
        min_rate_power(problem, sets, *demand),
        energy_power(problem, sets, *supply),
        energy_power(problem, sets, *supply, *demand),
    )
    for answer in (best, free, bound):
        assert problem.is_feasible(answer.power) and not (answer.selection & ~sets).any()
        assert answer.rate == pytest.approx(reference.rates(problem, answer.power), rel=1e-9)
    assert utility(problem, best.power, *demand) == pytest.approx(case["utility"], abs=1e-6 * case["scale"])
    assert reference.wsr(problem, free.power) / (free.power.sum() / amplifier + circuit) == pytest.approx(
        case["efficiency"], rel=1e-5
    )
    if case["efficiency_with_min_rate"] is None:
        assert (bound.power == best.power).all()
    else:
        found = utility(problem, bound.power, *demand) / (bound.power.sum() / amplifier + circuit)
        assert found == pytest.approx(case["efficiency_with_min_rate"], rel=1e-5) == bound.efficiency


@pytest.mark.parametrize("seed", range(4))
def test_mcpc_at_the_prices_confirms_each_gap(seed):
    for problem, sets, (minimum, penalty), _ in sweep(seed, 2_500):
        answer = min_rate_power(problem, sets, minimum, penalty)
        assert problem.is_feasible(answer.power) and not (answer.selection & ~sets).any()
        assert ((answer.prices >= 0) & (answer.prices <= penalty)).all()
        above = (
            mcpc(changed(problem, weights=problem.weights + answer.prices), sets).wsr
            - answer.prices @ minimum
        )
        below, size = (
            utility(problem, answer.power, minimum, penalty),
            size_of(problem, answer, minimum, penalty),
        )
        assert above - below <= 1e-7 * size
        assert (below, above - below) == pytest.approx((answer.utility, answer.gap), abs=1e-8 * size)


def best_ratio_by_scipy(problem, sets, prices, debt, circuit, amplifier):
    """MCPC's value at each total power is concave, so its ratio to the power drawn has one peak."""

    def ratio(exponent):
        power = problem.total_power * 10**exponent
        at = changed(
            problem,
            weights=problem.weights + prices,
            total_power=power,
            subcarrier_power=reference.caps(problem),
        )
        answer = mcpc(at, sets)
        return (answer.wsr - debt) / (answer.power.sum() / amplifier + circuit)

    usable = mcpc(changed(problem, weights=problem.weights + prices), sets).power.sum() / problem.total_power
    top = np.log10(usable or 1)
    found = minimize_scalar(lambda each: -ratio(each), bounds=(top - 14, top), options={"xatol": 1e-5})
    return max(-found.fun, ratio(top))


@pytest.mark.slow
def test_scipy_confirms_the_efficiency():
    for number, (problem, sets, (minimum, penalty), supply) in enumerate(sweep(10, 3_000, subcarriers=30)):
        minimum = minimum * (number % 3 > 0)
        answer = energy_power(problem, sets, *supply, minimum, penalty)
        drawn, size = answer.power.sum() / supply[1] + supply[0], size_of(problem, answer, minimum, penalty)
        assert problem.is_feasible(answer.power) and not (answer.selection & ~sets).any()
        assert utility(problem, answer.power, minimum, penalty) == pytest.approx(
            answer.efficiency * drawn, abs=1e-8 * size
        )
        if answer.utility > 0:
            assert (answer.upper_bound - answer.efficiency) * drawn <= 2e-7 * size
        if answer.utility > 0 and number % 4 == 0:
            peak = best_ratio_by_scipy(problem, sets, answer.prices, answer.prices @ minimum, *supply)
            assert peak * drawn <= answer.upper_bound * drawn + 1e-9 * size


def test_the_bounds_hold_over_all_sets_and_the_energy_optimum_is_reached():
    tight = []
    for problem, _, demand, supply in sweep(11, 1_500, users=3, subcarriers=3):
        every = list(reference.selections(problem))
        best = max((min_rate_power(problem, sets, *demand) for sets in every), key=lambda each: each.utility)
        bound, slack = min_rate_bound(problem, *demand), 1e-9 * size_of(problem, best, *demand)
        assert best.utility <= bound.upper_bound + slack
        again = (
            optimal(changed(problem, weights=problem.weights + bound.prices)).wsr - bound.prices @ demand[0]
        )
        assert again <= float(bound) + 1e-9 * bound.prices @ demand[0]
        if len(every) == 1 and best.utility > 0:  # with nothing to choose, sharing time gains nothing
            tight.append(bound.upper_bound < 1.001 * best.utility)
        most = max(energy_power(problem, sets, *supply, *demand).efficiency for sets in every)
        assert most <= energy_bound(problem, *supply, *demand).upper_bound + slack / supply[0]
        most, found = (
            max(energy_power(problem, sets, *supply).efficiency for sets in every),
            energy_optimum(problem, *supply),
        )
        assert found.efficiency == pytest.approx(most, rel=1e-7, abs=0) and most <= found.upper_bound * (
            1 + 1e-12
        )
        assert problem.is_feasible(found.power) and found.gap < 1e-6
    assert np.mean(tight) > 0.97


@given(problems(), st.floats(0, 3e7), st.sampled_from([0, 4, 1e3]))
def test_demands_never_raise_the_utility_and_a_large_penalty_meets_them(problem, minimum, penalty):
    sets = np.indices(problem.gain.shape)[0] < problem.max_multiplexed
    free = mcpc(problem, sets)
    assert min_rate_power(problem, sets, 0).power == pytest.approx(free.power, rel=1e-9, abs=1e-12)
    assert min_rate_power(problem, sets, minimum, penalty).utility <= free.wsr * (1 + 1e-9)
    other = mcpc(changed(problem, weights=problem.weights[::-1]), sets).rate.sum(1)
    reachable = np.where(other > 1e-3 * max(free.rate.sum(), 1), 0.5 * other, 0)
    assert (min_rate_power(problem, sets, reachable, 1e6).rate.sum(1) >= 0.999 * reachable).all()


def test_an_open_gap_is_never_returned(monkeypatch):
    solve = min_rate.best_utility
    monkeypatch.setattr(
        min_rate, "best_utility", lambda *given: (found := solve(*given))._replace(gap=1e-6 * found.scale)
    )
    with pytest.raises(ArithmeticError, match=r"relative gap of 1\.0e-06"):
        min_rate_power(reference.mild_problem(0), np.eye(4, 3), 1.0)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"min_rate": -1}, r"min_rate is -1.*in bit/s"),
        ({"min_rate": [1, 2]}, "shape"),
        ({"shortfall_penalty": np.inf}, "shortfall_penalty=inf"),
        ({"circuit_power": 0}, r"circuit_power=0.*in W"),
        ({"amplifier_efficiency": 40}, "not per cent"),
    ],
)
def test_mistakes(arguments, message):
    with pytest.raises(ValueError, match=message):
        energy_power(reference.mild_problem(0), np.eye(4, 3), **arguments)
