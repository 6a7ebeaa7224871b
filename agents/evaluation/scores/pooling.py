"""Computes figures over all episodes at once, rather than as the mean of a figure for each episode.

Each function returns one value for each episode: the pooled figure, plus that episode's influence on it.
Their mean is the pooled figure and their spread gives its interval, so paired differences and training
seeds need no statistics of their own.
"""

from collections.abc import Callable

import numpy as np

from noma_gym.utils.types import Floats

from ..statistics import mean


def pooled_percentile(rates: Floats, percent: float) -> Floats:
    """Pool a percentile of `rates` (episodes, users), with the interval of Woodruff (1952).

    The users of one episode are not independent, so the share of them under the percentile is taken in
    each episode. The ends of its interval are then carried over to rates, and the further one counts.
    """
    figure = np.percentile(rates, percent)
    under = (rates <= figure).mean(1)
    margin = mean(under).margin or 0.0
    ends = np.quantile(rates, np.clip([percent / 100 - margin, percent / 100 + margin], 0, 1))
    slope = abs(ends - figure).max() / margin if margin else 0.0
    return np.asarray(figure + slope * (under.mean() - under))


def pooled_share(share: Callable[[Floats, Floats], Floats], score: Floats, ceiling: Floats) -> Floats:
    """Pool a share as `share(mean score, mean ceiling)`, with the interval of the jackknife.

    It ranks agents exactly as their mean scores do, which the mean of the episodes' shares need not.
    """
    figure, others = share(score.mean(keepdims=True), ceiling.mean(keepdims=True)), len(score) - 1
    if not others:
        return figure
    without = share((score.sum() - score) / others, (ceiling.sum() - ceiling) / others)
    return np.asarray(figure + others * (without.mean() - without))


def plain_share(part: Floats, whole: Floats) -> Floats:
    """Return `part` / `whole`, or 1 where `whole` is not positive."""
    return np.asarray(np.divide(part, whole, out=np.ones_like(part), where=whole > 0))
