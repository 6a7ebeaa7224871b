"""The set policy's head for minimum rates, which tracks the rate that each user still lacks."""

import math
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from noma_gym.kernels import inner_kernel, kernel
from noma_gym.solvers.core.layers import capacity, crossing
from noma_gym.utils.types import Floats, Ints

from .users import IMPOSSIBLE, Slots, draw, with_nobody

CLUES = 12
HIDDEN = 32
DEMAND = 1  # the feature that holds a user's minimum rate
FIRST_WEIGHTS = (4.0, 6.0)  # of the first two clues, before any learning


class Covering(nn.Module):
    """Gives every subcarrier its first user, then every subcarrier its second, and so on.

    A small network scores each candidate from its embedding and from "clues": features that describe how
    the rates would change if it joined. They assume equal power, with each user taking just what it needs.

    Args:
        width: The length of an embedding.
        places: M, the most users on a subcarrier.
        min_rate: The minimum rates (K,) in the task's rate unit, or None to read them from each observation.
    """

    def __init__(self, width: int, places: int, min_rate: Floats | None) -> None:
        super().__init__()
        self.places, self.min_rate = places, min_rate
        self.fixed, self.changing = nn.Linear(width, HIDDEN), nn.Linear(CLUES, HIDDEN, bias=False)
        self.score, self.direct = nn.Linear(HIDDEN, 1), nn.Linear(CLUES, 1, bias=False)
        with torch.no_grad():
            self.direct.weight.zero_()
            self.direct.weight[0, :2] = torch.tensor(FIRST_WEIGHTS) / 4
            self.score.weight.mul_(0.1)

    def forward(
        self, hidden: Tensor, slots: Slots, users: Tensor | None, deterministic: bool
    ) -> tuple[Tensor, Tensor]:
        rows, n_subcarriers, n_users, _ = hidden.shape
        fixed, turns = self.fixed(hidden), n_subcarriers * self.places
        clues = np.zeros((rows, n_subcarriers, self.places, n_users, CLUES), np.float32)
        rates, clue_tensor = np.zeros((rows, n_subcarriers, self.places)), torch.from_numpy(clues)
        min_rate = np.empty((rows, n_users))
        min_rate[:] = slots.features[..., DEMAND].numpy() if self.min_rate is None else self.min_rate
        batch = DemandSlots(slots.noise, slots.weights, min_rate, slots.budget, slots.units_per_nat)
        if users is not None:
            _find_clues(0, turns, users.numpy(), batch, rates, clues)
            return users, self._table(fixed[:, :, None], clue_tensor)
        users = torch.full((rows, n_subcarriers, self.places), n_users)
        table = hidden.new_empty(rows, n_subcarriers, self.places, n_users + 1)
        for turn in range(turns):
            _find_clues(turn, turn + 1, users.numpy(), batch, rates, clues)
            m, n = divmod(turn, n_subcarriers)
            table[:, n, m] = self._table(fixed[:, n], clue_tensor[:, n, m])
            users[:, n, m] = draw(table[:, n, m], deterministic)
        return users, table

    def _table(self, fixed: Tensor, clues: Tensor) -> Tensor:
        logits = 4 * (self.score(torch.relu_(self.changing(clues) + fixed)) + self.direct(clues))[..., 0]
        return with_nobody(logits.masked_fill(clues[..., -1] == 0, IMPOSSIBLE))


class DemandSlots(NamedTuple):
    """A batch of slots as the kernels take it, with rates in the task's rate unit."""

    noise: Floats  # (batch, K, N)
    weights: Floats  # (batch, K)
    min_rate: Floats  # (batch, K)
    budget: Floats  # (N,)
    units_per_nat: float


