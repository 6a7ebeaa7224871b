"""The head for pairing=True."""

import torch
from torch import Tensor

from .users import UserHead


class PairingHead(UserHead):
    """Names each user once, and leaves a place empty only while more places than users are left."""

    def barred(self, here: Tensor, earlier: Tensor, channel: Tensor, places_left: Tensor) -> Tensor:
        placed = (here + earlier)[..., :-1] > 0
        return torch.cat([placed, (~placed).sum(-1, keepdim=True) >= places_left], -1)
