"""Means with 95% intervals over episodes or seeds."""

import math
from typing import NamedTuple

from scipy.special import stdtrit

from noma_gym.kernels import Floats


class Estimate(NamedTuple):
    """A figure and the half-width of its 95% interval, which is None for a single episode."""

    mean: float
    margin: float | None

    def show(self, scale: float = 1.0, digits: int = 2, sign: str = "") -> str:
        text = f"{self.mean * scale:{sign}z,.{digits}f}"
        return text if self.margin is None else f"{text} ± {self.margin * abs(scale):,.{digits}f}"


def mean(values: Floats) -> Estimate:
    """Student's interval. For a paired comparison, pass the differences."""
    if values.size < 2:
        return Estimate(float(values.mean()), None)
    error = values.std(ddof=1) / math.sqrt(values.size)
    return Estimate(float(values.mean()), float(stdtrit(values.size - 1, 0.975) * error))


def unpaired_difference(first: Floats, second: Floats) -> Estimate:
    """The difference of two independent samples' means, with Welch's interval."""
    parts = [(each.var(ddof=1) / each.size, each.size - 1) for each in (first, second)]
    variance, difference = sum(part for part, _ in parts), float(first.mean() - second.mean())
    if not variance > 0:
        return Estimate(difference, 0.0)
    freedom = 1 / sum((part / variance) ** 2 / count for part, count in parts)
    return Estimate(difference, float(stdtrit(freedom, 0.975) * math.sqrt(variance)))


def ratio(numerators: Floats, denominators: Floats) -> Estimate:
    """The ratio of two paired samples' means, with its interval by the delta method."""
    value = float(numerators.mean() / denominators.mean())
    return Estimate(value, mean((numerators - value * denominators) / denominators.mean()).margin)
