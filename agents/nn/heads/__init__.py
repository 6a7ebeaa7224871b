"""Heads, which turn embeddings into actions with their log-probabilities and entropies."""

from torch import nn

from noma_gym.actions import (
    ActionType,
    Pairing,
    Powers,
    Users,
    UsersAndCaps,
    UsersAndMargins,
    UsersAndWeights,
)

from .choice import Choice
from .levels import CapHead, WeightHead
from .margins import MarginHead
from .pairing import PairingHead
from .powers import PowerHead
from .users import UserHead

__all__ = [
    "HEADS",
    "CapHead",
    "Choice",
    "MarginHead",
    "PairingHead",
    "PowerHead",
    "UserHead",
    "WeightHead",
    "played_as",
]

HEADS: dict[type[ActionType], type[nn.Module]] = {
    Users: UserHead,
    Pairing: PairingHead,
    Powers: PowerHead,
    UsersAndWeights: WeightHead,
    UsersAndCaps: CapHead,
    UsersAndMargins: MarginHead,
}


def played_as(action_type: type[ActionType]) -> type[ActionType] | None:
    """Return the action type in `HEADS` whose head can serve `action_type`, or None if there is none.

    That is the nearest base class whose `space` method `action_type` has not overridden.
    """
    return next(
        (kind for kind in action_type.__mro__ if kind in HEADS and kind.space is action_type.space), None
    )
