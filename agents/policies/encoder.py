"""The encoder of the set policy's form "pairs"."""

import torch
from torch import Tensor, nn

TINY = 1e-20


class PairEncoder(nn.Module):
    """Embeds each (subcarrier, user) pair as (batch, N, K, width), with weights that all pairs share.

    Each layer mixes in the maximum over the subcarrier's users. With `across`, it also mixes in the
    means of the user and of the whole cell, and each pair is told how much of the band lies ahead.
    """

    def __init__(self, n_features: int, width: int, layers: int, across: bool) -> None:
        super().__init__()
        self.across = across
        self.pair = nn.Linear(6 if across else 3, width)
        self.user = nn.Linear(2 * n_features + 2, width, bias=False)
        self.own = nn.ModuleList(nn.Linear(width, width, bias=False) for _ in range(layers - 1))
        self.rivals = nn.ModuleList(nn.Linear(width, width) for _ in range(layers - 1))
        self.elsewhere = nn.ModuleList(
            nn.Linear(2 * width, width) for _ in range(layers - 1 if across else 0)
        )

    def forward(self, channel: Tensor, features: Tensor, weights: Tensor) -> Tensor:
        """Embed `channel` (batch, N, K), `features` (batch, K, F) and `weights` (batch, K) in [0, 1]."""
        worth = channel * weights[:, None]
        columns = [
            4 * (channel - 1),
            4 * (channel - channel.amax(2, keepdim=True)) + 1,
            4 * worth / (worth.amax(2, keepdim=True) + TINY) - 3,
        ]
        if self.across:
            ahead = torch.arange(channel.shape[1], 0, -1, dtype=channel.dtype)[:, None]
            edge = 8 * (channel - channel.mean(1, keepdim=True))
            columns += [
                edge,
                edge.flip(1).cumsum(1).flip(1) / ahead,
                (2 * ahead / len(ahead) - 1).expand_as(edge),
            ]
        own = torch.stack([4 * weights - 2, 0.5 * torch.log(1.02 - weights) + 1], -1)
        user = torch.cat([own, features, torch.log(features + 0.1)], -1)
        hidden = torch.relu(self.pair(torch.stack(columns, -1)) + self.user(user)[:, None])
        for layer, (own_layer, rivals) in enumerate(zip(self.own, self.rivals, strict=True)):
            mixed = own_layer(hidden) + rivals(_max_over_users(hidden))
            if self.across:
                by_user = hidden.mean(1)
                cell = by_user.mean(1, keepdim=True).expand_as(by_user)
                mixed += self.elsewhere[layer](torch.cat([by_user, cell], -1))[:, None]
            hidden = torch.relu_(mixed)
        return hidden


def _max_over_users(hidden: Tensor) -> Tensor:
    """`hidden.amax(2, keepdim=True)`, by an operator that is several times faster with its gradient."""
    return nn.functional.max_pool2d(hidden.permute(0, 3, 1, 2), (1, hidden.shape[2])).permute(0, 2, 3, 1)
