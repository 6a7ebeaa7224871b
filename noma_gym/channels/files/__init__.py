"""Reading users' own channels. Nothing here unpickles, and nothing is guessed where two readings fit."""

import os
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ... import checks
from ..._types import Array, Floats
from .arrays import read_array
from .axes import arrange, axis_names, is_deepmimo
from .table import Table, read_table
from .units import UNITS, to_linear
from .variables import check_size

__all__ = ["Options", "gains_from", "load_gains", "read_gains"]

Axes = str | Sequence[str | int] | None


class Options(NamedTuple):
    """How to read gains; see `load_gains`. An environment's keywords are these with "channel_" in front."""

    unit: str | None = None
    axes: Axes = None
    key: str | None = None
    fft_size: int | None = None


def load_gains(
    path: str | os.PathLike[str],
    unit: str | None = None,
    axes: Axes = None,
    key: str | None = None,
    fft_size: int | None = None,
) -> Floats:
    """Linear power gains (slots, users, subcarriers) from a .npy, .npz, MATLAB, CSV or TSV file.

    Args:
        path: the file.
        unit: "linear", "db" or "pathloss_db". It is inferred only where one reading is possible.
            Complex values are amplitudes.
        axes: "deepmimo", "sionna" or "quadriga"; or the name of each axis, as in
            "subcarriers,users". An index in place of a name picks that entry, such as one antenna.
            Without it, two axes are (users, subcarriers) and three are (slots, users, subcarriers).
        key: the variable to read, such as "H" or a struct's "channel.H"; in a table, the columns of gains.
        fft_size: multiplies the gains. DeepMIMO divides each path's power by its number of subcarriers.

    Raises:
        ValueError: with the file, the cause and the option that settles it.
    """
    return read_gains(Path(path), Options(unit, axes, key, fft_size))[0]


def gains_from(
    values: Any, unit: str | None = None, axes: Axes = None, fft_size: int | None = None
) -> Floats:
    """What `load_gains` would make of an array if it were in a file."""
    return read_gains(values, Options(unit, axes, None, fft_size))[0]


def read_gains(source: Any, options: Options) -> tuple[Floats, str]:
    """The gains of a path or an array, and the unit in which they were found."""
    file = Path(source).expanduser() if isinstance(source, str | os.PathLike) else None
    if file is not None and not file.is_file():
        cause = "is a folder" if file.is_dir() else "is no plain file" if file.exists() else "does not exist"
        raise MissingFileError(f"{file} {cause}. Pass the path of a .npy, .npz, .mat, .csv or .tsv file.")
    if file is None and options.key is not None:
        raise ValueError(
            f"channel_key={options.key!r} names a variable in a file, but channels is an array. Leave it out."
        )
    try:
        if options.unit is not None:
            checks.choice("unit", options.unit, UNITS)
        factor = 1 if options.fft_size is None else checks.whole("fft_size", options.fft_size, 1, 2**20)
        values, table = np.asarray(source) if file is None else read_array(file, options.key), None
        if values is None:
            assert file is not None
            table = read_table(file, options.key, options.axes is not None)
            values = table.values
        check_size(values.shape, values.dtype)
        gain, unit = _converted(values, table, options)
    except ValueError as error:
        raise ValueError(f"{file or 'channels'}: {error}") from None
    if options.fft_size is None and is_deepmimo(values.shape, options.axes):
        warnings.warn(
            f"{file or 'channels'} has DeepMIMO's layout. DeepMIMO divides each path's power by its FFT "
            "size, so these gains may be too low: by 27 dB at 512. Pass that size as fft_size= "
            "(channel_fft_size), or 1 if they are right as they are.",
            stacklevel=3,
        )
    gain *= factor
    return gain, unit


def _converted(values: Array, table: Table | None, options: Options) -> tuple[Floats, str]:
    names = axis_names(values, options.axes)

    def describe(index: tuple[int, ...]) -> str:
        if table is None or "parts" in names:
            return "slot {}, user {}, subcarrier {}".format(*index)
        return table.describe(arrange(np.arange(values.size).reshape(values.shape), names)[index])

    return to_linear(arrange(values, names), options.unit or (table.unit if table else None), describe)


class MissingFileError(FileNotFoundError, ValueError):
    """There is no file to read."""
