"""Episodes played from a user's own gains."""

import functools
import math

import numpy as np

from .._random import Generators
from .._types import Floats
from ..settings import Settings
from .base import Channel
from .recording import span


class Playback(Channel):
    """Each episode draws K of the users and plays the slots in order from a drawn start.

    The start leaves room for the whole episode. A shorter recording starts anywhere and wraps around.
    With `speed` at 0, as in the fair frame, the starting slot is held.
    """

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        slots, users, _ = settings.channels.gain.shape
        kept = (
            span("channel_slots", settings.channel_slots, slots),
            span("channel_users", settings.channel_users, users),
        )
        self.gain: Floats = settings.channels.gain[kept]
        if settings.n_users > self.gain.shape[1]:
            raise ValueError(
                f"n_users={settings.n_users} is more than the {self.gain.shape[1]} users of the channels, "
                f"which were read as (slots, users, subcarriers) = {self.gain.shape}. "
                "Lower it, or set channel_axes."
            )
        self.check_snr(10 * math.log10(settings.channels.peak or 1e-300), "the channels (channel_unit)")
        self.static = settings.speed == 0 or len(self.gain) == 1

    def summary(self) -> str:
        """What was read, and what SNRs it gives, so that a misreading shows at once."""
        slots, users, subcarriers = self.settings.channels.gain.shape
        sizes = {"user": users, "subcarrier": subcarriers, "slot": slots}
        text = ", ".join(f"{count:,} {name}{'s' * (count != 1)}" for name, count in sizes.items())
        text += f"; unit: {self.settings.channels.unit}"
        if self.gain.shape != (slots, users, subcarriers):
            text += f"; playing {self.gain.shape[1]:,} of the users and {len(self.gain):,} of the slots"
        if silent := int((~self.gain.any((0, 2))).sum()):
            text += f"; users without a path: {silent:,}"
        if silent < self.gain.shape[1]:
            extremes = np.array([self.gain.min(where=self.gain > 0, initial=np.inf), self.gain.max()])
            low, high = 10 * np.log10(extremes * self.settings.equal_power / self.settings.noise_power)
            text += f"; SNR at equal power from {low:.1f} to {high:.1f} dB"
        return text

    def begin(self, generators: Generators) -> None:
        slots, users, _ = self.gain.shape
        length = self.settings.episode_slots
        starts = slots if self.static or slots < length else max(slots - length, 1)
        self.users = np.stack(
            [each.choice(users, self.settings.n_users, replace=False) for each in generators]
        )
        self.users.sort(axis=1)
        self.start = np.array([each.integers(starts) for each in generators])

    def gains(self, generators: Generators, first_slot: int, slots: int) -> Floats:
        played = np.zeros(1, np.int64) if self.static else np.arange(first_slot, first_slot + slots)
        at = (self.start[:, None] + played) % len(self.gain)
        return self.gain[at[:, :, None], self.users[:, None]]

    def mean_gains(self, first_gains: Floats) -> Floats:
        return self._user_means[self.users]

    def earlier_gains(self, generators: Generators, slots: int) -> Floats:
        """Before the file's first slot comes its last."""
        return self.gains(generators, -slots, slots)

    @functools.cached_property
    def _user_means(self) -> Floats:
        return np.asarray(self.gain.mean((0, 2)))
