"""The head for the action that names users, and then sets the margin of each place."""

import math

import torch
from torch import Tensor, nn

from noma_gym.actions.margins import MARGIN_FACTORS, NO_MARGIN

from ..tables import Tables
from .choice import Choice, as_indices, categorical, check_shape, gumbel, shift_network
from .users import UserHead

FIRST_MARGIN_DB, FIRST_SPREAD_DB = 6.0, 2.5  # before any learning
SHIFT_DB = 4.0  # the margin's change for each unit of the network's output


class MarginHead(nn.Module):
    """Chooses users with a `UserHead`, and then the margin of each, given who else is on the subcarrier.

    The levels have a discrete Gaussian distribution. Its centre is learned as a distance of the assumed gain
    from the user's mean, and not from the latest report, which an old report says little about.
    The arguments are the same as `UserHead`'s.
    """

    def __init__(self, width: int, places: int) -> None:
        super().__init__()
        self.users = UserHead(width, places)
        self.shift = shift_network(2 * width, width)
        self.log_spread = nn.Parameter(torch.tensor(math.log(FIRST_SPREAD_DB)))

    def forward(
        self, embeddings: Tensor, tables: Tables, actions: Tensor | None = None, deterministic: bool = False
    ) -> Choice:
        """Choose actions, or score given ones, as `UserHead.forward` does. Empty places need no level."""
        _, n_users, n_subcarriers, width = embeddings.shape
        n_places = n_subcarriers * self.users.places
        check_shape(actions, len(embeddings), 2 * n_places)
        given = None if actions is None else actions[:, :n_places]
        users = self.users(embeddings, tables, given, deterministic)
        named = users.actions.unflatten(1, (n_subcarriers, -1))[..., None]  # (batch, N, M, 1)
        is_served, at = named < n_users, named.clamp(max=n_users - 1)
        own = embeddings.transpose(1, 2).gather(2, at.expand(-1, -1, -1, width)) * is_served
        over_mean_db = 10 * torch.log10(tables.relative_reports()[..., :1].transpose(1, 2).gather(2, at))
        shift = self.shift(torch.cat([own, own.sum(2, keepdim=True) - own], 3))
        centre = NO_MARGIN + over_mean_db.clamp(min=-40).to(shift) + FIRST_MARGIN_DB + SHIFT_DB * shift
        levels = torch.arange(len(MARGIN_FACTORS)).to(shift)
        bell = -(((levels - centre) / self.log_spread.exp()) ** 2) / 2
        logits = torch.where(is_served, bell, -1e4 * (levels != NO_MARGIN).to(shift))
        if actions is None:
            chosen = (logits + gumbel(logits, deterministic)).argmax(-1)
        else:
            chosen = as_indices(actions[:, n_places:], len(levels)).view_as(named[..., 0])
        margins = categorical(logits, torch.where(is_served[..., 0], chosen, NO_MARGIN))
        return Choice(
            torch.cat([users.actions, chosen.flatten(1)], 1),
            users.log_probability + margins.log_probability,
            users.entropy + margins.entropy,
        )
