"""Tells whether numbers look like gains, or like the indices of users and subcarriers."""

import numpy as np

from ...utils.types import Array, Bools
from ..units import LARGEST_MEAN_GAIN, LEAST_LOSS_DB

GREATEST_LOSS_DB = 400.0


def are_whole(values: Array) -> bool:
    return bool((np.isfinite(values) & (values == np.round(values.real))).all())


def could_number(values: Array) -> bool:
    """Whether the values could be the numbers of users, slots or subcarriers."""
    return are_whole(values) and bool((values.real >= 0).all())


def count_up(values: Array) -> bool:
    """Whether the values are 0, 1, 2, ... or 1, 2, 3, ..."""
    return (
        len(values) > 1 and values[0] in (0, 1) and bool((values == values[0] + np.arange(len(values))).all())
    )


def rise(values: Array) -> bool:
    return bool(np.isfinite(values).all() and not values.imag.any() and (np.diff(values.real) > 0).all())


def rise_evenly(values: Array) -> bool:
    if len(values) < 3 or not rise(values):
        return False
    steps = np.diff(values.real)
    return bool(np.allclose(steps, steps[0], rtol=1e-6, atol=0))


def paths(values: Array) -> Array:
    """The real parts, without the zeros and infinities that mark a missing path."""
    return values.real[np.isfinite(values) & (values != 0)]


def can_only_be_gains(values: Array) -> bool:
    """Whether all are losses written as gains: far below 0 dB, or tiny."""
    found = paths(values)
    return bool((found <= -LEAST_LOSS_DB).all() or (abs(found) <= LARGEST_MEAN_GAIN).all())


def could_be_gains(values: Array) -> bool:
    """Whether there are paths, and all are gains as `can_only_be_gains` finds them, or losses in dB."""
    found = paths(values)
    losses = ((found >= LEAST_LOSS_DB) & (found <= GREATEST_LOSS_DB)).all()
    return bool(found.size and (losses or can_only_be_gains(values)))


def impossible_as_gains(some: Array, gains: Array) -> Bools:
    """Which of the `paths` of `some` could not be gains in the unit that `gains` evidently have."""
    some, gains = paths(some), paths(gains)
    if gains.size and can_only_be_gains(gains):
        return some > -LEAST_LOSS_DB if gains[0] <= -LEAST_LOSS_DB else abs(some) >= 1
    if gains.size and gains.min() >= LEAST_LOSS_DB and gains.max() <= GREATEST_LOSS_DB:
        return (some < LEAST_LOSS_DB) | (some > GREATEST_LOSS_DB)
    return np.zeros(some.shape, bool)


def are_foreign(some: Array, gains: Array) -> bool:
    """Whether none of `some` could be among `gains`."""
    wrong = impossible_as_gains(some, gains)
    return bool(wrong.size and wrong.all())


def stand_apart(some: Array, gains: Array) -> bool:
    """Whether `some` are suspect among `gains`: alone in being whole, or outside their range."""
    finite = gains.real[np.isfinite(gains)]
    if not finite.size:
        return False
    far = some.real.max() > finite.max() + 100 * np.ptp(finite) > finite.max()
    opposite = (some.real >= 0).all() and (finite < 0).all()
    alone_whole = are_whole(some) and len(some) > 2 and not are_whole(finite)
    return bool(far or opposite or alone_whole or impossible_as_gains(some, gains).any())
