"""Copies each subcarrier's chosen users into the records that kernels work on, and their powers back out."""

from collections.abc import Callable

import numpy as np

from ..kernels import inner_kernel, over_rows, subkernel
from ..problem import LN2
from ..solvers.core.layers import occupy, vacate
from ..utils.types import Floats, Records
from .base import Slot

Outcome = tuple[Floats, Floats, Floats]  # wsr (batch,), rate (batch, K) and power (batch, K, N)


def send_with(
    kernel: Callable[..., None], slot: Slot, *arguments: object, cost: int = 1
) -> dict[str, Floats]:
    """Call `kernel(start, stop, slot, outcome, *arguments)` over the batch.

    The kernel gets the slot as a plain tuple, because Numba takes a microsecond to recognise a named one.
    """
    rows, _, n_users, n_subcarriers = slot.gains.shape
    wsr, rate, power = outcome = (
        np.empty(rows),
        np.zeros((rows, n_users)),
        np.zeros((rows, n_users, n_subcarriers)),
    )
    if rows == 1:  # as `over_rows` would, but this is a single environment's hottest line
        kernel(0, 1, slot[:], outcome, *arguments)
    else:
        over_rows(kernel, rows, cost * n_users * n_subcarriers, slot[:], outcome, *arguments)
    return {"wsr": wsr, "rate": rate, "power": power}


@inner_kernel
def seat_users(seats: Records, slot: Slot, row: int) -> None:
    """Seat the users that one row's action names."""
    users, n_users = slot.action, slot.weights.shape[1]
    for n in range(seats.shape[0]):  # a loop without branches, so that its waits for memory overlap
        for m in range(seats.shape[1]):
            gain = slot.gains[row, slot.now, min(users[row, n, m], n_users - 1), n]
            seats[n, m].noise = slot.noise_power / gain
    for n in range(seats.shape[0]):
        for m in range(seats.shape[1]):
            user = users[row, n, m]
            if user < n_users:
                occupy(seats[n, m], user, slot.weights[row, user], seats[n, m].noise)
            else:
                vacate(seats[n, m])


@inner_kernel
def report(seats: Records, value: float, slot: Slot, row: int, outcome: Outcome) -> None:
    """Write the seats' powers and rates, and their weighted `value` in nat/s/Hz, into one row."""
    wsr, rate, power = outcome
    wsr[row] = value * slot.bandwidth / LN2
    for n in range(seats.shape[0]):
        for m in range(seats.shape[1]):
            seat = seats[n, m]
            user = max(seat.user, 0)  # an empty place adds zeros, which costs less than a test
            power[row, user, n] += seat.power
            rate[row, user] += seat.nats * (slot.bandwidth / LN2)


@subkernel
def caps_of(slot: Slot, row: int) -> Floats:
    cap: Floats = slot.cap[min(row, len(slot.cap) - 1)]
    return cap
