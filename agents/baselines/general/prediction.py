"""Shows an agent predicted gains in place of the latest reports."""

import warnings
from typing import Any

import numpy as np

from noma_gym import InputError
from noma_gym.layout import Layout
from noma_gym.settings import Settings
from noma_gym.utils.types import Array, Floats

from .forecast import Forecast, Reports, reported_snr, showing


def has_inexact_reports(settings: Settings) -> bool:
    """Tell whether the reports are old or noisy."""
    return bool(settings.csi_error or settings.csi_delay)


class Prediction:
    """Turns observations into ones with predicted gains. The reports so far travel in `predict`'s state.

    Args:
        layout: The environment's layout.
        forecast: The fit to its channel.
        quantile: The quantile of each gain to show, or None for its geometric mean.
    """

    def __init__(self, layout: Layout, forecast: Forecast, quantile: float | None = None) -> None:
        self.layout, self.forecast, self.quantile = layout, forecast, quantile
        self._calls_without_state = 0

    def remembered(self, observations: Array, before: Reports | None, episode_start: Any) -> Reports:
        """Add the cells' `observations` (rows, size) to the reports `before` them."""
        layout, rows = self.layout, len(observations)
        self._warn_of_a_wrong_loop(before, episode_start)
        if before is None:
            before = Reports.none(rows, layout.n_users, layout.n_subcarriers)
        elif before.total.shape != (rows, layout.n_users) or before.latest.shape[3] != layout.n_subcarriers:
            raise InputError(
                "The state that was passed to predict belongs to a batch or a cell of another size. Pass "
                "state=None when the environment changes."
            )
        starts = np.ravel(False if episode_start is None else episode_start).astype(bool)
        return before.extended(reported_snr(layout, observations), np.repeat(starts, rows // len(starts)))

    def expected(self, observations: Array, reports: Reports) -> Floats:
        """Return the cells' `observations` with the gains that their `reports` predict."""
        return showing(self.layout, observations, self.forecast.snr(reports, self.quantile))

    def _warn_of_a_wrong_loop(self, before: Reports | None, episode_start: Any) -> None:
        slots = self.layout.task.settings.episode_slots
        if before is not None and episode_start is None and before.slots.max() == slots + 1:
            warnings.warn(
                "This agent's state has outlasted an episode, so it predicts gains from another episode's "
                "reports. After each reset, pass state=None or episode_start=True to predict.",
                stacklevel=2,
            )
        if before is not None or episode_start is not None or slots == 1:
            self._calls_without_state = 0
        elif self._calls_without_state < 3:
            self._calls_without_state += 1
            if self._calls_without_state == 2:
                warnings.warn(
                    "This agent predicts gains from earlier reports, which it keeps in the state of predict, "
                    "so it is weaker without that. Call action, state = agent.predict(observation, state).",
                    stacklevel=2,
                )
