"""The true gains and the reports of the present slot, which are drawn a block of slots at a time."""

from collections.abc import Sequence

import numpy as np

from ..channels import Channel, Network
from ..channels.distortion import Distortion
from ..channels.estimates import Estimates
from ..kernels import Generators
from ..layout import Layout
from ..tasks import Task
from ..utils.types import Floats

# Randomness is drawn for this many (slot, user, subcarrier) values at a time, or for one slot. The batch
# size does not enter, so a seed's trajectory is the same in every batch. Changing this changes it.
BLOCK_VALUES = 4_096


class SlotBlocks:
    """Draws the channel, its reports and the task's randomness in blocks, and points at the present slot.

    Attributes:
        cursor: The present slot's place in the block.
        true, known: The block's true gains and reports (batch, slots, K, N), or one slot if all are alike.
        true_at, known_at: The present slot's place in those two. Kernels take a block and a place.
        drawn: The block's true gains from every site. Outside a network, that is `true`.
        estimates: What makes the reports, or None if they are the true gains.
    """

    known: Floats
    known_at: int
    _log_snr: Floats | None  # of `known`, once an observation has needed it
    _length: int  # the number of slots that were drawn
    _end: int  # the number that will be used

    def __init__(self, task: Task, channel: Channel) -> None:
        self._task, settings = task, task.settings
        self.estimates = Estimates(channel) if settings.csi_error or settings.csi_delay else None
        self._distortion = Distortion(settings) if settings.evm else None
        pairs = settings.n_users * settings.n_subcarriers
        self._most_slots = max(1, min(BLOCK_VALUES // pairs, settings.episode_slots + 1))
        self.bytes_per_episode = 24 * self._most_slots * pairs
        if self.estimates is not None:
            self.bytes_per_episode = 2 * self.bytes_per_episode + self.estimates.bytes_per_episode
        if self._distortion is not None:
            self.bytes_per_episode *= 2
        self.cursor = 0

    def begin(self, channel: Channel, generators: Generators, numbers: Sequence[int] | None) -> None:
        """Begin an episode of the channel and the task in each row, and draw the first block."""
        self._channel = channel
        channel.number_episodes(numbers)
        channel.begin(generators)
        self._task.begin(len(generators))
        if self.estimates is not None:
            self.estimates.begin()
        self._carried_over: Floats | None = None  # the slots that `redraw` keeps for the next block
        self._draw(generators, 0)

    def advance(self, generators: Generators, slot: int) -> None:
        """Go to the next slot, whose number in the episode is `slot`."""
        self.cursor += 1
        if self.cursor == self._end:
            self._draw(generators, slot)
        else:
            self.true_at += self._true_moves
            self.known_at += self._known_moves

    def redraw(self, generators: Generators) -> None:
        """End the block after the present slot, and keep only those later gains that follow from the past."""
        self._task.redraw(generators, self.cursor)
        self._end = self.cursor + 1
        if not self._channel.memoryless and self._end < self._length:
            raw = self._undistorted
            self._carried_over = raw if raw.shape[1] == 1 else np.ascontiguousarray(raw[:, self._end :])

    @property
    def true_gain(self) -> Floats:
        """The true gains (batch, K, N) of the present slot."""
        return self.true[:, self.true_at]

    @property
    def known_gain(self) -> Floats:
        """The reports (batch, K, N) of the present slot."""
        return self.known[:, self.known_at]

    def observations(self, layout: Layout) -> Floats:
        """Return the present slot's reports and the task's features, as observations (batch, size)."""
        if self._log_snr is None:
            self._log_snr = layout.log_snr(self.known)
        return layout.observations(self._log_snr, self.known_at, self._task.features(self.cursor))

    def _draw(self, generators: Generators, slot: int) -> None:
        channel = self._channel
        if self._carried_over is None:  # The observation that ends the episode needs one more slot.
            slots = min(self._most_slots, self._task.settings.episode_slots + 1 - slot)
            self.drawn = channel.gains(generators, slot, slots)
        else:
            self.drawn, slots, self._carried_over = self._carried_over, self._length - self.cursor, None
        self.known = self.true = self._own_gains(self.drawn)
        if self.estimates is not None:
            self.known = self.estimates.gains(channel, generators, self.true, slots, self.cursor)
        self._undistorted = self.drawn
        if self._distortion is not None:
            self._distort(self._distortion)
        self._task.draw(generators, slots)
        self._log_snr = None
        self._true_moves, self._known_moves = self.true.shape[1] > 1, self.known.shape[1] > 1
        self.cursor = self.true_at = self.known_at = 0
        self._end = self._length = slots

    def _distort(self, distortion: Distortion) -> None:
        reports = None if self.estimates is None else distortion.of_reports(self.known, self.drawn, self.true)
        self.drawn = distortion.of_sites(self.drawn)
        self.true = self._own_gains(self.drawn)
        self.known = self.true if reports is None else reports

    def _own_gains(self, drawn: Floats) -> Floats:
        return self._channel.own_gains(drawn) if isinstance(self._channel, Network) else drawn
