"""The parts of the set policy that turn embeddings into a choice of users.

A head is called with `users` (batch, N, M) to score them, or with None to choose. It returns the users
and the log-probabilities (batch, N, M, K + 1) from which each place was drawn.
"""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from noma_gym.kernels import kernel
from noma_gym.solvers.core.layers import SEAT, occupy, stack_layers, vacate
from noma_gym.utils.types import Floats, Ints

IMPOSSIBLE = -1e4  # a logit
KNEES = (0.5, 1.5, 3.0, 8.0)  # where a user's learned utility of rate starts out bending, in rate units


class Slots(NamedTuple):
    """A batch of decoded observations, as the heads take it."""

    noise: Floats  # (batch, K, N)
    weights: Floats  # (batch, K)
    features: Tensor  # (batch, K, F)
    budget: Floats  # (N,) equal shares of the power
    units_per_nat: float  # turns a subcarrier's nat/s/Hz into the task's rate unit


def draw(log_probabilities: Tensor, deterministic: bool) -> Tensor:
    """Sample an index along the last axis, or take the likeliest one if `deterministic`."""
    if deterministic:
        return log_probabilities.argmax(-1)
    gumbel = -torch.rand_like(log_probabilities).clamp_(min=1e-20).log_().neg_().log_()
    return (log_probabilities + gumbel).argmax(-1)


def with_nobody(logits: Tensor) -> Tensor:
    """Log-probabilities over the users and the empty place, whose logit is 0."""
    return torch.log_softmax(nn.functional.pad(logits, (0, 1)), -1)


class AtOnce(nn.Module):
    """Draws the users of all subcarriers together, in one operation for each of the M places."""

    def __init__(self, width: int, places: int, n_features: int) -> None:
        super().__init__()
        self.logits = nn.Linear(width, places)

    def forward(
        self, hidden: Tensor, slots: Slots, users: Tensor | None, deterministic: bool
    ) -> tuple[Tensor, Tensor]:
        chosen, tables, taken = [], [], torch.zeros(hidden.shape[:3], dtype=torch.bool)
        for place, logits in enumerate(self.logits(hidden).unbind(-1)):
            # Without the mask all places learn the same best user, and stay with plain OMA.
            tables.append(with_nobody(logits.masked_fill(taken, IMPOSSIBLE)))
            chosen.append(draw(tables[-1], deterministic) if users is None else users[..., place])
            taken = taken | (chosen[-1][..., None] == torch.arange(hidden.shape[2]))
        return torch.stack(chosen, 2), torch.stack(tables, 2)


class InTurn(nn.Module):
    """Fills the places one after another, so that each choice sees the rates from the earlier ones.

    For every place the network gives each user a bias and a concave utility of its rate in this slot.
    A candidate's logit is its bias plus the change in utility, its own and that of those already on the
    subcarrier, if it joined them. The rates are those of the rate formula at an equal share of the power.
    """

    def __init__(self, width: int, places: int, n_features: int) -> None:
        super().__init__()
        self.places = places
        self.shape = nn.Linear(width, places * (1 + 2 * len(KNEES)))
        self.knees = nn.Linear(n_features, len(KNEES))  # a knee may follow a feature, such as the backlog
        with torch.no_grad():
            self.shape.weight.mul_(0.1)
            self.knees.weight.zero_()
            self.knees.bias.copy_(torch.tensor(KNEES))

    def forward(
        self, hidden: Tensor, slots: Slots, users: Tensor | None, deterministic: bool
    ) -> tuple[Tensor, Tensor]:
        rows, n_subcarriers, n_users, _ = hidden.shape
        shape = self.shape(hidden).view(rows, n_subcarriers, n_users, self.places, -1)
        shape = shape.permute(4, 0, 1, 3, 2).contiguous()
        bias, slopes = 4 * shape[0], shape[1 : 1 + len(KNEES)].clamp(max=8.0).exp()
        knees = shape[1 + len(KNEES) :] + self.knees(slots.features).permute(2, 0, 1)[:, :, None, None]

        received = np.zeros((rows, n_users))
        effects = np.zeros((1 + self.places, *bias.shape), np.float32)
        had, changes = torch.from_numpy(effects[0]), torch.from_numpy(effects[1:])
        known = slots.noise, slots.weights, slots.budget, slots.units_per_nat
        if users is not None:
            _effects(0, n_subcarriers * self.places, users.numpy(), *known, received, effects)
            return users, with_nobody(bias + _gains(slopes, knees - had, changes, users))

        users = torch.full((rows, n_subcarriers, self.places), n_users)
        log_probabilities = hidden.new_empty(rows, n_subcarriers, self.places, n_users + 1)
        for place in range(n_subcarriers * self.places):
            _effects(place, place + 1, users.numpy(), *known, received, effects)
            n, m = divmod(place, self.places)
            here = ..., slice(n, n + 1), slice(m, m + 1), slice(None)
            gains = _gains(slopes[here], knees[here] - had[here], changes[: m + 1][here], users[:, n : n + 1])
            log_probabilities[here] = with_nobody(bias[here] + gains)
            users[:, n, m] = draw(log_probabilities[:, n, m], deterministic)
        return users, log_probabilities


