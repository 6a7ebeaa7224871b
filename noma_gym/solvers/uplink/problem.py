"""One slot's optimisation problem in the uplink."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ... import checks
from ...problem import DECODING_ORDERS, LN2, SlotProblem, checked_gain
from ...utils.errors import InputError
from ...utils.types import Floats
from .rates import Receiver, decode

MAX_SNR = 1e100  # its square must still be a number


class Scaled(NamedTuple):
    """An uplink problem as the kernels take it. They count each power as a share of its user's budget."""

    snr: Floats  # (K, N) if the user spent its whole budget on that subcarrier
    weights: Floats  # (K,)
    bandwidth: Floats  # (N,) in Hz
    places: int  # M, but no more than K


@dataclass(frozen=True, eq=False, init=False)
class UplinkProblem(SlotProblem):
    """The problem of maximising the weighted sum-rate of K users who send on N subcarriers. It is immutable.

        maximise    sum over k and n of weights[k] * rate[k, n]
        subject to  power[k].sum() <= user_power[k]
                    power >= 0
                    at most max_multiplexed users have power on a subcarrier

    Args:
        gain: the linear power gains (K, N). A gain may be zero.
        weights: the users' weights (K,). A weight may be zero.
        noise_power: the noise on a subcarrier, in W, as one value, (N,) or (K, N).
        subcarrier_bandwidth: the width of a subcarrier, in Hz, as one value or (N,).
        user_power: each user's budget over all its subcarriers, in W, as one value or (K,). It may be zero.
        max_multiplexed: M, the most users on one subcarrier.

    Raises:
        InputError: if an argument has a wrong shape or a value that is not allowed.
    """

    noise_power: float | Floats
    subcarrier_bandwidth: float | Floats
    user_power: float | Floats
    max_multiplexed: int

    def __init__(
        self,
        gain: ArrayLike,
        weights: ArrayLike,
        noise_power: ArrayLike,
        subcarrier_bandwidth: ArrayLike,
        user_power: ArrayLike = 0.2,
        max_multiplexed: int = 2,
    ) -> None:
        gain = checked_gain(gain)
        column, row = gain.shape[:1], gain.shape[1:]
        arrays = {
            "weights": checks.array("weights", weights, column),
            "noise_power": checks.array("noise_power", noise_power, (), row, gain.shape, positive=True),
            "subcarrier_bandwidth": checks.array(
                "subcarrier_bandwidth", subcarrier_bandwidth, (), row, positive=True
            ),
            "user_power": checks.array("user_power", user_power, (), column),
        }
        vars(self).update(
            {name: each if each.ndim else float(each) for name, each in arrays.items()},
            gain=gain,
            max_multiplexed=checks.whole("max_multiplexed", max_multiplexed, 1),
        )
        vars(self).update(_scaled=self._scale())

    @property
    def budgets(self) -> Floats:
        """`user_power` for each user, (K,) in W."""
        return np.full(self.n_users, self.user_power)

    def rates(self, power: ArrayLike, decoding_order: str = "weight", sic_residual: float = 0.0) -> Floats:
        """Compute the Shannon rates of given powers under successive interference cancellation.

        A signal meets those decoded after it, and `sic_residual` times those decoded before it.

        Args:
            power: the transmit powers (K, N), in W.
            decoding_order: "weight" decodes the smallest weight first, and among equal weights the best
                gain over noise. "strongest" decodes the strongest received signal first. In a tie the
                lower index is first.
            sic_residual: the share of a decoded signal that cancellation leaves behind, from 0 to 1.

        Returns:
            The rates (K, N), in bit/s.
        """
        power = checks.array("power", power, self.gain.shape).copy()
        receiver = Receiver(
            1.0,
            scaled(self).bandwidth,
            checks.number("sic_residual", sic_residual, 0.0, 1.0),
            checks.choice("decoding_order", decoding_order, DECODING_ORDERS) == "strongest",
        )
        gain, rate = self.gain / self.noise_power, np.empty_like(power)
        decode(power, gain, gain, self.weights.copy(), receiver, np.empty(self.n_users, np.int64), rate)
        return rate

    def is_feasible(self, power: ArrayLike, tolerance: float = 1e-12) -> bool:
        """Tell whether given powers meet all three constraints.

        Args:
            power: the transmit powers (K, N), in W. Powers of another shape are not feasible.
            tolerance: the share by which they may exceed a user's budget.
        """
        power = np.asarray(power, dtype=np.float64)
        if power.shape != self.gain.shape or not (power >= 0).all():
            return False
        is_within_budgets = (power.sum(1) <= self.budgets * (1 + tolerance)).all()
        return bool(is_within_budgets and np.count_nonzero(power, axis=0).max() <= self.max_multiplexed)

    def _scale(self) -> Scaled:
        with np.errstate(over="ignore", invalid="ignore"):
            snr = self.gain / self.noise_power * self.budgets[:, None]
        if not snr.max() <= MAX_SNR:
            raise InputError(
                f"user_power * gain / noise_power is as high as {snr.max():g}, an SNR that no receiver "
                "reaches. Pass linear gains, and powers in W."
            )
        return Scaled(
            snr,
            self.weights / (self.weights.max() or 1.0),
            np.full(self.n_subcarriers, self.subcarrier_bandwidth),
            min(self.max_multiplexed, self.n_users),
        )


def scaled(problem: UplinkProblem) -> Scaled:
    """Return the checked arrays of `problem`, with the largest weight at 1."""
    if not isinstance(problem, UplinkProblem):
        raise TypeError(
            f"The uplink's solvers take a noma_gym.UplinkProblem, not a {type(problem).__name__}. "
            "Build one first."
        )
    result: Scaled = vars(problem)["_scaled"]
    return result


def to_wsr(problem: UplinkProblem, value: float) -> float:
    """Turn a kernel's value for `scaled(problem)`, in nat/s, into a weighted sum-rate in bit/s."""
    return float(value * problem.weights.max() / LN2)
