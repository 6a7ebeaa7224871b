"""The base class of channel models, with the hooks that the simulation calls."""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from ..kernels import Generators
from ..settings import Settings
from ..utils.errors import InputError
from ..utils.limits import MAX_SNR_DB
from ..utils.types import Floats


class Channel(ABC):
    """A model of the linear power gains of K users on N subcarriers, for a batch of episodes.

    A subclass defines `begin` and `gains`, and a task returns it from `make_channel`. At each reset the
    simulation calls `number_episodes` and `begin`. It then calls `gains` for one block of slots after
    another. Row i of the batch must draw only from `generators[i]`, so that an episode is the same alone
    and in any batch.

    Args:
        settings: the environment's keywords, which are kept as `self.settings`.

    Attributes:
        bytes_per_episode: the memory that the model keeps for one episode, by which a batch that is too
            large is refused.
        static: true if the gains stay the same throughout an episode.
        memoryless: true if `gains` draws each slot afresh. A copy of the environment that is given a new
            generator then draws its coming slots again.
    """

    bytes_per_episode = 0
    static = False
    memoryless = False

    def __init__(self, settings: Settings) -> None:
        self.settings = settings

    def number_episodes(self, numbers: Sequence[int] | None) -> None:  # noqa: B027
        """Take note of which episodes are about to begin. A model that only draws has no need of this.

        Args:
            numbers: for each row, its seed plus the number of resets since that seed was given. It is
                None for episodes that are run outside an environment.
        """

    @abstractmethod
    def begin(self, generators: Generators) -> None:
        """Start an episode in each row, and draw what stays fixed in it, such as the users' positions.

        Args:
            generators: one NumPy generator for each row, so that their number is the size of the batch.
        """

    @abstractmethod
    def gains(self, generators: Generators, first_slot: int, slots: int) -> Floats:
        """Return the gains of the next block of slots.

        Args:
            generators: one NumPy generator for each row.
            first_slot: the number of the block's first slot, counted from 0 in each episode. It is
                negative when `earlier_gains` asks for the slots before the episode.
            slots: the number of slots in the block. The last block reaches one slot past the episode,
                for its final observation.

        Returns:
            The linear power gains as a new float64 array (batch, slots, K, N). If the slots are all
            alike, it may be (batch, 1, K, N).
        """

    def mean_gains(self, first_gains: Floats) -> Floats:
        """Return each user's mean gain, which sets the power of the error under `csi_error`.

        Unless a subclass knows better, it is the mean over the first block's slots and subcarriers.

        Args:
            first_gains: the linear gains (batch, slots, K, N) of the episode's first block.

        Returns:
            The linear mean gains (batch, K).
        """
        return np.asarray(first_gains.mean((1, 3)))

    def earlier_gains(self, generators: Generators, slots: int) -> Floats:
        """Return the gains of the slots just before the episode, for `csi_delay` and `csi_history`.

        This must not change what `gains` returns later. So unless a subclass overrides it, it calls
        `gains` on a copy of the model, with a negative `first_slot`.

        Args:
            generators: one NumPy generator for each row. They are not those that `gains` gets.
            slots: the number of earlier slots.

        Returns:
            The linear gains (batch, slots, K, N), oldest first, or (batch, 1, K, N) if they are alike.
        """
        gain = copy.deepcopy(self, {id(self.settings): self.settings}).gains(generators, -slots, slots)
        if gain.shape[1] not in (1, slots):
            raise InputError(
                f"csi_delay or csi_history needs the {slots} slots before an episode, which "
                f"{type(self).__name__}.gains did not give for a negative first_slot. Override earlier_gains."
            )
        return gain

    def positions(self, row: int) -> Floats | None:
        """Return where the users of one episode are, for rendering.

        Args:
            row: the episode's row in the batch.

        Returns:
            The positions (K, 2) in m from the base station, or None if the model has none.
        """
        return None

    def check_snr(self, peak_gain_db: float, suspects: str) -> None:
        """Refuse gains that could carry the observation beyond its bounds.

        Args:
            peak_gain_db: the highest gain that the model is expected to give, in dB.
            suspects: the keywords whose units the message should ask the user to check.

        Raises:
            InputError: if that gain, at an equal share of the power, gives an SNR above `MAX_SNR_DB`.
        """
        settings = self.settings
        snr_db = peak_gain_db + 10 * math.log10(np.max(settings.equal_power) / settings.noise_power)
        if snr_db > MAX_SNR_DB:
            raise InputError(
                f"These keywords allow an SNR of {snr_db:.0f} dB, over the limit of {MAX_SNR_DB:.0f} dB. "
                f"Check the units of {settings.budget_keyword} (W), noise_dbm_per_hz and {suspects}."
            )
