"""The highest rate that given users can all have at once, when each is on one subcarrier.

With Z = exp(rate / width), a subcarrier needs the power (Z - 1) times the sum of Z^j e_j, where its users are
counted from the weakest (Zhu, Wang, Huang, He, You and Yang, 2017). That is a power series in the rate with
no negative term, so its logarithm is convex in the rate's. Newton's method from above therefore falls
straight to the root. Kernels count rates in nat/s.
"""

import math

import numpy as np

from ...kernels import inner_kernel, subkernel
from ...utils.types import Floats, Ints, Records
from .decoding import decoding_order
from .layers import capacity

MAX_STEPS = 100  # about five are needed
HALVINGS = 60  # of the logarithm of the SINR, under a residual
TOLERANCE = 1e-13  # the share by which the powers may pass a limit before they are scaled down to it


@subkernel
def equalise_rates(seats: Records, bandwidth: Floats, cap: Floats, total_power: float) -> float:
    """Give freshly taken `seats` (N, M) the powers for their highest common rate, and return that rate.

    A user without a path, or on a subcarrier whose cap is 0, gets nothing and does not hold back the others.
    """
    order, counts = np.empty(seats.shape, np.int64), np.empty(cap.size, np.int64)
    rate = np.inf
    for n in range(cap.size):
        counts[n] = decoding_order(seats[n], order[n]) if cap[n] > 0.0 else 0
        for rank in range(counts[n]):  # it would need less if all weaker users had its own channel
            rate = min(rate, bandwidth[n] * capacity(cap[n] / seats[n, order[n, rank]].noise) / (rank + 1))
    if not 0.0 < rate < np.inf:
        return 0.0
    for _ in range(MAX_STEPS):
        spent, slope, step, excess = 0.0, 0.0, 0.0, 1.0
        for n in range(cap.size):
            nats = rate / bandwidth[n]
            snr, below, rise = math.expm1(nats), 0.0, 0.0  # `rise` is the slope of `below` in ln(rate)
            for rank in range(counts[n] - 1, -1, -1):
                seat = seats[n, order[n, rank]]
                rise = (1.0 + snr) * (rise + nats * (seat.noise + below))
                seat.power, seat.nats = snr * (seat.noise + below), nats
                below += seat.power
            if cap[n] < total_power:
                step, excess = max(step, _newton_step(below, rise, cap[n])), max(excess, below / cap[n])
            spent, slope = spent + below, slope + rise
        step, excess = max(step, _newton_step(spent, slope, total_power)), max(excess, spent / total_power)
        if excess <= 1.0 + TOLERANCE or step < 1e-15:
            break
        rate *= math.exp(-step)
    for n in range(cap.size):
        for rank in range(counts[n]):
            seats[n, order[n, rank]].power /= excess
    return rate


@subkernel
def equalise_sinrs(seats: Records, cap: Floats, total_power: float, residual: float) -> None:
    """Set the powers as `equalise_rates` does, if a `residual` share of each cancelled signal remains.

    The subcarriers are equally wide. The power that is needed rises with the common SINR, which is bisected.
    """
    order, counts = np.empty(seats.shape, np.int64), np.empty(cap.size, np.int64)
    for n in range(cap.size):
        counts[n] = decoding_order(seats[n], order[n]) if cap[n] > 0.0 else 0
    low, high = -300.0, 300.0
    for halving in range(HALVINGS + 1):
        middle = (low + high) / 2 if halving < HALVINGS else low  # the last pass leaves powers that fit
        spent = 0.0
        for n in range(cap.size):
            needed = _powers_for(seats[n], order[n], counts[n], math.exp(middle), residual)
            spent += needed if needed <= cap[n] else np.inf
        low, high = (middle, high) if spent <= total_power else (low, middle)


@inner_kernel
def _powers_for(seats: Records, order: Ints, count: int, sinr: float, residual: float) -> float:
    """Give one subcarrier's users the least powers for `sinr`. Return their sum P, or infinity if none do.

    A user under stronger ones of the power S needs `factor` (e + residual P + (1 - residual) S). So each sum
    is linear in P, and P follows from the last.
    """
    factor, fixed, share = sinr / (1.0 + sinr * residual), 0.0, 0.0
    for rank in range(count - 1, -1, -1):
        fixed += factor * (seats[order[rank]].noise + (1.0 - residual) * fixed)
        share += factor * (residual + (1.0 - residual) * share)
    if not share < 1.0:
        return np.inf
    total, stronger = fixed / (1.0 - share), 0.0
    for rank in range(count - 1, -1, -1):
        seat = seats[order[rank]]
        seat.power = factor * (seat.noise + residual * total + (1.0 - residual) * stronger)
        stronger += seat.power
    return stronger


@inner_kernel
def _newton_step(power: float, slope: float, limit: float) -> float:
    return math.log(power / limit) * power / slope if power > limit else 0.0
