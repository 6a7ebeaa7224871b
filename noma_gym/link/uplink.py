"""The uplink's rates, with imperfect cancellation and an imperfectly known channel."""

import numpy as np

from .. import checks
from ..kernels import kernel, over_rows
from ..settings import Settings
from ..solvers.uplink.problem import UplinkProblem
from ..solvers.uplink.rates import Receiver, decode
from ..utils.types import Floats
from .base import Link, Signal, checked_signal
from .split_band import SplitBand


class Uplink(Link):
    """The users send, and the base station decodes them one after another, in the `decoding_order`.

    With s a signal's true received power, and the order taken from the known gains,

        R_k = W log2(1 + s_k / (noise + the s after k + sic_residual * the s before k)).

    The best sets are too hard to find, so this link has no optimum.
    """

    direction = "uplink"

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._is_unchanged = type(self).rates is Uplink.rates and type(self).outcome is Uplink.outcome
        self._receiver = (
            settings.noise_power,
            settings.radio.bandwidth,
            settings.sic_residual,
            settings.decoding_order == "strongest",
        )

    @property
    def heeds_sic_residual(self) -> bool:
        return self._is_unchanged

    @property
    def heeds_decoding_order(self) -> bool:
        return self._is_unchanged

    def problem(self, gain: Floats, weights: Floats) -> UplinkProblem:
        settings = self.settings
        band = settings.noise_power, settings.subcarrier_bandwidth
        return UplinkProblem(gain, weights, *band, settings.user_power, settings.max_multiplexed)

    def rates(self, signal: Signal, weights: Floats) -> Floats:
        weights = np.array(checks.array("weights", weights, signal.true_gain.shape[:2]))
        return self._compute(checked_signal(signal), weights)["rate"]

    def outcome(self, signal: Signal, weights: Floats) -> dict[str, Floats]:
        return self._compute(signal, weights) if self._is_unchanged else super().outcome(signal, weights)

    def _compute(self, signal: Signal, weights: Floats) -> dict[str, Floats]:
        rows, n_users, n_subcarriers = signal.power.shape
        found = np.zeros(rows), np.zeros((rows, n_users))
        arrays = tuple(map(np.ascontiguousarray, signal))  # so that one compiled kernel serves every batch
        over_rows(_rates, rows, n_users * n_subcarriers, arrays, self._receiver, weights, found)
        return {"wsr": found[0], "rate": found[1], "power": signal.power}


class UplinkSplitBand(SplitBand, Uplink):
    """Orthogonal access in the uplink under pairing. Its rates are those of `SplitBand`."""

    heeds_decoding_order = True  # no signal meets another, so every order gives these rates


@kernel
def _rates(
    start: int, stop: int, signal: Signal, values: Receiver, weights: Floats, found: tuple[Floats, Floats]
) -> None:
    (power, known_gain, true_gain), (wsr, rate), receiver = signal, found, Receiver(*values)
    _, n_users, n_subcarriers = power.shape
    order, by_pair = np.empty(n_users, np.int64), np.empty((n_users, n_subcarriers))
    for row in range(start, stop):
        decode(power[row], known_gain[row], true_gain[row], weights[row], receiver, order, by_pair)
        for user in range(n_users):
            for n in range(n_subcarriers):
                rate[row, user] += by_pair[user, n]
            wsr[row] += weights[row, user] * rate[row, user]
