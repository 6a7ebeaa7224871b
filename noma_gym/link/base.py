"""What the simulation and the reports ask of a link."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple

import numpy as np

from .. import checks
from ..power import Slot
from ..problem import Problem
from ..settings import Settings
from ..utils.errors import InputError
from ..utils.types import Floats


class Signal(NamedTuple):
    """What was sent in a slot, and through what. Each array is (batch, K, N).

    Attributes:
        power: The powers in W.
        known_gain: The linear power gains as the base station knows them, which set the decoding order.
        true_gain: The linear power gains that the signals really meet.
    """

    power: Floats
    known_gain: Floats
    true_gain: Floats


def checked_signal(signal: Signal) -> Signal:
    """Return a copy of `signal` that a kernel can take, or raise `InputError`."""
    checked = (checks.array(name, each, signal.true_gain.shape) for name, each in signal._asdict().items())
    return Signal(*map(np.array, checked))


class Link(ABC):
    """Turns powers into rates. A task names a subclass as its `link_type`.

    A subclass defines `rates`, and `optimal_wsr` too if it can find the slot's optimum.

    Args:
        settings: The environment's keywords.

    Attributes:
        direction: The value of that keyword which the link is for. For "uplink", subclass `Uplink`.
    """

    direction: ClassVar[str] = "downlink"

    def __init__(self, settings: Settings) -> None:
        self.settings = settings

    @abstractmethod
    def rates(self, signal: Signal, weights: Floats) -> Floats:
        """Return each user's rate (batch, K) in bit/s, for a `signal` and the task's `weights` (batch, K)."""

    def optimal_wsr(self, slot: Slot) -> Floats:
        """Return the best weighted sum-rate (batch,) in bit/s of a `slot` that holds the true gains."""
        raise NotImplementedError(f"The link {type(self).__name__} has no optimum.")

    def problem(self, gain: Floats, weights: Floats) -> Any:
        """Return the solvers' problem for one slot's linear power gains (K, N) and `weights` (K,)."""
        settings = self.settings
        return Problem(
            gain,
            weights,
            settings.noise_power,
            settings.subcarrier_bandwidth,
            settings.total_power,
            settings.max_multiplexed,
            settings.subcarrier_power,
        )

    @property
    def has_optimum(self) -> bool:
        """Whether `optimal_wsr` is defined for these rates. Without it, reports show no share of it."""
        return type(self).optimal_wsr is not Link.optimal_wsr

    @property
    def matches_solvers(self) -> bool:
        """Whether the rates are those of the downlink that the solvers, and most baselines, work with."""
        return False

    @property
    def heeds_sic_residual(self) -> bool:
        """Whether `rates` follows that keyword. If it is false, setting the keyword gets a warning."""
        return self.matches_solvers

    @property
    def heeds_decoding_order(self) -> bool:
        """Whether `rates` follows that keyword. If it is false, setting the keyword gets a warning."""
        return False

    def checked_optimum(self, slot: Slot) -> Floats:
        """Return `optimal_wsr(slot)`, or raise `InputError` unless that has a value for each row."""
        optimum, shape = np.asarray(self.optimal_wsr(slot)), slot.weights.shape[:1]
        if optimum.shape != shape:
            raise InputError(
                f"{type(self).__name__}.optimal_wsr returned shape {optimum.shape}. Return the weighted "
                f"sum-rate of each row in bit/s, as an array {shape}."
            )
        return optimum

    def carry(self, slot: Slot, power: Floats, true_gain: Floats, weights: Floats) -> dict[str, Floats]:
        """Return the `outcome` of the `power` (batch, K, N) in W that a rule has set for `slot`.

        A link overrides this only if its rates depend on the users who were named, and not just on powers.
        """
        return self.outcome(Signal(power, slot.gain, true_gain), weights)

    def outcome(self, signal: Signal, weights: Floats) -> dict[str, Floats]:
        """Return a step's `wsr` (batch,) and `rate` (batch, K) in bit/s, and its `power`.

        `rates` sees copies, and its answer is refused unless it is finite and not negative.
        """
        given = self.rates(Signal(*(each.copy() for each in signal)), weights.copy())
        try:
            rate = np.array(checks.array("rate", given, weights.shape))
        except InputError as error:
            raise InputError(f"{type(self).__name__}.rates returned what cannot be rates. {error}") from None
        return {"wsr": (weights * rate).sum(1), "rate": rate, "power": signal.power}