@kernel
def _find_clues(first: int, stop: int, users: Ints, batch: DemandSlots, rates: Floats, clues: Floats) -> None:
    """Fill `clues[:, n, m]` for the turns from `first` to `stop`. `rates` (batch, N, M) carries over."""
    rows, n_subcarriers, places = users.shape
    n_users = batch.min_rate.shape[1]
    need, seated, trial = np.empty(n_users), np.empty(places, np.int64), np.empty(places)
    for row in range(rows):
        for turn in range(first, stop):
            if turn > 0:  # settle the turn before
                m, n = divmod(turn - 1, n_subcarriers)
                _needs(need, users[row], rates[row], batch.min_rate[row], n)
                _split(users[row, n, : m + 1], need, batch, row, n, rates[row, n])
            m, n = divmod(turn, n_subcarriers)
            _needs(need, users[row], rates[row], batch.min_rate[row], n)
            unmet, short = 0.0, 0
            for user in range(n_users):
                unmet, short = unmet + need[user], short + (need[user] > 1e-9)
            for place in range(m):
                seated[place] = users[row, n, place]
            for user in range(n_users):
                seated[m], clue, is_free = user, clues[row, n, m, user], True
                _split(seated[: m + 1], need, batch, row, n, trial)
                for place in range(m):
                    other = seated[place]
                    if other < n_users:
                        is_free &= other != user
                        clue[0] += batch.weights[row, other] * (trial[place] - rates[row, n, place])
                        clue[2] += min(trial[place], need[other]) - min(rates[row, n, place], need[other])
                later = np.inf
                for ahead in range(n + 1, n_subcarriers):
                    later = min(later, batch.noise[row, user, ahead])
                alone = capacity(batch.budget[n] / batch.noise[row, user, n]) * batch.units_per_nat
                is_short = need[user] > 1e-9
                clue[0] += batch.weights[row, user] * trial[m]
                clue[1] = clue[2] + min(trial[m], need[user])
                clue[3], clue[4], clue[5] = need[user], max(need[user] - trial[m], 0.0), is_short
                clue[6], clue[7] = is_short and trial[m] >= need[user] - 1e-9, trial[m]
                clue[8] = (
                    is_short * min(alone - capacity(batch.budget[n] / later) * batch.units_per_nat, 0.5) * 3
                )
                clue[9] = is_short * min(short / (n_subcarriers * places - turn), 2.0)
                clue[10] = is_short * min(unmet * n_subcarriers / (n_users * (n_subcarriers - n)), 3.0)
                clue[11] = is_free * (1.0 if m == 0 else -1.0)


@inner_kernel
def _needs(need: Floats, users: Ints, rates: Floats, min_rate: Floats, without: int) -> None:
    """Write into `need` (K,) the rate that each user lacks, not counting the subcarrier `without`."""
    for user in range(need.size):
        need[user] = min_rate[user]
    for n in range(users.shape[0]):
        for m in range(users.shape[1] if n != without else 0):
            if users[n, m] < need.size:
                need[users[n, m]] = max(need[users[n, m]] - rates[n, m], 0.0)


@inner_kernel
def _split(users: Ints, need: Floats, batch: DemandSlots, row: int, n: int, rates: Floats) -> None:
    """Split subcarrier `n`'s power among `users`, and write their rates into `rates`.

    The power is a stack of layers. Users weaker than the one with the largest weight take what they need
    from the top. Stronger users take what they need from the bottom, and more where that raises the
    weighted sum-rate. The user with the largest weight gets the rest.
    """
    noise, weights, owner = batch.noise[row, :, n], batch.weights[row], -1
    for m in range(users.size):
        rates[m] = 0.0
        if (
            users[m] < need.size
            and noise[users[m]] < np.inf
            and (owner < 0 or weights[users[m]] > weights[users[owner]])
        ):
            owner = m
    if owner < 0:
        return
    heaviest, floor, ceiling = users[owner], 0.0, batch.budget[n]
    for m in range(users.size):
        user = users[m]
        if user < need.size and noise[user] < np.inf:
            growth, low, high = math.exp(min(need[user] / batch.units_per_nat, 300.0)), floor, ceiling
            if user != heaviest and noise[user] >= noise[heaviest]:
                ceiling = low = max((noise[user] + ceiling) / growth - noise[user], floor)
            elif user != heaviest:
                wanted = crossing(weights[user], noise[user], weights[heaviest] + 1e-3, noise[heaviest])
                floor = high = min(max((noise[user] + floor) * growth - noise[user], wanted), ceiling)
            rates[m] = capacity((high - low) / (noise[user] + low)) * batch.units_per_nat
    rates[owner] = capacity((ceiling - floor) / (noise[heaviest] + floor)) * batch.units_per_nat
