"""The check of the rewards that a user's own task gives."""

import reprlib
import warnings

import numpy as np

from ..utils.errors import InputError
from ..utils.types import Floats
from .base import Task


def checked_rewards(task: Task, rewards: object, size: int) -> Floats:
    """Return what `task.settle` gave as an array (size,), or raise `InputError`. NaN gets a warning."""
    given, name = np.asarray(rewards), f"{type(task).__name__}.settle"
    if given.dtype.kind not in "biuf" or given.shape not in ((size,), (size, 1)):
        what = f"{given.dtype} values of shape {given.shape}" if given.ndim else reprlib.repr(rewards)
        raise InputError(f"{name} returned {what}. Return a reward for each row, as an array ({size},).")
    if np.isnan(given).any():
        warnings.warn(f"{name} returned a reward of NaN, which spoils scores and training.", stacklevel=2)
    return given.reshape(size)
