"""One slot's optimisation problem, an answer to it, and the rate formula that links the two."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import checks
from ._types import Bools, Floats

LN2 = math.log(2.0)


@dataclass(frozen=True, eq=False)
class Allocation:
    """Transmit powers and what they achieve.

    Attributes:
        power: (K, N), in W.
        rate: (K, N), in bit/s.
        wsr: the weighted sum-rate, in bit/s.
    """

    power: Floats
    rate: Floats
    wsr: float

    @property
    def selection(self) -> Bools:
        """(K, N), true where a user is given power."""
        return self.power > 0


@dataclass(frozen=True, eq=False)
class CountedAllocation(Allocation):
    """An allocation with the basic `operations` (arithmetic, comparisons, logarithms) spent on it."""

    operations: int


@dataclass(frozen=True, eq=False)
class CertifiedAllocation(Allocation):
    """An allocation with a proven `upper_bound` on the optimum, from a search of `nodes` nodes."""

    upper_bound: float
    nodes: int

    @property
    def gap(self) -> float:
        """The largest share of the optimum that this allocation can be missing."""
        return 1.0 - self.wsr / self.upper_bound if self.upper_bound > 0 else 0.0


class Radio(NamedTuple):
    """The part of a problem that is the same in every slot."""

    bandwidth: Floats  # (N,)
    cap: Floats  # (N,) none above the total power
    total_power: float
    places: int  # M, but no more than K


class Normalised(NamedTuple):
    """A problem as the kernels take it, free of the scale of gains and weights."""

    noise: Floats  # (K, N) noise power over gain, the paper's eta tilde; infinite at a zero gain
    weights: Floats  # (K,) with the largest at 1
    bandwidth: Floats  # (N,)
    cap: Floats  # (N,) none above the total power
    total_power: float
    places: int  # M, but no more than K

    @property
    def radio(self) -> Radio:
        return Radio(self.bandwidth, self.cap, self.total_power, self.places)


@dataclass(frozen=True, eq=False, init=False)
class Problem:
    """Weighted sum-rate maximisation for K users on N subcarriers. Immutable.

        maximise    sum over k and n of weights[k] * rate[k, n]
        subject to  C1: power.sum() <= total_power
                    C2: power[:, n].sum() <= subcarrier_power[n]
                    C3: power >= 0
                    C4: at most max_multiplexed users have power on a subcarrier

    This is problem P of Salaün, Coupechoux and Chen (IEEE INFOCOM 2019).

    Args:
        gain: (K, N) linear power gains; zero is allowed.
        weights: (K,); zero is allowed.
        noise_power: in W, a scalar or (K, N).
        subcarrier_bandwidth: in Hz, a scalar or (N,).
        total_power: in W.
        max_multiplexed: the paper's M.
        subcarrier_power: caps in W: None, a scalar or (N,).
    """

    gain: Floats
    weights: Floats
    noise_power: float | Floats
    subcarrier_bandwidth: float | Floats
    total_power: float
    max_multiplexed: int
    subcarrier_power: float | Floats | None

    def __init__(
        self,
        gain: ArrayLike,
        weights: ArrayLike,
        noise_power: ArrayLike,
        subcarrier_bandwidth: ArrayLike,
        total_power: float = 1.0,
        max_multiplexed: int = 2,
        subcarrier_power: ArrayLike | None = None,
    ) -> None:
        gain = checks.array("gain", gain)
        if gain.ndim != 2 or gain.size == 0:
            raise ValueError(f"gain has shape {gain.shape}. Pass (users, subcarriers), at least one of each.")
        row = gain.shape[1:]
        vars(self).update(
            gain=gain,
            weights=checks.array("weights", weights, gain.shape[:1]),
            noise_power=_scalar_or("noise_power", noise_power, gain.shape, positive=True),
            subcarrier_bandwidth=_scalar_or("subcarrier_bandwidth", subcarrier_bandwidth, row, positive=True),
            total_power=checks.number("total_power", total_power, 0.0),
            max_multiplexed=checks.whole("max_multiplexed", max_multiplexed, 1),
            subcarrier_power=(
                None if subcarrier_power is None else _scalar_or("subcarrier_power", subcarrier_power, row)
            ),
        )
        vars(self).update(_normalised=self._normalise(), _weight_scale=float(self.weights.max()))

    @property
    def n_users(self) -> int:
        return int(self.gain.shape[0])

    @property
    def n_subcarriers(self) -> int:
        return int(self.gain.shape[1])

    def rates(self, power: ArrayLike) -> Floats:
        """Shannon rates (K, N) in bit/s under successive interference cancellation.

        Users are decoded from the highest noise over gain to the lowest, the lower index first in a
        tie, and each hears the users decoded after it as noise.
        """
        noise = normalised(self).noise
        order = np.argsort(-noise, axis=0, kind="stable")[::-1]  # last decoded first
        power = checks.array("power", power, self.gain.shape)
        below = np.zeros_like(power)
        np.put_along_axis(below, order[1:], np.take_along_axis(power, order[:-1], 0).cumsum(0), 0)
        return np.asarray(self.subcarrier_bandwidth / LN2 * np.log1p(power / (below + noise)))

    def allocation(self, power: ArrayLike) -> Allocation:
        """The rates and weighted sum-rate of any powers (K, N), feasible or not."""
        rate = self.rates(power)
        return Allocation(np.array(power, dtype=np.float64), rate, float(self.weights @ rate.sum(1)))

    def is_feasible(self, power: ArrayLike, tolerance: float = 1e-12) -> bool:
        """Whether powers (K, N) meet all four constraints, the limits to a relative `tolerance`."""
        power = np.asarray(power, dtype=np.float64)
        return bool(
            power.shape == self.gain.shape
            and power.sum() <= self.total_power * (1 + tolerance)
            and (power.sum(0) <= normalised(self).cap * (1 + tolerance)).all()
            and (power >= 0).all()
            and ((power > 0).sum(0) <= self.max_multiplexed).all()
        )

    def __reduce__(self) -> tuple[Any, ...]:  # a copy goes through __init__, so it is read-only too
        return type(self), tuple(getattr(self, field.name) for field in dataclasses.fields(self))

    def _normalise(self) -> Normalised:
        with np.errstate(divide="ignore", over="ignore"):
            noise = self.noise_power / np.abs(self.gain)  # abs, because -0.0 passes for a zero gain
        if noise.min() * 1e100 < max(self.total_power, 1e-200):
            raise ValueError(
                f"noise_power / gain is as low as {noise.min():g} W, which no receiver reaches. "
                "Pass linear gains and a noise power in W."
            )
        return Normalised(
            noise,
            self.weights / (self.weights.max() or 1.0),
            np.full(self.n_subcarriers, self.subcarrier_bandwidth),
            subcarrier_caps(self.n_subcarriers, self.total_power, self.subcarrier_power),
            self.total_power,
            min(self.max_multiplexed, self.n_users),
        )


def normalised(problem: Problem) -> Normalised:
    """The checked arrays behind `problem`. Solvers get them only here, so nothing unchecked is solved."""
    if not isinstance(problem, Problem):
        raise TypeError(f"Solvers take a noma_gym.Problem, not a {type(problem).__name__}. Build one first.")
    result: Normalised = vars(problem)["_normalised"]
    return result


def alike_slots(slots: Sequence[Problem]) -> tuple[Floats, Radio]:
    """Noise over gain (slots, K, N) of problems that differ only in gains and weights, and their radio."""
    problems = [normalised(problem) for problem in slots]
    if not problems:
        raise ValueError("slots is empty. Pass a Problem for each slot.")
    if len({(each.noise.shape, np.hstack(each.radio).tobytes()) for each in problems}) > 1:
        raise ValueError("The slots differ in their size, bandwidths or limits. Only their gains may change.")
    return np.stack([problem.noise for problem in problems]), problems[0].radio


def to_wsr(problem: Problem, value: float) -> float:
    """Turn a kernel's objective, in nat/s under normalised weights, into a weighted sum-rate."""
    return float(value * vars(problem)["_weight_scale"] / LN2)


def subcarrier_caps(n_subcarriers: int, total_power: float, subcarrier_power: Any) -> Floats:
    """The most power (N,) that each subcarrier can take."""
    cap = np.full(n_subcarriers, total_power)
    return cap if subcarrier_power is None else np.minimum(cap, subcarrier_power)


def _scalar_or(name: str, value: Any, shape: tuple[int, ...], positive: bool = False) -> float | Floats:
    checked = checks.array(name, value, (), shape, positive=positive)
    return checked if checked.ndim else float(checked)
