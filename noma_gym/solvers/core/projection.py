"""Projects the subcarriers' budgets onto the nearest ones that meet the caps and the total power."""

import math

import numpy as np

from ...kernels import inner_kernel
from ...utils.types import Floats
from .layers import trim


@inner_kernel
def project(
    point: Floats, cap: Floats, total_power: float, result: Floats, pace: Floats | None = None
) -> int:
    """The Euclidean projection onto {0 <= x <= cap, sum(x) <= total_power}. Returns its passes.

    It is clip(point - shift * pace, 0, cap), where a `pace` other than 1 divides that entry's squared
    distance. Each pass solves for the shift as if the open entries had no bounds, and then fixes those
    that are sure to stay at a bound (Bitran and Hax's method).
    """
    spent = 0.0
    for n in range(point.size):
        result[n] = min(max(point[n], 0.0), cap[n])
        spent += result[n]
    if spent <= total_power:
        return 1
    for n in range(point.size):
        result[n] = np.nan if point[n] > 0.0 else 0.0  # NaN marks an open entry
    passes, remaining, fixed_some = 1, total_power, True
    while fixed_some:
        passes += 1
        origin, shift = _shift(point, pace, result, remaining)
        excess = -remaining
        for n in range(point.size):
            if math.isnan(result[n]):
                excess += min(max(_moved(point, pace, n, origin, shift), 0.0), cap[n])
        fixed_some = False
        for n in range(point.size):
            if math.isnan(result[n]):
                moved = _moved(point, pace, n, origin, shift)
                if (excess >= 0.0 and moved <= 0.0) or (excess <= 0.0 and moved >= cap[n]):
                    result[n], fixed_some = min(max(moved, 0.0), cap[n]), True
                    remaining -= result[n]
    for n in range(point.size):
        if math.isnan(result[n]):
            result[n] = min(max(_moved(point, pace, n, origin, shift), 0.0), cap[n])
    trim(result, total_power)
    return passes


@inner_kernel
def _shift(point: Floats, pace: Floats | None, result: Floats, remaining: float) -> tuple[float, float]:
    """The shift that makes the open entries sum to `remaining`, as an origin and the rest.

    The origin is one entry's own value, so the rest keeps its digits however far away the point is.
    """
    origin, fastest = 0.0, 0.0
    for n in range(point.size):
        if math.isnan(result[n]) and _pace(pace, n) > fastest:
            fastest = _pace(pace, n)
            origin = point[n] / fastest
    excess, paces = -remaining, 0.0
    for n in range(point.size):
        if math.isnan(result[n]):
            excess += _moved(point, pace, n, origin, 0.0)
            paces += _pace(pace, n)
    return origin, excess / paces


@inner_kernel
def _moved(point: Floats, pace: Floats | None, n: int, origin: float, shift: float) -> float:
    return float(_pace(pace, n) * ((point[n] / _pace(pace, n) - origin) - shift))


@inner_kernel
def _pace(pace: Floats | None, n: int) -> float:
    return 1.0 if pace is None else float(pace[n])  # decided at compile time
