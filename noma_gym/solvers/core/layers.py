"""Splits a subcarrier's power among its users by seeing it as a stack of layers, as all exact solvers do.

With e = noise power / gain, the layer at height z on a subcarrier is worth w / (e + z) to a user of
weight w, and the best allocation gives each layer to the allowed user who values it most. Low layers
go to users who are decoded last. Kernels count value in nat/s, with the bandwidth folded into w.

A seat is the record of one of a subcarrier's M places: the user in it, with its weight, noise and power.
"""

import math

import numpy as np

from ...kernels import inner_kernel, kernel, subkernel
from ...problem import LN2, Normalised, Radio
from ...utils.types import Floats, Records

# One of a subcarrier's M places. `onset` = noise / weight is the water level at which its user first
# takes power; it is infinite for an empty place and for a user who can gain nothing.
SEAT = np.dtype(
    [("user", "i8"), ("weight", "f8"), ("noise", "f8"), ("onset", "f8"), ("power", "f8"), ("nats", "f8")]
)
NOBODY = -1


@subkernel
def slot_problem(noise: Floats, weights: Floats, radio: Radio) -> Normalised:
    return Normalised(noise, weights, radio.bandwidth, radio.cap, radio.total_power, radio.places)


@inner_kernel
def capacity(snr: float) -> float:
    """log(1 + snr). Away from zero the plain logarithm is as accurate as `log1p`, and faster."""
    return math.log(1.0 + snr) if snr > 0.5 else math.log1p(snr)


@inner_kernel
def crossing(low_weight: float, low_noise: float, high_weight: float, high_noise: float) -> float:
    """The height above which the user of the higher weight values a layer more."""
    return (low_weight * high_noise - high_weight * low_noise) / (high_weight - low_weight)


@inner_kernel
def occupy(seat: Records, user: int, weight: float, noise: float) -> None:
    seat.user = user
    seat.weight = weight
    seat.noise = noise
    seat.onset = noise / weight if weight > 0.0 else np.inf
    seat.power = 0.0
    seat.nats = 0.0


@inner_kernel
def vacate(seat: Records) -> None:
    occupy(seat, np.int64(NOBODY), 0.0, np.inf)  # type: ignore[arg-type]


@inner_kernel
def wins_tie(seat: Records, other: Records) -> bool:
    """The higher weight, then the lower index, so that the order of the places never matters."""
    return bool(seat.weight > other.weight or (seat.weight == other.weight and seat.user < other.user))


@inner_kernel
def stack_layers(seats: Records, budget: Floats) -> float:
    """Split each subcarrier's `budget` (N,) among its freshly taken `seats` (N, M); return the value."""
    value = 0.0
    for n in range(seats.shape[0]):
        owner = 0
        for m in range(1, seats.shape[1]):
            seat, best = seats[n, m], seats[n, owner]
            if seat.onset < best.onset or (seat.onset == best.onset and wins_tie(seat, best)):
                owner = m
        floor = 0.0
        while floor < budget[n] and seats[n, owner].onset < np.inf:
            seat = seats[n, owner]
            ceiling = budget[n]
            for m in range(seats.shape[1]):
                rival = seats[n, m]
                if rival.weight > seat.weight and rival.onset < np.inf:
                    height = max(floor, crossing(seat.weight, seat.noise, rival.weight, rival.noise))
                    if height < ceiling or (height == ceiling and wins_tie(rival, seats[n, owner])):
                        ceiling, owner = height, m
            seat.power = ceiling - floor
            seat.nats = capacity(seat.power / (seat.noise + floor))
            value += seat.weight * seat.nats
            floor = ceiling
    return value


@kernel
def by_user(seats: Records, bandwidth: Floats, n_users: int) -> tuple[Floats, Floats]:
    """The powers and the rates in bit/s of `seats`, each as (K, N)."""
    power = np.zeros((n_users, seats.shape[0]))
    rate = np.zeros((n_users, seats.shape[0]))
    for n in range(seats.shape[0]):
        for m in range(seats.shape[1]):
            seat = seats[n, m]
            if seat.power > 0.0:
                power[seat.user, n] = seat.power
                rate[seat.user, n] = seat.nats * bandwidth[n] / LN2
    return power, rate


@inner_kernel
def trim(budget: Floats, total_power: float) -> None:
    """Scale budgets down in place where rounding has carried their sum over `total_power`."""
    spent = 0.0
    for n in range(budget.size):
        spent += budget[n]
    if spent > total_power:
        for n in range(budget.size):
            budget[n] *= total_power / spent
