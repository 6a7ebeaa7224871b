"""What the base station knows of the channel: an estimate with an error, some slots late."""

import math
import warnings

import numpy as np
from numpy.random import Generator

from ..kernels import Children, Generators, draw, kernel
from ..utils.types import Floats
from .base import Channel


class Estimates:
    """The known gain of slot t is |sqrt(1 - s) h + sqrt(s * mean gain) w|^2, for the true h of t - delay.

    Its draws come from generators of its own, so the true channel does not depend on them.
    """

    def __init__(self, channel: Channel) -> None:
        settings = channel.settings
        self.error, self.delay = settings.csi_error, settings.csi_delay
        self.bytes_per_episode = 16 * self.delay * settings.n_users * settings.n_subcarriers
        self._children = Children(1, skip=1)  # the random baseline draws from a seed's first child
        if self.delay and channel.static:
            warnings.warn(
                f"csi_delay={self.delay} changes nothing, because the channel stands still. Set a speed in "
                "m/s, or speed=None for independent slots.",
                stacklevel=2,
            )

    def begin(self) -> None:
        self._history: Floats | None = None  # the true gains of the last block, after those of `delay` slots

    def gains(
        self, channel: Channel, generators: Generators, true: Floats, slots: int, elapsed: int
    ) -> Floats:
        """The known gains (batch, slots, K, N) of the block `true`, after `elapsed` slots of the last."""
        own = self._children.of(generators)
        true = np.broadcast_to(true, (len(true), slots, *true.shape[2:]))
        if self._history is None:
            self._mean = channel.mean_gains(true)
            past = channel.earlier_gains(own, self.delay) if self.delay else true[:, :0]
            past = np.broadcast_to(past, (len(true), self.delay, *true.shape[2:]))
        else:
            past = self._history[:, elapsed : elapsed + self.delay]
        self._history = np.concatenate([past, true], axis=1)
        known = np.array(self._history[:, :slots], order="C")
        self.add_error(known, own)
        return known

    def add_error(self, gains: Floats, generators: Generators) -> None:
        """Turn true `gains` (batch, slots, K, N) of the present episodes into estimates of them, in place."""
        if self.error:
            normals = draw(generators, Generator.standard_normal, *gains.shape[1:], 2, dtype=np.float32)
            _add_error(gains, normals, self._mean, self.error)


@kernel
def _add_error(gain: Floats, normals: Floats, mean_gain: Floats, error: float) -> None:
    """The error is circular, so the true amplitude may be taken as real."""
    for row in range(gain.shape[0]):
        for slot in range(gain.shape[1]):
            for user in range(gain.shape[2]):
                spread = math.sqrt(0.5 * error * mean_gain[row, user])
                for n in range(gain.shape[3]):
                    kept = math.sqrt((1.0 - error) * gain[row, slot, user, n])
                    real, imaginary = normals[row, slot, user, n, 0], normals[row, slot, user, n, 1]
                    gain[row, slot, user, n] = (kept + spread * real) ** 2 + (spread * imaginary) ** 2
