"""The uplink's rates under successive interference cancellation at the base station."""

from typing import NamedTuple

from ...kernels import inner_kernel
from ...kernels.compiling import inner_kernel_with_entry
from ...problem import LN2
from ...utils.types import Floats, Ints
from ..core.layers import capacity


class Receiver(NamedTuple):
    """How the base station decodes."""

    noise_power: float  # on one subcarrier, in W
    bandwidth: Floats  # (N,) in Hz
    sic_residual: float  # the share of a decoded signal that stays behind
    strongest_first: bool  # otherwise the smallest weight is first, and among equal weights the best gain


@inner_kernel_with_entry
def decode(
    power: Floats,
    known_gain: Floats,
    true_gain: Floats,
    weights: Floats,
    receiver: Receiver,
    order: Ints,
    rate: Floats,
) -> None:
    """Find the rates of one slot. A signal meets those decoded after it, and the residue of those before.

    Args:
        power: the transmit powers (K, N), in W.
        known_gain: the linear gains (K, N) that set the decoding order. In a tie the lower index is first.
        true_gain: the linear gains (K, N) that the signals meet.
        weights: the users' weights (K,).
        receiver: the noise, the bandwidths and the way of decoding.
        order: work space (K,).
        rate: receives the rates (K, N), in bit/s.
    """
    for n in range(power.shape[1]):
        count = 0
        for user in range(power.shape[0]):
            rate[user, n] = 0.0
            if power[user, n] > 0.0:
                place, key = count, _sort_key(power, known_gain, weights, receiver, user, n)
                while place and key < _sort_key(power, known_gain, weights, receiver, order[place - 1], n):
                    order[place] = order[place - 1]
                    place -= 1
                order[place] = user
                count += 1
        # Two sums, since a total less the decoded signals would lose the weak ones to rounding.
        before, after = 0.0, 0.0
        for place in range(count):
            user = order[place]
            rate[user, n] = receiver.sic_residual * before  # held here until the second pass
            before += power[user, n] * true_gain[user, n]
        for place in range(count - 1, -1, -1):
            user = order[place]
            signal, residue = power[user, n] * true_gain[user, n], rate[user, n]
            sinr = signal / (receiver.noise_power + after + residue)
            rate[user, n] = capacity(sinr) * (receiver.bandwidth[n] / LN2)
            after += signal


@inner_kernel
def _sort_key(
    power: Floats, gain: Floats, weights: Floats, receiver: Receiver, user: int, n: int
) -> tuple[float, float]:
    if receiver.strongest_first:
        return -power[user, n] * gain[user, n], 0.0
    return weights[user], -gain[user, n]
