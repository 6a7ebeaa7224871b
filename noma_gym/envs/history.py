"""The older reports that csi_history puts into the observation."""

from collections.abc import Sequence

import numpy as np

from ..channels import Channel
from ..kernels import Children, Generators, kernel
from ..layout import Layout
from ..layout.cell import CHANNEL_SCALE
from ..utils.types import Floats
from .blocks import SlotBlocks


def blocks_for(layout: Layout, channel: Channel) -> SlotBlocks:
    """Make the blocks of slots for a simulation, with a history if its observation has one."""
    return BlocksWithHistory(layout, channel) if layout.n_history else SlotBlocks(layout.task, channel)


class BlocksWithHistory(SlotBlocks):
    """Keeps the reports of the slots before each block, and shows the latest ones after the observation.

    The reports from before an episode have generators of their own, so nothing else depends on their number.
    """

    _reports: Floats  # log(1 + SNR) of the slots before the block, and then of the block itself

    def __init__(self, layout: Layout, channel: Channel) -> None:
        super().__init__(layout.task, channel)
        self._layout, self._count, self._children = layout, layout.n_history, Children(1, skip=2)
        slots = self._most_slots + self._count + layout.task.settings.csi_delay
        self.bytes_per_episode += 32 * slots * layout.n_users * layout.n_subcarriers

    def begin(self, channel: Channel, generators: Generators, numbers: Sequence[int] | None) -> None:
        self._is_first_block = True
        super().begin(channel, generators, numbers)

    def observations(self, layout: Layout) -> Floats:
        observations = super().observations(layout)
        _show_history(self._reports, self.cursor, self._count, observations)
        return observations

    def _draw(self, generators: Generators, slot: int) -> None:
        elapsed = self.cursor
        super()._draw(generators, slot)
        if self._is_first_block:
            self._is_first_block = False
            older = self._layout.log_snr(self._before_the_episode(self._children.of(generators)))
        else:
            older = self._reports[:, elapsed : elapsed + self._count]
        self._log_snr = self._layout.log_snr(self.known)
        block = np.broadcast_to(self._log_snr, (len(older), self._length, *older.shape[2:]))
        self._reports = np.ascontiguousarray(np.concatenate([older, block], axis=1))

    def _before_the_episode(self, generators: Generators) -> Floats:
        """Return the reports (batch, count, K, N) of the slots just before the first, oldest first."""
        slots = self._count + self._task.settings.csi_delay
        true = self._channel.earlier_gains(generators, slots)
        reports = np.array(
            np.broadcast_to(true, (len(true), slots, *true.shape[2:]))[:, : self._count], order="C"
        )
        if self.estimates is not None:
            self.estimates.add_error(reports, generators)
        return reports if self._distortion is None else self._distortion.of_sites(reports)


@kernel
def _show_history(reports: Floats, cursor: int, count: int, observations: Floats) -> None:
    """Write the `count` reports before the slot at `cursor` at the end of `observations`, newest first."""
    pairs = reports.shape[2] * reports.shape[3]
    flat, first = reports.reshape(len(reports), -1, pairs), observations.shape[1] - count * pairs
    for row in range(len(reports)):
        for age in range(count):
            source, target = flat[row, cursor + count - 1 - age], observations[row, first + age * pairs :]
            for pair in range(pairs):
                target[pair] = source[pair] * (1 / CHANNEL_SCALE)
