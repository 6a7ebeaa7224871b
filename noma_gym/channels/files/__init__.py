"""Reading users' own channels. Nothing here unpickles, and nothing is guessed where two readings fit."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ... import checks
from ..._types import Floats
from .arrays import check_size, read_array
from .axes import arrange
from .table import read_table
from .units import UNITS, to_linear

__all__ = ["gains_from", "load_gains"]

Axes = str | Sequence[str | int] | None


def load_gains(
    path: str | os.PathLike[str], unit: str | None = None, axes: Axes = None, key: str | None = None
) -> Floats:
    """Linear power gains (slots, users, subcarriers) from a .npy, .npz, MATLAB, CSV or TSV file.

    Args:
        path: the file.
        unit: "linear", "db" or "pathloss_db". It is inferred only where one reading is possible.
            Complex values are amplitudes.
        axes: "deepmimo", "sionna" or "quadriga"; or the name of each axis, as in
            "subcarriers,users". An index in place of a name picks that entry, such as one antenna.
            Without it, two axes are (users, subcarriers) and three are (slots, users, subcarriers).
        key: the variable to read, where a file has several; for a long table, the column of gains.

    Raises:
        ValueError: with the file, the cause and the option that settles it.
    """
    file = Path(path).expanduser()
    if not file.is_file():
        cause = "is a folder" if file.is_dir() else "is no plain file" if file.exists() else "does not exist"
        raise MissingFileError(f"{file} {cause}. Pass the path of a .npy, .npz, .mat, .csv or .tsv file.")
    try:
        if unit is not None:
            checks.choice("unit", unit, UNITS)
        values = read_array(file, key)
        if values is None:
            values, stated_unit = read_table(file, key, axes is not None)
            unit = unit or stated_unit
        return to_linear(arrange(values, axes), unit)
    except ValueError as error:
        raise ValueError(f"{file}: {error}") from None


def gains_from(values: Any, unit: str | None = None, axes: Axes = None) -> Floats:
    """What `load_gains` would make of an array if it were in a file."""
    try:
        array = np.asarray(values)
        check_size(array.shape, array.dtype)
        return to_linear(arrange(array, axes), unit if unit is None else checks.choice("unit", unit, UNITS))
    except ValueError as error:
        raise ValueError(f"channels: {error}") from None


class MissingFileError(FileNotFoundError, ValueError):
    """There is no file to read."""
