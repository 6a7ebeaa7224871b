"""Shows an agent predicted gains in place of the latest reports."""

import functools
import warnings
from typing import Any, NamedTuple

import numpy as np

from noma_gym import InputError
from noma_gym.actions.margins import MARGIN_FACTORS
from noma_gym.layout import Layout
from noma_gym.tasks import Task
from noma_gym.utils.types import Array, Floats, Ints

from .forecast import Forecast, Reports, reported_snr, showing


@functools.lru_cache(maxsize=4)
def has_inexact_reports(task: Task) -> bool:
    """Tell whether the reports are noisy, or are old on a channel that changes."""
    return bool(task.settings.csi_error or (task.settings.csi_delay and not task.make_channel().static))


class Outlook(NamedTuple):
    """What is expected of some slots.

    Attributes:
        observations: The cells' observations (rows, size), with the predicted gains.
        chances: With planned rates, how likely (rows, K, N, levels) a block is to arrive at each level of
            margin. Where the action sets no margins, there is one level.
        levels: Where it does, the best level (rows, K, N) of each pair on its own.
    """

    observations: Floats
    chances: Floats | None = None
    levels: Ints | None = None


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
        first = Reports.before(layout, observations) if before is None or np.any(episode_start) else None
        if before is not None and before.latest[:, 0].shape != (rows, layout.n_users, layout.n_subcarriers):
            raise InputError(
                "The state that was passed to predict belongs to a batch or a cell of another size. Pass "
                "state=None when the environment changes."
            )
        if before is not None and first is not None:
            goes_on = np.repeat(~np.ravel(episode_start).astype(bool), rows // np.size(episode_start))
            for new, old in zip(first, before, strict=True):
                new[goes_on] = old[goes_on]
        return (first or before).extended(reported_snr(layout, observations))  # type: ignore[union-attr]

    def outlook(self, observations: Array, reports: Reports) -> Outlook:
        """Predict the slots of the cells' `observations`, whose `reports` are the newest."""
        return Outlook(showing(self.layout, observations, self.forecast.snr(reports, self.quantile)))

    def _warn_of_a_wrong_loop(self, before: Reports | None, episode_start: Any) -> None:
        slots = self.layout.task.settings.episode_slots
        if (
            before is not None
            and episode_start is None
            and before.slots.max() == self.layout.n_history + slots + 1
        ):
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


class GoodputPrediction(Prediction):
    """For planned rates, shows the gain at which a pair alone would have its expected goodput.

    That is its planned rate times the chance that the block arrives, at its best margin if that is free.
    With a `quantile`, it takes the margin at which that share of blocks fails.

    Attributes:
        aversion: A chance counts to this power. Over 1, that shuns failures more than the mean rate does.
        olla_margin_db: What OLLA is supposed to have added to `margin_db`, which no observation shows.
    """

    aversion = 1.0
    olla_margin_db = 0.0

    def outlook(self, observations: Array, reports: Reports) -> Outlook:
        settings = self.layout.task.settings
        sets_margins = settings.link_adaptation == "agent"
        fixed = np.array([settings.margin_db + self.olla_margin_db])
        margins_db = -10 * np.log10(MARGIN_FACTORS) if sets_margins else fixed
        chances = self.forecast.chances(reports, margins_db) ** self.aversion
        counted = chances
        if self.quantile:  # the narrowest margin that is safe enough, or else the widest
            counted = (chances >= 1 - self.quantile) | (margins_db == margins_db[-1])
        goodput = counted * np.log1p(reports.latest[:, 0, ..., None] * 10 ** (-margins_db / 10))
        expected = showing(self.layout, observations, np.expm1(goodput.max(3)))
        return Outlook(expected, chances, goodput.argmax(3) if sets_margins else None)


def prediction_for(layout: Layout, forecast: Forecast, quantile: float | None = None) -> Prediction:
    """Make the prediction that suits the link. Under a margin that it cannot set, a quantile is of gains."""
    adaptation = layout.task.settings.link_adaptation
    is_planned = adaptation == "agent" or (adaptation != "ideal" and quantile is None)
    return (GoodputPrediction if is_planned else Prediction)(layout, forecast, quantile)
