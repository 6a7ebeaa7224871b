"""What every head returns, and drawing from logits."""

from typing import NamedTuple

import torch
from torch import Tensor


class Choice(NamedTuple):
    """A batch of actions, with what a policy gradient needs of them.

    Attributes:
        actions: The actions (batch, size), as one cell of the environment takes them.
        log_probability: That of each whole action, as (batch,).
        entropy: The sum (batch,) of the entropies of an action's entries, each given those before it.
    """

    actions: Tensor
    log_probability: Tensor
    entropy: Tensor


def gumbel(like: Tensor, deterministic: bool) -> Tensor:
    """Return noise of the shape of `like`. With it added to logits, their largest is a draw from them.

    If `deterministic`, the noise is zero.
    """
    if deterministic:
        return torch.zeros_like(like)
    return torch.rand_like(like).clamp_(min=1e-20).log_().neg_().log_().neg_()


def categorical(logits: Tensor, indices: Tensor) -> Choice:
    """Return the `Choice` of `indices` (batch, ...) under `logits` (batch, ..., options)."""
    table = logits.log_softmax(-1)
    chosen = table.gather(-1, indices[..., None])
    return Choice(indices.flatten(1), chosen.flatten(1).sum(1), -(table.exp() * table).flatten(1).sum(1))
