"""Where in a recording each episode starts, and which users it has: the values of `channel_order`."""

import math
import warnings
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from ..kernels import Generators
from ..settings import Settings
from ..utils.types import Ints


class Order(ABC):
    """Chooses episodes from a recording of `slots` slots and `users` users."""

    instances: int | None = None  # how many episodes are run before a slot returns, if they come in turn

    def __init__(self, settings: Settings, slots: int, users: int, static: bool) -> None:
        self.settings, self.slots, self.users, self.static = settings, slots, users, static

    @abstractmethod
    def choose(self, generators: Generators, numbers: Sequence[int] | None) -> tuple[Ints, Ints]:
        """The first slots (batch,) and the users (batch, K). See `Channel.number_episodes` for `numbers`."""


class RandomOrder(Order):
    """Draws K of the users, and a start that leaves room for the whole episode if the recording has that."""

    def choose(self, generators: Generators, numbers: Sequence[int] | None) -> tuple[Ints, Ints]:
        length, count = self.settings.episode_slots, self.settings.n_users
        starts = self.slots if self.static or self.slots < length else max(self.slots - length, 1)
        users = np.stack([each.choice(self.users, count, replace=False) for each in generators])
        return np.array([each.integers(starts) for each in generators]), np.sort(users, axis=1)


class InOrder(Order):
    """Episode s starts at slot s * `episode_slots` with the first K users. After the last slot is the first.

    An episode that holds its first slot needs only that one, so a recording may end within its last instance.
    """

    instances: int

    def __init__(self, settings: Settings, slots: int, users: int, static: bool) -> None:
        super().__init__(settings, slots, users, static)
        length = settings.episode_slots
        self.instances = math.ceil(slots / length) if static else max(slots // length, 1)
        if 1 < slots < length:
            warnings.warn(
                f"channel_order='in-order' takes episode_slots={length} slots for each instance, but the "
                f"channels have only {slots}. If each slot is an instance, pass episode_slots=1; or to hold "
                f"each for an episode, pass numpy.repeat(gains, {length}, axis=0).",
                stacklevel=2,
            )

    def choose(self, generators: Generators, numbers: Sequence[int] | None) -> tuple[Ints, Ints]:
        if numbers is None:
            numbers = [int(each.integers(self.instances)) for each in generators]
        # These are Python's integers, since a seed may be far beyond 64 bits.
        starts = [number * self.settings.episode_slots % self.slots for number in numbers]
        return np.array(starts), np.tile(np.arange(self.settings.n_users), (len(starts), 1))


ORDERS: dict[str, type[Order]] = {"random": RandomOrder, "in-order": InOrder}
