"""Orthogonal access under pairing: the users of a subcarrier have equal parts of its band."""

import numpy as np

from ..power import Slot
from ..problem import LN2
from ..utils.types import Bools, Floats
from .base import Link, Signal


class SplitBand(Link):
    """Each of a subcarrier's c users gets (W / c) log2(1 + c p / e), where e is its noise over gain on W.

    A user keeps its part even if it gets no power. Nothing is cancelled, so `sic_residual` costs nothing.
    """

    @property
    def heeds_sic_residual(self) -> bool:
        return True

    def rates(self, signal: Signal, weights: Floats) -> Floats:
        """Return the rates (batch, K) in bit/s, if the users of a subcarrier are those who have power."""
        return self._rates(signal.power, signal.true_gain, signal.power > 0)

    def carry(self, slot: Slot, power: Floats, true_gain: Floats, weights: Floats) -> dict[str, Floats]:
        rate = self._rates(power, true_gain, slot.selection)
        return {"wsr": (weights * rate).sum(1), "rate": rate, "power": power}

    def block_rates(self, slot: Slot, power: Floats) -> Floats:
        """Return each user's rate on each subcarrier (batch, K, N) in bit/s, on the slot's own gains."""
        return self._nats(power, slot.gain, slot.selection) * (self.settings.subcarrier_bandwidth / LN2)

    def _rates(self, power: Floats, gain: Floats, selection: Bools) -> Floats:
        nats = self._nats(power, gain, selection)
        return np.asarray(nats.sum(2) * (self.settings.subcarrier_bandwidth / LN2))

    def _nats(self, power: Floats, gain: Floats, selection: Bools) -> Floats:
        parts = np.maximum(selection.sum(1, keepdims=True), 1)
        return np.asarray(np.log1p(power * gain * (parts / self.settings.noise_power)) / parts)
