"""The set policy's form "shortlist", for the weighted sum-rate, where few users are candidates."""

from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from noma_gym.kernels import kernel
from noma_gym.utils.types import Bools, Floats, Ints

from .heads.users import IMPOSSIBLE, draw
from .set_policy import SetPolicy

CLUES = 6
SPARE = 3  # a shortlist holds this many users more than a subcarrier has places


class ShortlistPolicy(SetPolicy):
    """Scores only each subcarrier's shortlist, and draws all subcarriers at once.

    A user is never needed where another has both a higher weight and a better gain. Of the rest, the
    shortlist keeps those with the highest weighted rates. Tensors run (candidate, batch, N, ...).
    """

    def _build_actor(self) -> None:
        width, layers = self.design["width"], self.design["layers"]
        self.first = nn.Linear(CLUES, width)
        self.own = nn.ModuleList(nn.Linear(width, width, bias=False) for _ in range(layers - 1))
        self.rivals = nn.ModuleList(nn.Linear(width, width) for _ in range(layers - 1))
        self.logits = nn.Linear(width, self.layout.max_multiplexed)

    def _choose(
        self, obs: Tensor, actions: Tensor | None, deterministic: bool
    ) -> tuple[Tensor, Tensor, Tensor]:
        listed, closed, clues = self._shortlists(obs)
        all_logits = nn.functional.pad(self._logits(clues).permute(3, 0, 1, 2), (0, 0, 0, 0, 0, 1))
        given = None if actions is None else actions.long().reshape(*listed.shape[1:], -1)
        users, log_probability, entropy = [], clues.new_zeros(len(obs)), clues.new_zeros(len(obs))
        for place, logits in enumerate(all_logits):
            table = torch.log_softmax(logits.masked_fill(closed, IMPOSSIBLE), 0)
            if given is None:
                picked = draw(table.permute(1, 2, 0), deterministic)[None]
            else:  # a user who is not listed changes nothing, so it counts as the empty place
                matches = (listed == given[..., place]) & ~closed
                matches[-1] = True
                picked = matches.max(0, keepdim=True).indices
            users.append(listed.gather(0, picked)[0])
            closed = closed.scatter(0, picked, True)
            closed[-1] = False
            log_probability = log_probability + table.gather(0, picked).sum((0, 2))
            entropy = entropy - (table.exp() * table).sum((0, 2))
        return torch.stack(users, 2).flatten(1), log_probability, entropy

    def _predict(self, observation: Any, deterministic: bool = False) -> Tensor:
        """Choose actions. A deterministic choice skips the probabilities, a third of `_choose`'s cost."""
        if not deterministic:
            return super()._predict(observation)
        listed, closed, clues = self._shortlists(observation)
        users = np.full((*listed.shape[1:], self.layout.max_multiplexed), self.layout.n_users)
        _pick_best(self._logits(clues).detach().numpy(), listed.numpy(), closed.numpy(), users)
        return torch.from_numpy(users).flatten(1)

    def _logits(self, clues: Tensor) -> Tensor:
        """Return each candidate's logit for each place, as (candidate, batch, N, M)."""
        hidden = torch.relu_(self.first(clues))
        for own, rivals in zip(self.own, self.rivals, strict=True):
            hidden = torch.relu_(own(hidden).add_(rivals(hidden.amax(0))))
        logits: Tensor = self.logits(hidden)
        return logits

    def _shortlists(self, obs: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """Return the listed users, a mask of the unused entries, and the network's inputs ("clues").

        The first two are (candidate + 1, batch, N), where the last entry is the empty place. The inputs are
        (candidate, batch, N, CLUES).
        """
        layout = self.layout
        channel, features = layout.split(obs[:, : layout.observation_size].float().numpy())
        weights = np.array(layout.task.weights_from(features.astype(np.float64)))
        weights /= np.maximum(weights.max(-1, keepdims=True), 1e-300)
        shape = layout.max_multiplexed + SPARE, len(obs), layout.n_subcarriers
        listed = np.full((shape[0] + 1, *shape[1:]), layout.n_users)
        closed, clues = np.zeros(listed.shape, bool), np.zeros((*shape, CLUES), np.float32)
        _fill(channel.copy(), weights, np.argsort(-weights, kind="stable"), listed, closed, clues)
        return torch.from_numpy(listed), torch.from_numpy(closed), torch.from_numpy(clues)


@kernel
def _fill(
    channel: Floats, weights: Floats, heaviest: Ints, listed: Ints, closed: Bools, clues: Floats
) -> None:
    """Write each subcarrier's shortlist into `listed`, `closed` and `clues`; see `_shortlists`."""
    length = len(clues)
    users, worths = np.empty(length + 1, np.int64), np.empty(length + 1)
    for row in range(channel.shape[0]):
        nearness = 0.5 * np.log(1.02 - weights[row]) + 1
        for n in range(channel.shape[2]):
            count, strongest = 0, -1.0
            for user in heaviest[row]:
                if channel[row, user, n] > strongest:
                    strongest, place = channel[row, user, n], count
                    worth = weights[row, user] * strongest
                    while place > 0 and worths[place - 1] < worth:
                        users[place], worths[place], place = users[place - 1], worths[place - 1], place - 1
                    users[place], worths[place], count = user, worth, min(count + 1, length)
            for place in range(length):
                user = users[place if place < count else 0]  # a copy of the first changes no maximum
                listed[place, row, n], closed[place, row, n] = user, place >= count
                own, weight, clue = channel[row, user, n], weights[row, user], clues[place, row, n]
                clue[0], clue[1] = 4 * (own - 1), 4 * (own - strongest) + 1
                clue[2], clue[3] = 8 * weight * own / (worths[0] + 1e-20) - 7, 4 * weight - 3
                clue[4], clue[5] = nearness[user], 4 * (own - channel[row, users[0], n])


@kernel
def _pick_best(logits: Floats, listed: Ints, closed: Bools, users: Ints) -> None:
    """Give each place its best open candidate, unless the empty place's logit of 0 is higher."""
    for row in range(users.shape[0]):
        for n in range(users.shape[1]):
            for place in range(users.shape[2]):
                best, highest = -1, 0.0
                for candidate in range(len(logits) - 1, -1, -1):
                    if not closed[candidate, row, n] and logits[candidate, row, n, place] >= highest:
                        best, highest = candidate, logits[candidate, row, n, place]
                if best >= 0:
                    users[row, n, place], closed[best, row, n] = listed[best, row, n], True
