"""One slot's optimisation problem, an answer to it, and the rate formula that links the two."""

import abc
import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import checks
from .utils.errors import InputError
from .utils.types import Bools, Floats

LN2 = math.log(2.0)
DECODING_ORDERS = ("weight", "strongest")  # of the uplink


@dataclass(frozen=True, eq=False)
class Allocation:
    """The transmit powers of one slot, and the rates that they achieve.

    Attributes:
        power: each user's power on each subcarrier, (K, N) in W.
        rate: each user's rate on each subcarrier, (K, N) in bit/s.
        wsr: the weighted sum-rate, in bit/s.
    """

    power: Floats
    rate: Floats
    wsr: float

    @property
    def selection(self) -> Bools:
        """A mask (K, N) that is true where a user is given power on a subcarrier."""
        return self.power > 0


@dataclass(frozen=True, eq=False)
class CountedAllocation(Allocation):
    """An allocation, with a count of the work that its solver did.

    Attributes:
        operations: the number of basic operations, which are arithmetic, comparisons and logarithms.
    """

    operations: int


@dataclass(frozen=True, eq=False)
class CertifiedAllocation(Allocation):
    """An allocation, with a proof of how near it is to the optimum.

    Attributes:
        upper_bound: a weighted sum-rate that no feasible allocation exceeds, in bit/s.
        nodes: the number of nodes that the branch-and-bound search visited.
    """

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
class SlotProblem(abc.ABC):
    """What the problems of the downlink and the uplink share. Their fields are their arguments, in order."""

    gain: Floats
    weights: Floats

    @property
    def n_users(self) -> int:
        """K, the number of users."""
        return int(self.gain.shape[0])

    @property
    def n_subcarriers(self) -> int:
        """N, the number of subcarriers."""
        return int(self.gain.shape[1])

    @abc.abstractmethod
    def rates(self, power: ArrayLike) -> Floats:
        """Compute the rates (K, N) in bit/s of the transmit powers (K, N) in W."""

    def allocation(self, power: ArrayLike) -> Allocation:
        """Return the `Allocation` of any powers (K, N) in W, whether they are feasible or not."""
        rate = self.rates(power)
        return Allocation(np.array(power, dtype=np.float64), rate, float(self.weights @ rate.sum(1)))

    def __reduce__(self) -> tuple[object, ...]:  # a copy goes through __init__, so it is read-only too
        return type(self), tuple(getattr(self, field.name) for field in dataclasses.fields(self))


@dataclass(frozen=True, eq=False, init=False)
class Problem(SlotProblem):
    """The problem of maximising the weighted sum-rate of K users on N subcarriers. It is immutable.

        maximise    sum over k and n of weights[k] * rate[k, n]
        subject to  C1: power.sum() <= total_power
                    C2: power[:, n].sum() <= subcarrier_power[n]
                    C3: power >= 0
                    C4: at most max_multiplexed users have power on a subcarrier

    This is problem P of Salaün, Coupechoux and Chen (IEEE INFOCOM 2019).

    Args:
        gain: the linear power gains (K, N). A gain may be zero.
        weights: the users' weights (K,). A weight may be zero.
        noise_power: the noise on a subcarrier, in W, as one value or (K, N).
        subcarrier_bandwidth: the width of a subcarrier, in Hz, as one value or (N,).
        total_power: the base station's power budget, in W.
        max_multiplexed: M, the most users on one subcarrier.
        subcarrier_power: the most power on a subcarrier, in W, as one value or (N,). None sets no cap.

    Raises:
        InputError: if an argument has a wrong shape or a value that is not allowed.
    """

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
        gain = checked_gain(gain)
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

    def rates(self, power: ArrayLike) -> Floats:
        """Compute the Shannon rates of given powers under successive interference cancellation.

        Users are decoded from the highest noise over gain to the lowest, the lower index first in a
        tie, and each hears the users decoded after it as noise.

        Args:
            power: the transmit powers (K, N), in W.

        Returns:
            The rates (K, N), in bit/s.
        """
        noise = normalised(self).noise
        order = np.argsort(-noise, axis=0, kind="stable")[::-1]  # last decoded first
        power = checks.array("power", power, self.gain.shape)
        below = np.zeros_like(power)
        np.put_along_axis(below, order[1:], np.take_along_axis(power, order[:-1], 0).cumsum(0), 0)
        return np.asarray(self.subcarrier_bandwidth / LN2 * np.log1p(power / (below + noise)))

    def is_feasible(self, power: ArrayLike, tolerance: float = 1e-12) -> bool:
        """Tell whether given powers meet all four constraints.

        Args:
            power: the transmit powers (K, N), in W. Powers of another shape are not feasible.
            tolerance: the share by which they may exceed the total power and the caps.
        """
        power = np.asarray(power, dtype=np.float64)
        return bool(
            power.shape == self.gain.shape
            and power.sum() <= self.total_power * (1 + tolerance)
            and (power.sum(0) <= normalised(self).cap * (1 + tolerance)).all()
            and (power >= 0).all()
            and ((power > 0).sum(0) <= self.max_multiplexed).all()
        )

    def _normalise(self) -> Normalised:
        with np.errstate(divide="ignore", over="ignore"):
            noise = self.noise_power / np.abs(self.gain)  # abs, because -0.0 passes for a zero gain
        if noise.min() * 1e100 < max(self.total_power, 1e-200):
            raise InputError(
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


def checked_gain(gain: ArrayLike) -> Floats:
    """Return the linear power gains (K, N) as a read-only array, or raise."""
    checked = checks.array("gain", gain)
    if checked.ndim != 2 or checked.size == 0:
        raise InputError(f"gain has shape {checked.shape}. Pass (users, subcarriers), at least one of each.")
    return checked


def normalised(problem: Problem) -> Normalised:
    """Return the checked arrays of `problem`, which is the only way for a solver to get its input."""
    if not isinstance(problem, Problem):
        fix = "The uplink has uplink_search, uplink_power and uplink_bound."
        raise TypeError(
            f"The downlink's solvers take a noma_gym.Problem, not a {type(problem).__name__}. "
            + (fix if isinstance(problem, SlotProblem) else "Build one first.")
        )
    result: Normalised = vars(problem)["_normalised"]
    return result


def alike_slots(slots: Sequence[Problem]) -> tuple[Floats, Radio]:
    """Stack problems that have the same size, bandwidths and limits.

    Returns:
        Their noise power over gain, (slots, K, N) in W, and the `Radio` that they share.
    """
    problems = [normalised(problem) for problem in slots]
    if not problems:
        raise InputError("slots is empty. Pass a Problem for each slot.")
    if len({(each.noise.shape, np.hstack(each.radio).tobytes()) for each in problems}) > 1:
        raise InputError("The slots differ in their size, bandwidths or limits. Only their gains may change.")
    return np.stack([problem.noise for problem in problems]), problems[0].radio


def to_wsr(problem: Problem, value: float) -> float:
    """Turn a kernel's objective, in nat/s under normalised weights, into a weighted sum-rate in bit/s."""
    return float(value * vars(problem)["_weight_scale"] / LN2)


def subcarrier_caps(n_subcarriers: int, total_power: float, subcarrier_power: ArrayLike | None) -> Floats:
    """Return the most power (N,) in W that each subcarrier can take, which is never above the total."""
    cap = np.full(n_subcarriers, total_power)
    return cap if subcarrier_power is None else np.minimum(cap, subcarrier_power)


def _scalar_or(name: str, value: object, shape: tuple[int, ...], positive: bool = False) -> float | Floats:
    checked = checks.array(name, value, (), shape, positive=positive)
    return checked if checked.ndim else float(checked)
