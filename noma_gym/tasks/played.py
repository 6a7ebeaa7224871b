"""What a task can see of the slot that it settles."""

import numpy as np

from ..power import Slot
from ..utils.errors import InputError
from ..utils.types import Array, Floats


class PlayedSlot:
    """The latest slot's channel and action, which `Task.settle` reads as `self.played_slot`.

    Each read gives a copy, which the task may keep. In a network a row is a cell, and the gains are those
    from its own site, without interference.
    """

    # The checked actions, the power rule's slot, a block of true gains, and the slot's place in that block.
    parts: tuple[Array, Slot, Floats, int] | None = None

    @property
    def latest(self) -> tuple[Array, Slot, Floats, int]:
        """The `parts`, once the episode has run a slot."""
        if self.parts is None:
            raise InputError("This episode has played no slot yet. Read played_slot in settle.")
        return self.parts

    @property
    def action(self) -> Array:
        """The agent's checked actions (batch, size)."""
        return self.latest[0].reshape(len(self.latest[0]), -1).copy()

    @property
    def users(self) -> Array:
        """The users (batch, N, M) whom the actions meant; or the requests (batch, K, N) for power."""
        return self.latest[1].action.copy()

    @property
    def known_gain(self) -> Floats:
        """The linear power gains (batch, K, N) as the base station knew them."""
        return self.latest[1].gain.copy()

    @property
    def gain(self) -> Floats:
        """The true linear power gains (batch, K, N)."""
        return np.array(self.latest[2][:, self.latest[3]])
