"""The uplink's bound and its two searches, against exhaustive search and plain versions of themselves."""

import itertools

import numpy as np
import pytest
import uplink_reference as reference
from hypothesis import given, settings
from scipy.optimize import minimize

from noma_gym import UplinkProblem
from noma_gym.solvers import uplink_bound, uplink_greedy, uplink_power, uplink_search
from noma_gym.solvers.mcpc import users_of
from noma_gym.solvers.uplink import bound
from noma_gym.solvers.uplink.greedy import greedy_users
from noma_gym.solvers.uplink.newton import best_shares, new_work
from noma_gym.solvers.uplink.priced import best_set, new_market
from noma_gym.solvers.uplink.problem import Scaled, scaled, to_wsr
from noma_gym.solvers.uplink.search import searched_users

SCENARIOS = {
    "default": {},
    "few users": {"n_users": 4},
    "many users": {"n_users": 30},
    "few subcarriers": {"n_subcarriers": 3},
    "many subcarriers": {"n_subcarriers": 32},
    "low SNR": {"user_power": 2e-4},
    "high SNR": {"user_power": 20.0},
    "wide cell": {"radius": 1000.0},
    "one place": {"places": 1},
    "three places": {"places": 3},
}


def valuer(problem):
    """A function from sets (N, M) to their best weighted sum-rate."""
    arrays = scaled(problem)
    work = new_work(*arrays.snr.shape, arrays.places)
    return lambda users: to_wsr(problem, best_shares(arrays, users, 0.0, work)[0])


def prices_of(problem, selection):
    """The prices (K,) in bit/s at which the solver ends for these sets."""
    users = users_of(problem, selection)
    work = new_work(problem.n_users, *users.shape)
    best_shares(scaled(problem), users, 0.0, work)
    return work.prices * to_wsr(problem, 1.0)


def optimum(problem):
    return max(map(valuer(problem), reference.full_sets(problem)))


def priced_worth(snr, weights, prices, places):
    """What `best_set` makes of one subcarrier, with its users and their shares."""
    market, problem = new_market(len(snr), places), Scaled(snr[:, None].copy(), weights, np.ones(1), places)
    worth = best_set(problem, 0, np.arange(len(snr)), prices, market)
    is_used = market.chosen < len(snr)
    return worth, market.chosen[is_used], market.shares[is_used]


def worth_of(shares, snr, weights, prices):
    """The worth of shares, for users by falling weight."""
    return -np.diff(weights, append=0.0) @ np.log1p(np.cumsum(snr * shares)) - prices @ shares


def test_two_priced_users_take_the_shares_that_scipy_finds():
    rng, kinds = np.random.default_rng(6), set()
    for _ in range(150):
        snr, weights = 10 ** rng.uniform(-1, 2, 2), -np.sort(-rng.random(2))
        offers = snr, weights, weights * snr / (1 + snr) * 10 ** rng.uniform(-1.2, 0.5, 2)
        worth, users, shares = priced_worth(*offers, 2)
        found = minimize(lambda *each: -worth_of(*each), [0.5, 0.5], offers, bounds=[(0, 1)] * 2, tol=1e-13)
        assert worth == pytest.approx(-found.fun, abs=1e-9)
        assert worth == pytest.approx(worth_of(shares, *(each[users] for each in offers)), abs=1e-12)
        kinds.add(tuple(shares == 1))
    assert len(kinds) == 7  # nobody, one user or two, each with or without budget to spare


@pytest.mark.parametrize("places", [3, 4])
def test_the_best_chain_is_the_best_of_all_sets(places):
    rng, full = np.random.default_rng(places), 0
    sets = np.array(list(itertools.combinations(range(9), places)))
    totals = np.geomspace(1, 1e3, 1_001)  # 1 + the received SNR
    for _ in range(60):
        weights = -np.sort(-rng.uniform(0.1, 1, 9))
        prices = 0.4 * weights**2 * rng.uniform(0.9, 1.1, 9)  # near a parabola, so most users have a layer
        worth, users, shares = priced_worth(np.ones(9), weights, prices, places)
        layers = np.maximum(weights[:, None] / totals - prices[:, None], 0)
        assert worth == pytest.approx(np.trapezoid(layers[sets].max(1), totals).max(), rel=3e-5)
        assert worth == pytest.approx(worth_of(shares, 1.0, weights[users], prices[users]), rel=1e-12)
        full += len(users) == places
    assert full > 30


@pytest.mark.slow
def test_ten_thousand_problems_have_exact_powers_under_their_bound():
    rng = np.random.default_rng(7)
    for _ in range(10_000):
        problem = reference.wild_problem(rng)
        selection = reference.random_sets(rng, problem)
        answer = uplink_power(problem, selection)
        assert problem.is_feasible(answer.power) and not answer.power[~selection].any()
        assert 0 <= answer.gap <= 1e-9
        dual = reference.dual_value(problem, selection, prices_of(problem, selection))
        assert answer.wsr * (1 - 1e-11) <= dual <= answer.wsr * (1 + 1e-9)
        assert answer.wsr <= uplink_bound(problem)


