"""The paper's first stage: projected gradient ascent on the subcarriers' budgets (Algorithm 4)."""

import math
from typing import NamedTuple

import numpy as np

from ...kernels import inner_kernel, subkernel
from ...problem import Normalised
from ...utils.types import Floats, Ints
from ..scus import select_users
from .chains import GROUND, OPERATIONS_PER_CHAIN, Chains, best_chains, falling_order
from .projection import project

STRIDE = 4.0  # the line search first multiplies or divides its step by this
MAX_STRIDES = 80
REFINEMENTS = 10  # then golden sections leave 2% of the step in doubt
GOLDEN = (3.0 - math.sqrt(5.0)) / 2.0
PLAIN_STEPS = 30  # an ascent that needs more is zigzagging
HEADROOM = 100.0  # so the default tolerance of 1e-4 leaves at most 1%
MAX_ITERATIONS = 10_000
ROUNDING = 1e-15  # a smaller share of the value is no gain

# Basic operations for each subcarrier, in one pass of each loop.
OPERATIONS_PER_MOVE = 2
OPERATIONS_PER_PROJECTION_PASS = 6
OPERATIONS_PER_ITERATION = 12


class Climb(NamedTuple):
    """The state of an ascent. Each array has one entry for a subcarrier."""

    chains: Chains
    cap: Floats
    total_power: float
    budget: Floats
    slope: Floats  # of the value, at `budget`
    pace: Floats  # multiplies the slope in a step
    moved: Floats  # the latest step tried, before its projection
    trial: Floats  # and after it
    chosen: Ints  # the best chain at `trial`
    operations: Ints  # a single count


@subkernel
def ascend(
    chains: Chains, problem: Normalised, tolerance: float, rerun: Normalised | None
) -> tuple[Floats, Ints, int]:
    """Climb from no power. Returns the budgets, the best chain of each subcarrier, and the operations.

    It stops when the squared step is at most `tolerance` * (total_power / N)^2, and the slopes prove that
    no budgets give the same users more than a share `HEADROOM` * `tolerance` on top.

    A slope w / (e + P) changes by its own size over a distance of e + P, so plain steps zigzag where
    that differs much between subcarriers. Once they stall, each slope is multiplied by its e + P.
    """
    size, total_power = problem.cap.size, problem.total_power
    budget, slope, pace, trial = np.zeros(size), np.zeros(size), np.ones(size), np.zeros(size)
    chosen, operations = np.empty(size, dtype=np.int64), np.zeros(1, dtype=np.int64)
    climb = Climb(
        chains, problem.cap, total_power, budget, slope, pace, np.zeros(size), trial, chosen, operations
    )
    value, squared_step, stalled = best_chains(chains, budget, chosen), np.inf, False
    for iteration in range(MAX_ITERATIONS):
        stalled = stalled or squared_step <= tolerance or iteration == PLAIN_STEPS
        _measure_slopes(climb, stalled)
        headroom, marginal = _headroom(climb)
        operations[0] += size * OPERATIONS_PER_ITERATION
        if not headroom > (HEADROOM * tolerance if squared_step <= tolerance else ROUNDING) * value:
            break
        first_step = total_power / (size * slope[marginal] * pace[marginal])
        reached = _try_step(climb, _line_search(climb, first_step, value, rerun), rerun)
        squared_step = 0.0
        if reached > value * (1.0 + ROUNDING):
            value = reached
            for n in range(size):
                squared_step += ((trial[n] - budget[n]) * size / total_power) ** 2
                budget[n] = trial[n]
        else:
            best_chains(chains, budget, chosen)
            if stalled:
                break
    return budget, chosen, operations[0]


@inner_kernel
def _measure_slopes(climb: Climb, scaled: bool) -> None:
    """A subcarrier's slope is what the next layer is worth to its top user."""
    for n in range(climb.cap.size):
        if climb.chosen[n] != GROUND and climb.cap[n] > 0.0:
            top = climb.chains.links[climb.chosen[n]]
            climb.slope[n] = top.weight / (top.noise + climb.budget[n])
            climb.pace[n] = top.noise + climb.budget[n] if scaled else 1.0


@subkernel
def _headroom(climb: Climb) -> tuple[float, int]:
    """What the steepest subcarriers would gain from all the power, if the slopes held; and the last served.

    With the users fixed the value is concave, so they can gain no more than this (Frank and Wolfe's gap).
    """
    headroom, remaining, marginal = 0.0, climb.total_power, 0
    for n in falling_order(climb.slope):
        taken = min(climb.cap[n], remaining)
        headroom += climb.slope[n] * (taken - climb.budget[n])
        remaining -= taken
        if taken > 0.0 and climb.slope[n] > 0.0:
            marginal = n
    return headroom, marginal


@subkernel
def _line_search(climb: Climb, step: float, current: float, rerun: Normalised | None) -> float:
    """A step along the projected gradient: bracket a peak by strides, then take golden sections.

    The projection bends the path, which can then have peaks below the `current` value. So the search
    first shortens the step until it gains, and keeps only better steps from there on.
    """
    best, stride = _try_step(climb, step, rerun), STRIDE
    for _ in range(MAX_STRIDES):
        if best >= current * (1.0 - ROUNDING):
            break
        step, stride = step / STRIDE, 1.0 / STRIDE
        best = _try_step(climb, step, rerun)
    for attempt in range(MAX_STRIDES):
        value = _try_step(climb, step * stride, rerun)
        if value > best:
            step, best = step * stride, value
        elif attempt == 0 and stride > 1.0:
            stride = 1.0 / STRIDE
        else:
            break
    low, high = step / STRIDE, step * STRIDE
    for _ in range(REFINEMENTS):
        far = high if high / step > 1.001 * step / low else low
        probe = step * (far / step) ** GOLDEN
        value = _try_step(climb, probe, rerun)
        if value > best:
            step, probe, best = probe, step, value
        low, high = (probe, high) if probe < step else (low, probe)
    return step


@subkernel
def _try_step(climb: Climb, step: float, rerun: Normalised | None) -> float:
    """The second stage's value after a step, which leaves the projected budgets in `trial`.

    The value comes from the table of chains; or with `rerun`, from SCUS run afresh on that problem.
    """
    size = climb.cap.size
    for n in range(size):
        climb.moved[n] = climb.budget[n] + step * climb.pace[n] * climb.slope[n]
    passes = project(climb.moved, climb.cap, climb.total_power, climb.trial, climb.pace)
    climb.operations[0] += size * (OPERATIONS_PER_MOVE + passes * OPERATIONS_PER_PROJECTION_PASS)
    value = best_chains(climb.chains, climb.trial, climb.chosen)
    if rerun is None:  # decided at compile time
        for n in range(size):
            climb.operations[0] += (climb.chains.stop[n] - climb.chains.first[n]) * OPERATIONS_PER_CHAIN
        return value
    value = 0.0
    for n in range(size):
        order = falling_order(rerun.noise[:, n].copy())
        _, gained, spent = select_users(
            rerun.noise[:, n][order], rerun.weights[order], climb.trial[n], rerun.places
        )
        value += gained * rerun.bandwidth[n]
        climb.operations[0] += spent
    return value
