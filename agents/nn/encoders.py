"""Encoders, which turn the tables of an observation into an embedding of each user on each subcarrier."""

import math

from torch import Tensor, nn

from .tables import Tables


class MeanEncoder(nn.Module):
    """Embeds each (user, subcarrier) pair, and mixes in the means over users and over subcarriers.

    These are the exchangeable layers of Hartford, Graham, Leyton-Brown and Ravanbakhsh (2018). Reordering
    the users or the subcarriers only reorders the embeddings, and no weight depends on K or N.

    Args:
        n_inputs: The length of the last axis of `Tables.pairs`.
        width: The length of an embedding.
        layers: The number of layers, the first embedding included.
    """

    def __init__(self, n_inputs: int, width: int, layers: int) -> None:
        super().__init__()
        self.embed = nn.Linear(n_inputs, width)
        self.own = nn.ModuleList(nn.Linear(width, width, bias=False) for _ in range(layers - 1))
        self.over_users = nn.ModuleList(nn.Linear(width, width) for _ in range(layers - 1))
        self.over_subcarriers = nn.ModuleList(nn.Linear(width, width) for _ in range(layers - 1))

    def forward(self, tables: Tables) -> Tensor:
        """Return the embeddings (batch, K, N, width)."""
        hidden: Tensor = self.embed(tables.pairs().to(self.embed.weight.dtype)).relu_()
        for own, users, subcarriers in zip(self.own, self.over_users, self.over_subcarriers, strict=True):
            mixed = own(hidden)
            mixed += users(_mean(hidden, 1))
            mixed += subcarriers(_mean(hidden, 2))
            hidden = hidden + mixed.relu_()
        return hidden


class AttentionEncoder(nn.Module):
    """Lets each user attend to the others on the same subcarrier. It takes the arguments of `MeanEncoder`."""

    def __init__(self, n_inputs: int, width: int, layers: int) -> None:
        super().__init__()
        self.embed = nn.Linear(n_inputs, width)
        self.layers = nn.ModuleList(
            nn.TransformerEncoderLayer(width, math.gcd(width, 2), width, dropout=0.0, batch_first=True)
            for _ in range(layers - 1)
        )

    def forward(self, tables: Tables) -> Tensor:
        """Return the embeddings (batch, K, N, width)."""
        by_subcarrier: Tensor = self.embed(tables.pairs().to(self.embed.weight.dtype)).transpose(1, 2)
        hidden = by_subcarrier.flatten(0, 1)
        for layer in self.layers:
            hidden = layer(hidden)
        return hidden.unflatten(0, by_subcarrier.shape[:2]).transpose(1, 2)


def _mean(hidden: Tensor, axis: int) -> Tensor:
    """The mean along `axis`, as a sum and a division, whose gradient is cheaper than `Tensor.mean`'s."""
    return hidden.sum(axis, keepdim=True) / hidden.shape[axis]