@pytest.mark.slow
def test_the_optimum_lies_between_the_search_and_the_bound():
    rng, found, proven = np.random.default_rng(8), [], []
    for _ in range(400):
        problem = reference.wild_problem(rng, 5, 3)
        best, answer = optimum(problem), uplink_search(problem)
        assert answer.wsr * (1 - 1e-9) <= best <= answer.upper_bound == uplink_bound(problem)
        if best > 0:
            found.append(answer.wsr / best)
            proven.append(best / answer.upper_bound)
    assert np.mean(found) > 0.999 and np.mean(proven) > 0.995


def test_a_bound_that_stops_early_is_only_looser():
    rng = np.random.default_rng(9)
    for places in (1, 2, 3) * 10:
        problem = reference.cell_problem(rng, 4, 2, places, user_power=2e-3)
        arrays, best = scaled(problem), optimum(problem)
        lowest, prices = bound.lowest_bound(arrays)
        for spread in (0.0, 0.1, 5.0):
            other = prices * np.exp(rng.normal(0, spread, 4))
            value = bound._bound_at(arrays, np.arange(4), other, new_market(4, places), np.empty(4))
            assert to_wsr(problem, value) >= best * (1 - 1e-12) and value >= lowest * (1 - 1e-4)
            assert spread > 0 or value == pytest.approx(lowest, rel=1e-11)


def test_without_a_limit_on_places_the_bound_is_met():
    rng = np.random.default_rng(10)
    for n_users in (1, 2, 3, 10) * 3:
        problem = reference.cell_problem(rng, n_users, places=n_users)
        answer = uplink_search(problem)
        assert answer.wsr == uplink_power(problem, np.ones(problem.gain.shape)).wsr
        assert 0 <= answer.gap < 1e-5


@pytest.mark.parametrize("places", [1, 2, 3])
@pytest.mark.parametrize("snr", [1e-9, 1e-30])
def test_faint_users_each_need_one_place(snr, places):
    rng = np.random.default_rng(places)
    for n_users, n_subcarriers in itertools.product(range(1, 7), (1, 2, 3)):
        strength = snr * rng.uniform(1, 3, (n_users, 1))
        problem = UplinkProblem(strength * np.ones(n_subcarriers), np.ones(n_users), 1.0, 1.0, 1.0, places)
        best = np.sort(strength[:, 0])[-places * n_subcarriers :].sum() / np.log(2)
        answer = uplink_search(problem)
        assert answer.wsr == pytest.approx(best, rel=1e-6, abs=0)
        assert places > 2 or answer.gap < 1e-4


def test_a_batch_has_the_bounds_of_its_rows():
    rng = np.random.default_rng(11)
    slots = [reference.cell_problem(rng) for _ in range(7)]
    slots.append(reference.changed(slots[0], weights=np.zeros(10)))
    snr, weights = np.array([scaled(each).snr for each in slots]), np.array([each.weights for each in slots])
    assert bound.batch_bounds(snr, weights, np.full(10, 5e5), 2).tolist() == list(map(uplink_bound, slots))


@pytest.mark.parametrize("places", [1, 2, 3])
def test_greedy_adds_the_pairs_that_trying_all_would(places):
    rng = np.random.default_rng(places)
    for user_power in (2e-5, 2e-3, 0.2) * 3:
        problem = reference.cell_problem(rng, 5, 4, places, user_power)
        value_of, users = valuer(problem), np.full((4, places), 5)
        for _ in range(users.size):
            trials = []
            for n, user in itertools.product(np.flatnonzero(users[:, -1] == 5), range(5)):
                trials.append(users.copy())
                trials[-1][n, users[n].argmax()] = user
            best = max(trials, key=value_of)
            users = best if value_of(best) > value_of(users) * (1 + 1e-9) else users
        assert greedy_users(scaled(problem)).tolist() == users.tolist()


@pytest.mark.parametrize("places", [1, 2, 3])
def test_no_move_improves_on_the_search(places):
    rng = np.random.default_rng(places)
    for _ in range(25):
        problem = reference.cell_problem(rng, 8, 4, places, user_power=2e-4)
        value_of, (users, _) = valuer(problem), searched_users(scaled(problem))
        limit = value_of(users) * (1 + 1.01e-6)
        for place, user in itertools.product(range(users.size), range(8)):
            moved = users.copy()
            moved.flat[place] = user
            assert value_of(moved) <= limit
        for one, other in itertools.combinations(range(users.size), 2):
            swapped = users.copy()
            swapped.flat[[one, other]] = users.flat[[other, one]]
            assert value_of(swapped) <= limit


@pytest.mark.parametrize("name", [*SCENARIOS, "equal weights"])
def test_the_search_comes_near_the_bound(name):
    rng = np.random.default_rng(12)
    slots = [reference.cell_problem(rng, **SCENARIOS.get(name, {})) for _ in range(8)]
    if name == "equal weights":
        slots = [reference.changed(each, weights=np.ones(10)) for each in slots]
    assert 0 <= np.mean([uplink_search(each).gap for each in slots]) < 2e-3


@settings(max_examples=60)
@given(reference.problems())
def test_answers_are_feasible_true_and_within_the_bound(problem):
    upper = uplink_bound(problem)
    for answer in (uplink_greedy(problem), uplink_search(problem)):
        assert problem.is_feasible(answer.power)
        assert answer.wsr == pytest.approx(problem.weights @ reference.rates(problem, answer.power).sum(1))
        assert problem.weights @ problem.rates(answer.power, "strongest").sum(1) <= answer.wsr * (1 + 1e-12)
        assert upper / 2 <= answer.wsr <= upper
