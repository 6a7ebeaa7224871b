"""The heads for actions that name users and then set levels, of weight or of power."""

import math
from typing import ClassVar

import torch
from torch import Tensor, nn

from noma_gym.actions.caps import LEVELS_DB, UNCAPPED
from noma_gym.power.weighted import NEUTRAL, WEIGHT_LEVELS_DB

from ..tables import Tables
from .choice import Choice, as_indices, categorical, check_shape, gumbel, shift_network
from .users import UserHead


class LevelHead(nn.Module):
    """Chooses users with a `UserHead`, and then a level of weight or power given those users.

    The levels are ordered, so their distribution is a discrete Gaussian with a learned centre and spread.
    The arguments are the same as `UserHead`'s.
    """

    pooled_axis: ClassVar[int]  # of the embeddings: 2 gives each user a level, and 1 each subcarrier
    n_levels: ClassVar[int]
    first_centre: ClassVar[float]  # before any learning, in levels
    first_spread: ClassVar[float]

    def __init__(self, width: int, places: int) -> None:
        super().__init__()
        self.users = UserHead(width, places)
        self.shift = shift_network(2 * width, width)
        self.log_spread = nn.Parameter(torch.tensor(math.log(self.first_spread)))

    def forward(
        self, embeddings: Tensor, tables: Tables, actions: Tensor | None = None, deterministic: bool = False
    ) -> Choice:
        """Choose actions, or score given ones, as `UserHead.forward` does."""
        _, n_users, n_subcarriers, _ = embeddings.shape
        n_places = n_subcarriers * self.users.places
        check_shape(actions, len(embeddings), n_places + embeddings.shape[3 - self.pooled_axis])
        users = self.users(
            embeddings, tables, None if actions is None else actions[:, :n_places], deterministic
        )
        named = users.actions.unflatten(1, (1, n_subcarriers, -1))
        served = (named == torch.arange(n_users, device=named.device)[:, None, None]).any(3, keepdim=True)
        of_served = (embeddings * served).sum(self.pooled_axis) / served.sum(self.pooled_axis).clamp(min=1)
        shift = self.shift(torch.cat([embeddings.mean(self.pooled_axis), of_served], 2))
        distance = torch.arange(self.n_levels).to(shift) - self.first_centre - self.first_spread * shift
        logits = -((distance / self.log_spread.exp()) ** 2) / 2
        if actions is None:
            levels = categorical(logits, (logits + gumbel(logits, deterministic)).argmax(-1))
        else:
            levels = categorical(logits, as_indices(actions[:, n_places:], self.n_levels))
        return Choice(
            torch.cat([users.actions, levels.actions], 1),
            users.log_probability + levels.log_probability,
            users.entropy + levels.entropy,
        )


class WeightHead(LevelHead):
    """The head for `power_control="weighted"`, which gives each user a level of weight."""

    pooled_axis, n_levels, first_centre, first_spread = 2, len(WEIGHT_LEVELS_DB), NEUTRAL, 2.0


class CapHead(LevelHead):
    """The head for one cell of a network, which gives each subcarrier a level of power."""

    pooled_axis, n_levels, first_centre, first_spread = 1, len(LEVELS_DB), UNCAPPED - 1, 1.5
