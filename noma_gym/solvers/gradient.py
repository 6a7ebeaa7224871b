"""The paper's first stage: projected gradient ascent on the subcarriers' budgets (Algorithm 4)."""

import math

import numpy as np

from .._compile import kernel
from .._types import Floats, Ints, Records
from .chains import GROUND, OPERATIONS_PER_CHAIN, best_chains, falling_order
from .layers import trim
from .scus import select_users

STRIDE = 4.0  # the line search first multiplies or divides its step by this
REFINEMENTS = 10  # then golden sections leave 2% of the step in doubt
GOLDEN = (3.0 - math.sqrt(5.0)) / 2.0

# Basic operations for each subcarrier, in one pass of each loop.
OPERATIONS_PER_MOVE = 2
OPERATIONS_PER_PROJECTION_PASS = 6
OPERATIONS_PER_ITERATION = 6


@kernel
def project(point: Floats, cap: Floats, total_power: float, result: Floats) -> int:
    """The Euclidean projection onto {0 <= x <= cap, sum(x) <= total_power}. Returns its passes.

    It is clip(point - shift, 0, cap). Each pass solves for the shift as if the open entries had no
    bounds, then fixes those on the side that is violated more (Bitran and Hax's method).
    """
    spent = 0.0
    for n in range(point.size):
        result[n] = min(max(point[n], 0.0), cap[n])
        spent += result[n]
    if spent <= total_power:
        return 1
    for n in range(point.size):
        result[n] = np.nan  # still open
    passes, settled = 1, False
    while not settled:
        passes += 1
        excess, count = -total_power, 0
        for n in range(point.size):
            is_open = math.isnan(result[n])
            excess += point[n] if is_open else result[n]
            count += is_open
        shift = excess / max(count, 1)
        under, over = 0.0, 0.0
        for n in range(point.size):
            if math.isnan(result[n]):
                under += max(shift - point[n], 0.0)
                over += max(point[n] - shift - cap[n], 0.0)
        settled = not (under > over or over > under)
        for n in range(point.size):
            moved = point[n] - shift
            if math.isnan(result[n]) and (settled or (moved < 0.0 if under > over else moved > cap[n])):
                result[n] = min(max(moved, 0.0), cap[n])
    trim(result, total_power)
    return passes


@kernel
def ascend(
    stage: Records, cap: Floats, total_power: float, tolerance: float, max_iterations: int
) -> tuple[Floats, Ints, int]:
    """Climb from no power until the squared step is at most `tolerance` * (total_power / N)^2.

    `stage` describes the second stage; see `_second_stage`. Returns the budgets, the best chain of
    each subcarrier at them, and the operations.
    """
    links, first, stop = stage[:3]
    size = cap.size
    budget, slope, moved, trial = np.zeros(size), np.zeros(size), np.zeros(size), np.zeros(size)
    chosen = np.empty(size, dtype=np.int64)
    operations = np.zeros(1, dtype=np.int64)
    line = (budget, slope, cap, total_power, moved, trial, chosen, operations)
    value = best_chains(links, first, stop, budget, chosen)
    for _ in range(max_iterations):
        steepest = 0.0
        for n in range(size):
            if chosen[n] != GROUND:  # the top user's worth of the next layer
                slope[n] = links[chosen[n]].weight / (links[chosen[n]].noise + budget[n])
                if budget[n] < cap[n]:
                    steepest = max(steepest, slope[n])
        if steepest == 0.0:
            break
        step = _line_search(stage, line, total_power / (size * steepest), value)
        reached = _try_step(stage, line, step)
        if not reached > value:
            break
        value, squared_step = reached, 0.0
        for n in range(size):
            squared_step += ((trial[n] - budget[n]) * size / total_power) ** 2
            budget[n] = trial[n]
        operations[0] += size * OPERATIONS_PER_ITERATION
        if squared_step <= tolerance:
            break
    best_chains(links, first, stop, budget, chosen)
    return budget, chosen, operations[0]


@kernel
def _line_search(stage: Records, line: Records, step: float, current: float) -> float:
    """The best step along the projected gradient: bracket it by strides, then take golden sections."""
    best = _try_step(stage, line, step)
    stride = STRIDE
    for attempt in range(40):
        value = _try_step(stage, line, step * stride)
        if value > best or (stride < 1.0 and best <= current and attempt < 20):
            step, best = step * stride, value
        elif attempt == 0:
            stride = 1.0 / STRIDE
        else:
            break
    low, high = step / STRIDE, step * STRIDE
    for _ in range(REFINEMENTS):
        far = high if high / step > 1.001 * step / low else low
        probe = step * (far / step) ** GOLDEN
        value = _try_step(stage, line, probe)
        if value > best:
            step, probe, best = probe, step, value
        low, high = (probe, high) if probe < step else (low, probe)
    return step


@kernel
def _try_step(stage: Records, line: Records, step: float) -> float:
    """The value after a step, which leaves the projected budgets in `trial`."""
    budget, slope, cap, total_power, moved, trial, chosen, operations = line
    for n in range(budget.size):
        moved[n] = budget[n] + step * slope[n]
    passes = project(moved, cap, total_power, trial)
    value, spent = _second_stage(stage, trial, chosen)
    operations[0] += spent + budget.size * (OPERATIONS_PER_MOVE + passes * OPERATIONS_PER_PROJECTION_PASS)
    return value


@kernel
def _second_stage(stage: Records, budget: Floats, chosen: Ints) -> tuple[float, int]:
    """The sum of F(budget) over subcarriers, and the operations that it took.

    `stage` is (links, first, stop, rerun). With `rerun` None the values come from the table of chains.
    Otherwise it is (noise, weights, bandwidth, places), and SCUS runs afresh over all users, as printed.
    """
    links, first, stop, rerun = stage
    value, operations = best_chains(links, first, stop, budget, chosen), 0
    for n in range(budget.size):
        operations += (stop[n] - first[n]) * OPERATIONS_PER_CHAIN
    return _rerun_scus(rerun, budget, value, operations)


@kernel
def _rerun_scus(rerun: Records, budget: Floats, value: float, operations: int) -> tuple[float, int]:
    if rerun is None:  # decided at compile time
        return value, operations
    noise, weights, bandwidth, places = rerun
    value, operations = 0.0, 0
    for n in range(budget.size):
        order = falling_order(noise[:, n].copy())
        _, gained, spent = select_users(noise[:, n][order], weights[order], budget[n], places)
        value += gained * bandwidth[n]
        operations += spent
    return value, operations
