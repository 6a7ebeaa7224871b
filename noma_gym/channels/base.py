"""What the simulation asks of a channel model."""

import copy
import math
from abc import ABC, abstractmethod

import numpy as np

from .._random import Generators
from .._types import Floats
from ..limits import MAX_SNR_DB
from ..settings import Settings


class Channel(ABC):
    """Linear power gains for a batch of episodes. Row i draws only from `generators[i]`."""

    bytes_per_episode = 0  # kept from `begin` on, for the check of a batch's size
    static = False  # true if the gains stay the same throughout an episode
    memoryless = False  # true if `gains` draws each slot afresh, so that unplayed slots can be drawn again

    def __init__(self, settings: Settings) -> None:
        self.settings = settings

    @abstractmethod
    def begin(self, generators: Generators) -> None:
        """Draw what stays fixed for an episode."""

    @abstractmethod
    def gains(self, generators: Generators, first_slot: int, slots: int) -> Floats:
        """A new float64 array (batch, slots, K, N); or (batch, 1, K, N) if the slots are all alike."""

    def mean_gains(self, first_gains: Floats) -> Floats:
        """Each user's mean gain (batch, K), which scales `csi_error`. Here, that of the first slots drawn."""
        return np.asarray(first_gains.mean((1, 3)))

    def earlier_gains(self, generators: Generators, slots: int) -> Floats:
        """The gains of the `slots` slots before the episode, for `csi_delay`. It must not disturb `gains`."""
        gain = copy.deepcopy(self, {id(self.settings): self.settings}).gains(generators, -slots, slots)
        if gain.shape[1] not in (1, slots):
            raise ValueError(
                f"csi_delay={slots} needs the slots before an episode, which {type(self).__name__}.gains did "
                "not give for a negative first_slot. Override earlier_gains."
            )
        return gain

    def positions(self, row: int) -> Floats | None:
        """One episode's users as (K, 2), in m from the base station, if the model has places."""
        return None

    def check_snr(self, peak_gain_db: float, suspects: str) -> None:
        """Refuse gains that could carry the observation beyond its bounds."""
        snr_db = peak_gain_db + 10 * math.log10(self.settings.equal_power / self.settings.noise_power)
        if snr_db > MAX_SNR_DB:
            raise ValueError(
                f"These keywords allow an SNR of {snr_db:.0f} dB, over the limit of {MAX_SNR_DB:.0f} dB. "
                f"Check the units of total_power (W), noise_dbm_per_hz and {suspects}."
            )
