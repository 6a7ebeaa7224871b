"""Names for the arrays, dictionaries and Gymnasium objects that the package passes around."""

from typing import Any

import gymnasium
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
Array = NDArray[Any]
Keywords = dict[str, Any]  # keyword arguments by name, such as an environment's or an algorithm's
GymInfo = dict[str, Any]  # the `info` that Gymnasium's reset and step return
GymEnv = gymnasium.Env[Any, Any]  # behind wrappers, its observations and actions may be of any type
GymSpace = gymnasium.Space[Any]
Records = Any  # a structured array, or one of its rows: compiled code reads the fields as attributes


class CellDefault(float):
    """An id's default for a keyword of the cell, which gives way if the user brings `channels`."""
