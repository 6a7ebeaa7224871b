"""The set policy's head for power_control="agent": it chooses the users, and a level for each."""

import math

import torch
from torch import Tensor, nn

from noma_gym.layout import CHANNEL_SCALE
from noma_gym.power.agent import DECADES

from .users import IMPOSSIBLE, draw, with_nobody

NOTHING = -1.0  # the action's value for a user who was not chosen
FIRST_SPREAD = 0.05  # of a level, which is 2 dB


class WithPowers(nn.Module):
    """Chooses a subcarrier's users weakest first, and draws each one's power level from a Gaussian.

    That order can be recovered from an action. Initially, the first user's mean level is an equal share of
    the power, and each later user's is the noise of the user before it, where it starts to disturb that user.
    """

    def __init__(self, width: int, places: int) -> None:
        super().__init__()
        self.places = places
        self.logits = nn.Linear(width, places)
        self.before = nn.Linear(width, width)
        self.level = nn.Sequential(nn.Linear(2 * width, width), nn.SiLU(), last := nn.Linear(width, places))
        self.log_spread = nn.Parameter(torch.full((places,), math.log(FIRST_SPREAD)))
        with torch.no_grad():
            last.weight.zero_()
            last.bias.zero_()

    def forward(
        self, hidden: Tensor, channel: Tensor, action: Tensor | None, deterministic: bool
    ) -> tuple[Tensor, Tensor, Tensor]:
        """The action (batch, N, K), drawn if none is given, with its log-probability and entropy (batch,)."""
        rows, n_subcarriers, n_users, width = hidden.shape
        rank = channel.argsort(dim=2, stable=True).argsort(dim=2)
        equal_share = 1 - math.log10(n_subcarriers) / DECADES
        start, last_rank = (
            hidden.new_full((rows, n_subcarriers, 1), equal_share),
            torch.full((rows, n_subcarriers, 1), -1),
        )
        previous, all_logits = hidden.new_zeros(rows, n_subcarriers, 1, width), self.logits(hidden)
        levels = hidden.new_full((rows, n_subcarriers, n_users + 1), NOTHING)
        log_probability = entropy = hidden.new_zeros(rows)
        for place in range(self.places):
            logits = all_logits[..., place]
            if place:
                logits = logits + (hidden * self.before(previous)).mean(-1)
            table = with_nobody(logits.masked_fill(rank <= last_rank, IMPOSSIBLE))
            if action is None:
                user = draw(table, deterministic)[..., None]
            else:
                later = torch.where((action != NOTHING) & (rank > last_rank), rank, n_users).min(
                    2, keepdim=True
                )
                user = torch.where(later.values < n_users, later.indices, n_users)
            seated, index = user < n_users, user.clamp(max=n_users - 1)
            own = hidden.gather(2, index[..., None].expand(-1, -1, -1, width))
            mean = start + 0.1 * self.level(torch.cat([own, previous], -1))[..., place]
            normal = torch.distributions.Normal(mean, self.log_spread[place].exp(), validate_args=False)
            level = (
                action.gather(2, index) if action is not None else mean if deterministic else normal.sample()
            )
            levels.scatter_(2, user, level.detach())
            log_probability = log_probability + (table.gather(2, user) + seated * normal.log_prob(level)).sum(
                (1, 2)
            )
            entropy = entropy - (table.exp() * table).sum((1, 2))
            start = equal_share - channel.gather(2, index) * (CHANNEL_SCALE / math.log(10) / DECADES)
            previous, last_rank = own, torch.where(seated, rank.gather(2, index), n_users)
        return levels[..., :n_users], log_probability, entropy
