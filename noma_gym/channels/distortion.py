"""The transmitter's distortion, as a lower gain against the noise alone."""

import numpy as np

from ..settings import Settings
from ..utils.types import Floats


class Distortion:
    """Each site adds noise of the power `evm`^2 * `total_power` / N to every subcarrier.

    That reaches a user through its channel. A gain g therefore acts as g / (1 + `evm`^2 * SNR), with the SNR
    at that equal power, summed over all sites. Every solver stays exact on such gains.
    """

    def __init__(self, settings: Settings) -> None:
        self._per_gain = settings.evm**2 * settings.equal_power / settings.noise_power
        self._n_cells = settings.n_cells

    def of_sites(self, gains: Floats) -> Floats:
        """Return how the gains (..., K, sites * N) from every site act."""
        by_site = gains.reshape(*gains.shape[:-1], self._n_cells, -1)
        return np.asarray(by_site / (1 + self._per_gain * by_site.sum(-2, keepdims=True))).reshape(
            gains.shape
        )

    def of_reports(self, reports: Floats, gains: Floats, own: Floats) -> Floats:
        """Return how `reports` (..., K, N) of the `own` site's gains act, beside the true `gains` of all."""
        others = gains.reshape(*gains.shape[:-1], self._n_cells, -1).sum(-2) - own
        return np.asarray(reports / (1 + self._per_gain * (reports + np.maximum(others, 0.0))))
