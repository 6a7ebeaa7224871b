"""The head for power_control="agent", which asks for the powers themselves."""

import math

import torch
from torch import Tensor, nn

from noma_gym.power.agent import DECADES

from ..tables import Tables
from .choice import Choice, check_shape, shift_network
from .users import UserHead

NOTHING = -1.0  # the request of a user who was not named
STEP = 1 / DECADES  # 10 dB, on the action's scale
FIRST_SPREAD = 0.05  # 2 dB


class WeakestFirst(UserHead):
    """Names a subcarrier's users from the weakest to the strongest, and its empty places last."""

    def barred(self, here: Tensor, earlier: Tensor, channel: Tensor, places_left: Tensor) -> Tensor:
        rank = nn.functional.pad(_ranks(channel), (0, 1), value=channel.shape[-1])
        passed = torch.where(here > 0, rank, -1).amax(-1, keepdim=True)
        return nn.functional.pad(rank[..., :-1] <= passed, (0, 1))


class PowerHead(nn.Module):
    """Chooses users, and draws each one's power request from a Gaussian. It takes `UserHead`'s arguments.

    Users are chosen weakest first, so that the order of choice can be recovered from an action. Initially,
    the weakest user asks for an equal share of the power, and each later user for a tenth of the one before.
    """

    def __init__(self, width: int, places: int) -> None:
        super().__init__()
        self.users = WeakestFirst(width, places)
        self.shift = shift_network(3 * width, width)
        self.log_spread = nn.Parameter(torch.full((places,), math.log(FIRST_SPREAD)))

    def forward(
        self, embeddings: Tensor, tables: Tables, actions: Tensor | None = None, deterministic: bool = False
    ) -> Choice:
        """Choose actions, or score given ones, as `UserHead.forward` does."""
        _, n_users, n_subcarriers, width = embeddings.shape
        check_shape(actions, len(embeddings), n_users * n_subcarriers)
        requests = None if actions is None else actions.unflatten(1, (n_users, -1)).mT.to(embeddings.dtype)
        given = None if requests is None else self._users_in(requests, tables.channel.mT)
        choice = self.users(embeddings, tables, given, deterministic)
        users = choice.actions.unflatten(1, (n_subcarriers, -1))
        is_filled, index = users < n_users, users.clamp(max=n_users - 1)
        own = embeddings.transpose(1, 2).gather(2, index[..., None].expand(-1, -1, -1, width))
        own = own * is_filled[..., None]
        weaker = own.cumsum(2) - own
        shift = self.shift(torch.cat([own, weaker, own.sum(2, keepdim=True) - own - weaker], 3))[..., 0]
        mean = 1 + STEP * (shift - math.log10(n_subcarriers) - torch.arange(users.shape[2]).to(shift))
        normal = torch.distributions.Normal(mean, self.log_spread.exp(), validate_args=False)
        if requests is None:
            asked = mean.detach() if deterministic else normal.sample()
            requests = mean.new_full((*users.shape[:2], n_users + 1), NOTHING).scatter(2, users, asked)[
                ..., :-1
            ]
        log_density = (normal.log_prob(requests.gather(2, index)) * is_filled).sum((1, 2))
        entropy = (normal.entropy() * is_filled).sum((1, 2))
        return Choice(requests.mT.flatten(1), choice.log_probability + log_density, choice.entropy + entropy)

    def _users_in(self, requests: Tensor, channel: Tensor) -> Tensor:
        """Return the users (batch, N * M) who ask for power in `requests` (batch, N, K), weakest first."""
        n_users, places = requests.shape[2], self.users.places
        rank = torch.where(requests != NOTHING, _ranks(channel), n_users)
        first = nn.functional.pad(rank, (0, places), value=n_users).topk(places, largest=False)
        return torch.where(first.values < n_users, first.indices, n_users).flatten(1)


def _ranks(channel: Tensor) -> Tensor:
    return channel.argsort(dim=-1, stable=True).argsort(dim=-1)
