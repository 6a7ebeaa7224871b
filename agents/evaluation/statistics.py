"""Means with 95% intervals over episodes and training seeds."""

import math
from typing import NamedTuple

from scipy.special import stdtrit

from noma_gym.utils.types import Floats


class Estimate(NamedTuple):
    """A figure with its 95% interval.

    Attributes:
        mean: The figure, in the unit of the values that it was taken from.
        margin: Half the interval's width in the same unit, or None for a single value.
    """

    mean: float
    margin: float | None

    def show(self, scale: float = 1.0, digits: int = 2, sign: str = "") -> str:
        """Return text such as "1.23 ± 0.04", with both numbers multiplied by `scale`.

        They get `digits` decimals. With `sign="+"`, a positive mean shows its sign too.
        """
        text = f"{self.mean * scale:{sign}z,.{digits}f}"
        return text if self.margin is None else f"{text} ± {self.margin * abs(scale):,.{digits}f}"


def mean(values: Floats) -> Estimate:
    """Return the mean of `values` (samples,) with Student's interval, in their unit.

    For a paired comparison, pass the differences.
    """
    if values.size < 2:
        return Estimate(float(values.mean()), None)
    error = values.std(ddof=1) / math.sqrt(values.size)
    return Estimate(float(values.mean()), float(stdtrit(values.size - 1, 0.975) * error))


def over_seeds_and_episodes(values: Floats) -> Estimate:
    """Return the mean of `values` (seeds, episodes), with an interval that covers the luck of both.

    Student's margins of the episodes' means and of the seeds' means are added as squares, which gives
    Banerjee's interval. One seed adds nothing. One episode gives no interval, since its luck is unknown.
    """
    return _with_seeds(mean(values.mean(0)), values)


over_seeds_or_episodes = over_seeds_and_episodes  # programs import it under this name too


def paired_difference(first: Floats, second: Floats) -> Estimate:
    """Return the mean of `first` minus the mean of `second`, with the interval of `over_seeds_and_episodes`.

    Both are (seeds, episodes) in one unit. They share their episodes, so the difference is taken in each.
    Their training seeds have nothing in common, so each adds its own margin.
    """
    return _with_seeds(mean(first.mean(0) - second.mean(0)), first, second)


def _with_seeds(over_episodes: Estimate, *lines: Floats) -> Estimate:
    if over_episodes.margin is None:
        return over_episodes
    margins = (mean(values.mean(1)).margin or 0.0 for values in lines)
    return over_episodes._replace(margin=math.hypot(over_episodes.margin, *margins))


def unpaired_difference(first: Floats, second: Floats) -> Estimate:
    """Return the mean of `first` minus the mean of `second`, with Welch's interval.

    They are independent samples (samples,) in one unit, and each has at least two values.
    """
    parts = [(each.var(ddof=1) / each.size, each.size - 1) for each in (first, second)]
    variance, difference = sum(part for part, _ in parts), float(first.mean() - second.mean())
    if not variance > 0:
        return Estimate(difference, 0.0)
    freedom = 1 / sum((part / variance) ** 2 / count for part, count in parts)
    return Estimate(difference, float(stdtrit(freedom, 0.975) * math.sqrt(variance)))


def ratio(numerators: Floats, denominators: Floats) -> Estimate:
    """Return the ratio of the means of `numerators` and `denominators`, with a delta-method interval.

    They are paired samples of the same shape (samples,).
    """
    value = float(numerators.mean() / denominators.mean())
    return Estimate(value, mean((numerators - value * denominators) / denominators.mean()).margin)
