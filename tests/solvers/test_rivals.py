"""LDDP and FTPC."""

import ast
import inspect
from importlib.util import resolve_name

import numpy as np
import pytest
import reference
from reference import mild_problem

from noma_gym import Problem
from noma_gym.solvers import ftpc, lddp, optimal


@pytest.mark.parametrize("seed", range(12))
def test_lddp_is_exact_on_its_grid(seed):
    problem = mild_problem(seed, 3, 2, places=1 + seed % 3)
    assert lddp(problem, levels=7).wsr == pytest.approx(reference.grid_search(problem, 7), rel=1e-12)


def test_lddp_with_user_limits_is_feasible_and_near_the_best_on_its_grid():
    shares = []
    for seed in range(16):
        problem, limit = mild_problem(seed, 3, 2), np.random.default_rng(seed).uniform(0.15, 0.6, 3)
        answer = lddp(problem, levels=8, user_power=limit)
        assert problem.is_feasible(answer.power)
        assert (answer.power.sum(1) <= limit + 1e-12).all()
        assert answer.wsr >= lddp(problem, levels=8, user_power=limit, iterations=1).wsr
        shares.append(answer.wsr / reference.grid_search(problem, 8, limit))
    assert max(shares) <= 1 + 1e-12
    assert np.mean(shares) > 0.98


def test_loose_user_limits_cost_one_pass():
    problem = mild_problem(0)
    free, loose = lddp(problem), lddp(problem, user_power=5.0)
    assert (loose.wsr, loose.operations) == (free.wsr, free.operations)


def test_finer_grids_close_the_gap_at_a_quadratic_cost():
    problem = mild_problem(2)
    coarse, fine, finest = (lddp(problem, levels=levels) for levels in (10, 200, 400))
    assert coarse.wsr < fine.wsr <= finest.wsr == pytest.approx(optimal(problem).wsr, rel=1e-4)
    assert finest.operations / fine.operations == pytest.approx(4, rel=0.1)


def test_lddp_uses_no_other_solver():
    imported = set()
    for node in ast.walk(ast.parse(inspect.getsource(inspect.getmodule(lddp)))):
        if isinstance(node, ast.Import):
            imported |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), "noma_gym.solvers")
            imported |= {f"{module}.{alias.name}" for alias in node.names}
    assert "noma_gym.problem.Problem" in imported
    assert not [name for name in imported if name.startswith("noma_gym.solvers")]


def test_ftpc_on_a_worked_example():
    problem = Problem([[32.0, 1.0], [1.0, 32.0], [2.0, 2.0]], [1.0, 1.0, 0.01], 1.0, 1.0, total_power=2.0)
    assert ftpc(problem).power == pytest.approx(np.array([[0.2, 0.8], [0.8, 0.2], [0, 0]]))  # 32 ** 0.4 = 4
    assert ftpc(problem, decay=0).power[:2] == pytest.approx(np.full((2, 2), 0.5))
    assert ftpc(problem, rule="gain").selection.tolist() == [[True, False], [False, True], [True, True]]


def test_the_default_rule_is_the_stronger():
    sample = [mild_problem(seed, 10, 5) for seed in range(50)]
    assert sum(ftpc(each).wsr for each in sample) > sum(ftpc(each, rule="gain").wsr for each in sample)
