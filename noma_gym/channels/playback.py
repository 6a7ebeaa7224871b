"""The channel model that takes episodes from a user's own gains."""

import functools
import math
from collections.abc import Sequence

import numpy as np

from ..kernels import Generators
from ..settings import Settings
from ..utils.errors import InputError
from ..utils.types import Floats
from .base import Channel
from .orders import ORDERS, Order
from .recording import span


class Playback(Channel):
    """A channel of recorded gains. An episode takes K users, and runs through their slots in order.

    `channel_order` chooses the users and the starting slot. After the recording's last slot comes its
    first. With `speed` at 0, as in the fair frame, the starting slot is held.

    Args:
        settings: the environment's keywords, with `channels` read by `Settings.from_keywords`.

    Attributes:
        gain: the linear gains (slots, users, N) within `channel_slots` and `channel_users`.
        start: each episode's first slot (batch,) in `gain`, from `begin` on.
        users: each episode's users (batch, K) in `gain`.
    """

    _numbers: Sequence[int] | None = None

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        slots, users, _ = settings.channels.gain.shape
        kept = (
            span("channel_slots", settings.channel_slots, slots),
            span("channel_users", settings.channel_users, users),
        )
        self.gain: Floats = settings.channels.gain[kept]
        if settings.n_users > self.gain.shape[1]:
            raise InputError(
                f"n_users={settings.n_users} is more than the {self.gain.shape[1]} users of the channels, "
                f"which were read as (slots, users, subcarriers) = {self.gain.shape}. "
                "Lower it, or set channel_axes."
            )
        self.check_snr(10 * math.log10(settings.channels.peak or 1e-300), "the channels (channel_unit)")
        self.static = settings.speed == 0 or len(self.gain) == 1

    @functools.cached_property
    def order(self) -> Order:
        """The rule that chooses each episode's users and first slot, as `channel_order` names it."""
        slots, users, _ = self.gain.shape
        return ORDERS[self.settings.channel_order](self.settings, slots, users, self.static)

    def summary(self) -> str:
        """Describe in one line what was read and what SNRs it gives, so that a misreading shows at once."""
        slots, users, subcarriers = self.settings.channels.gain.shape
        sizes = {"user": users, "subcarrier": subcarriers, "slot": slots}
        text = ", ".join(f"{count:,} {name}{'s' * (count != 1)}" for name, count in sizes.items())
        text += f"; unit: {self.settings.channels.unit}"
        if self.gain.shape != (slots, users, subcarriers):
            text += f"; playing {self.gain.shape[1]:,} of the users and {len(self.gain):,} of the slots"
        if count := self.order.instances:
            text += f"; {count:,} instance{'s' * (count != 1)} in order"
        if silent := int((~self.gain.any((0, 2))).sum()):
            text += f"; users without a path: {silent:,}"
        if silent < self.gain.shape[1]:
            extremes = np.array([self.gain.min(where=self.gain > 0, initial=np.inf), self.gain.max()])
            powers = np.min(self.settings.equal_power), np.max(self.settings.equal_power)
            low, high = 10 * np.log10(extremes * powers / self.settings.noise_power)
            text += f"; SNR at equal power from {low:.1f} to {high:.1f} dB"
        return text

    def number_episodes(self, numbers: Sequence[int] | None) -> None:
        """Keep the episodes' numbers, by which "in-order" finds their first slots."""
        self._numbers = numbers

    def begin(self, generators: Generators) -> None:
        """Choose each episode's users and first slot."""
        self.start, self.users = self.order.choose(generators, self._numbers)

    def gains(self, generators: Generators, first_slot: int, slots: int) -> Floats:
        """Return the recorded linear gains (batch, slots, K, N), with one slot only if that is held."""
        numbers = np.zeros(1, np.int64) if self.static else np.arange(first_slot, first_slot + slots)
        at = (self.start[:, None] + numbers) % len(self.gain)
        return self.gain[at[:, :, None], self.users[:, None]]

    def mean_gains(self, first_gains: Floats) -> Floats:
        """Return each user's linear gain (batch, K), averaged over the slots and subcarriers in `gain`."""
        return self._user_means[self.users]

    def earlier_gains(self, generators: Generators, slots: int) -> Floats:
        """Return the gains of the `slots` slots before the start. Before the first slot comes the last."""
        return self.gains(generators, -slots, slots)

    @functools.cached_property
    def _user_means(self) -> Floats:
        return np.asarray(self.gain.mean((0, 2)))


def instances_of(channel: Channel) -> int | None:
    """How many episodes a channel gives in turn before a slot returns; None if it draws its episodes."""
    return channel.order.instances if isinstance(channel, Playback) else None
