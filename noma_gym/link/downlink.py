"""The rates that powers really give, with imperfect cancellation and an imperfectly known channel."""

import numpy as np

from ..kernels import kernel, over_rows
from ..power import Slot
from ..problem import LN2
from ..settings import Settings
from ..solvers.core.layers import capacity
from ..utils.types import Floats
from .base import Link, Signal, checked_signal
from .slot_optimum import optimal_wsr


class Downlink(Link):
    """Superposition coding with successive interference cancellation at the users.

    Among the users with power on a subcarrier, from the weakest known channel to the strongest,

        R_k = W log2(1 + p_k / (e + power after k + sic_residual * power before k)),

    where e is the largest true noise over gain of k and those after it, since all of them must decode k.
    A subclass that overrides `rates` loses the optimum, unless it overrides `optimal_wsr` too.
    """

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        hooks = "rates", "outcome", "carry"
        self._is_unchanged = all(getattr(type(self), name) is getattr(Downlink, name) for name in hooks)
        self._receiver = settings.noise_power, settings.subcarrier_bandwidth, settings.sic_residual

    @property
    def matches_solvers(self) -> bool:
        return self._is_unchanged

    @property
    def has_optimum(self) -> bool:
        return self._is_unchanged or type(self).optimal_wsr is not Downlink.optimal_wsr

    def rates(self, signal: Signal, weights: Floats) -> Floats:
        return self._compute(checked_signal(signal), np.zeros(signal.power.shape[:2]))["rate"]

    def optimal_wsr(self, slot: Slot) -> Floats:
        return optimal_wsr(slot, self.settings.radio)

    def outcome(self, signal: Signal, weights: Floats) -> dict[str, Floats]:
        return self._compute(signal, weights) if self._is_unchanged else super().outcome(signal, weights)

    def block_rates(self, slot: Slot, power: Floats) -> Floats:
        """Return each user's rate on each subcarrier (batch, K, N) in bit/s, on the slot's own gains."""
        rates = np.zeros(power.shape)
        over_rows(_block_rates, len(power), power.size // len(power), slot[1:3], power, self._receiver, rates)
        return rates

    def _compute(self, signal: Signal, weights: Floats) -> dict[str, Floats]:
        power = signal.power
        wsr, rate = np.zeros(len(power)), np.zeros(power.shape[:2])
        # Plain tuples, because Numba takes a microsecond to recognise a named one.
        over_rows(
            _rates, len(power), power.size // len(power), signal[:], self._receiver, weights, (wsr, rate)
        )
        return {"wsr": wsr, "rate": rate, "power": power}


@kernel
def _rates(
    start: int,
    stop: int,
    signal: Signal,
    receiver: tuple[float, float, float],
    weights: Floats,
    outcome: tuple[Floats, Floats],
) -> None:
    (power, known_gain, true_gain), (noise_power, bandwidth, residual), (wsr, rate) = (
        signal,
        receiver,
        outcome,
    )
    _, n_users, n_subcarriers = power.shape
    order, before = np.empty(n_users, np.int64), np.empty(n_users)
    for row in range(start, stop):
        for n in range(n_subcarriers):
            count = 0
            for user in range(n_users):  # an insertion sort, with the lower index first in a tie
                if power[row, user, n] > 0.0:
                    place = count
                    while place > 0 and known_gain[row, order[place - 1], n] > known_gain[row, user, n]:
                        order[place] = order[place - 1]
                        place -= 1
                    order[place] = user
                    count += 1
            for place in range(count):
                before[place] = before[place - 1] + power[row, order[place - 1], n] if place else 0.0
            after, worst = 0.0, 0.0
            for place in range(count - 1, -1, -1):
                user = order[place]
                worst = max(worst, noise_power / true_gain[row, user, n])
                heard = worst + after + residual * before[place]
                rate[row, user] += capacity(power[row, user, n] / heard) * (bandwidth / LN2)
                after += power[row, user, n]
        for user in range(n_users):
            wsr[row] += weights[row, user] * rate[row, user]


@kernel
def _block_rates(
    start: int,
    stop: int,
    slot: tuple[Floats, int],
    power: Floats,
    receiver: tuple[float, float, float],
    rates: Floats,
) -> None:
    (gains, now), (noise_power, bandwidth, residual), (_, n_users, n_subcarriers) = (
        slot,
        receiver,
        power.shape,
    )
    for row in range(start, stop):
        for user in range(n_users):
            for n in range(n_subcarriers):
                if power[row, user, n] > 0.0:
                    gain = gains[row, now, user, n]
                    heard = noise_power / gain
                    for other in range(n_users):
                        if power[row, other, n] > 0.0 and other != user:
                            theirs = gains[row, now, other, n]
                            is_later = theirs > gain or (theirs == gain and other > user)
                            heard += power[row, other, n] * (1.0 if is_later else residual)
                    rates[row, user, n] = capacity(power[row, user, n] / heard) * (bandwidth / LN2)