def _gains(slopes: Tensor, room: Tensor, changes: Tensor, users: Tensor) -> Tensor:
    """The change in utility (batch, N, M, K) that each candidate would bring.

    `slopes` and `room`, the rate left before each knee, are (knees, batch, N, M, K). `changes[0]` is the
    candidate's own rate, and `changes[1 + i]` the change in that of the user in place i.
    """

    def gain(slopes: Tensor, room: Tensor, change: Tensor) -> Tensor:
        softplus = nn.functional.softplus
        return (slopes * (softplus(room, 4.0) - softplus(room - change, 4.0))).sum(0)

    total = gain(slopes, room, changes[0])
    for place in range(len(changes) - 1):
        seated = users[:, :, place].clamp(max=room.shape[-1] - 1)  # an empty place has no change to count
        index = seated[None, :, :, None, None].expand(*room.shape[:-1], 1)
        total = total + gain(slopes.gather(-1, index), room.gather(-1, index), changes[1 + place])
    return total


@kernel
def _effects(
    first: int,
    stop: int,
    users: Ints,
    noise: Floats,
    weights: Floats,
    budget: Floats,
    units_per_nat: float,
    received: Floats,
    effects: Floats,
) -> None:
    """Fill `effects[:, row, n, m, k]` for the places from `first` to `stop`, given the users before each.

    Entry 0 is user k's rate so far, 1 the rate that it would add by joining, and 2 + i the change for
    the user in place i. `received` (batch, K) carries the finished subcarriers' rates from call to call.
    """
    n_users, places = weights.shape[1], users.shape[2]
    seats = np.empty((1, places), dtype=SEAT)
    alone, power = np.empty(places), np.empty(1)

    def stack(row: int, n: int, taken: int, candidate: int) -> None:
        for m in range(places):
            user = users[row, n, m] if m < taken else candidate if m == taken else n_users
            if user < n_users:
                occupy(seats[0, m], user, weights[row, user], noise[row, user, n])
            else:
                vacate(seats[0, m])
        power[0] = budget[n]
        stack_layers(seats, power)

    for row in range(users.shape[0]):
        for place in range(first, stop):
            n, m = place // places, place % places
            if m == 0 and n > 0:
                stack(row, n - 1, places, n_users)
                for index in range(places):
                    if seats[0, index].power > 0.0:
                        received[row, seats[0, index].user] += seats[0, index].nats * units_per_nat
            for user in range(n_users):
                effects[0, row, n, m, user] = received[row, user]
            stack(row, n, m, n_users)
            for index in range(m):
                alone[index] = seats[0, index].nats
                if seats[0, index].power > 0.0:
                    effects[0, row, n, m, seats[0, index].user] += alone[index] * units_per_nat
            for user in range(n_users):
                stack(row, n, m, user)
                effects[1, row, n, m, user] = seats[0, m].nats * units_per_nat
                for index in range(m):
                    effects[2 + index, row, n, m, user] = (
                        seats[0, index].nats - alone[index]
                    ) * units_per_nat
