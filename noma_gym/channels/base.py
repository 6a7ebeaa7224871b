"""What the simulation asks of a channel model."""

import math
from abc import ABC, abstractmethod

from .._random import Generators
from .._types import Floats
from ..limits import MAX_SNR_DB
from ..settings import Settings


class Channel(ABC):
    """Linear power gains for a batch of episodes. Row i draws only from `generators[i]`."""

    bytes_per_episode = 0  # kept from `begin` on, for the check of a batch's size

    def __init__(self, settings: Settings) -> None:
        self.settings = settings

    @abstractmethod
    def begin(self, generators: Generators) -> None:
        """Draw what stays fixed for an episode."""

    @abstractmethod
    def gains(self, generators: Generators, first_slot: int, slots: int) -> Floats:
        """A new float64 array (batch, slots, K, N); or (batch, 1, K, N) if the slots are all alike."""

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
