"""Reading users' own channels. Nothing here unpickles, and nothing is guessed where two readings fit."""

import os
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .. import checks
from ..utils.errors import InputError
from ..utils.types import Array, Floats
from .axes import arrange, axis_names, cell_doubt, is_deepmimo, is_quadriga
from .binary.variables import check_size
from .dimensions import axes_of, dimension_doubt
from .found import Found
from .impulse import impulse_doubt
from .objects import hidden_gains, refuse_hidden
from .rounding import rounding_doubt
from .sources import read_source
from .text.frames import is_frame
from .text.lines import FORMATS
from .text.quantities import quantity_doubt
from .text.table import Table
from .units import AMPLITUDES, LARGEST_MEAN_GAIN, UNITS, to_linear

__all__ = ["Options", "gains_from", "load_gains", "read_gains"]

DEEPMIMO = (
    "has DeepMIMO's layout. DeepMIMO divides each path's power by its FFT size, so these gains may be too "
    "low: by 27 dB at 512. Pass that size as fft_size= (channel_fft_size). Pass 1 if they come from "
    "another tool, or are right as they are."
)

Axes = str | Sequence[str | int] | None


class Options(NamedTuple):
    """The arguments of `load_gains` that say how to read gains, which are described there.

    An environment's keywords have the same names, with "channel_" in front.
    """

    unit: str | None = None
    axes: Axes = None
    key: str | None = None
    fft_size: int | None = None


def load_gains(
    path: Any,
    unit: str | None = None,
    axes: Axes = None,
    key: str | None = None,
    fft_size: int | None = None,
) -> Floats:
    """Read channel gains from a file, a pandas frame or an array.

    Args:
        path: the path of a NumPy, MATLAB, HDF5, CSV, TSV, Parquet or Excel file, or a frame or an array.
            A frame is read as its CSV would be, and an xarray by the names of its dimensions.
        unit: "linear", "db" or "pathloss_db". With None it is inferred, but only where one reading is
            possible. Complex values are amplitudes.
        axes: "deepmimo", "sionna" or "quadriga"; or the name of each axis, as in
            "subcarriers,users". An index in place of a name picks that entry, such as one antenna.
            Without it, two axes are (users, subcarriers) and three are (slots, users, subcarriers).
        key: the variable to read, such as "H" or a struct's "channel.H". In a table it names the columns
            of gains, and in a workbook it may also be "sheet" or "sheet!columns".
        fft_size: a factor on the gains. It undoes DeepMIMO's division of each path's power by its number
            of subcarriers.

    Returns:
        The linear power gains (slots, users, subcarriers).

    Raises:
        InputError: if the gains cannot be read, or can be read in two ways. The message names the file,
            the cause and the argument that settles it.
    """
    return read_gains(path, Options(unit, axes, key, fft_size))[0]


def gains_from(
    values: Any, unit: str | None = None, axes: Axes = None, fft_size: int | None = None
) -> Floats:
    """Convert an array to gains, as `load_gains` would if the array were in a file.

    Args:
        values: the array.
        unit: the unit of the values, as in `load_gains`.
        axes: the order of their axes, as in `load_gains`.
        fft_size: a factor on the gains, as in `load_gains`.

    Returns:
        The linear power gains (slots, users, subcarriers).
    """
    return read_gains(values, Options(unit, axes, None, fft_size))[0]


def read_gains(source: Any, options: Options) -> tuple[Floats, str]:
    """Read gains as `load_gains` does, and also tell the unit in which they were found.

    Args:
        source: a path, a pandas frame or an array.
        options: how to read it.

    Returns:
        The linear power gains (slots, users, subcarriers), and the name of the source's unit.
    """
    if isinstance(source, str | os.PathLike):
        source = _existing(Path(source).expanduser())
        title = str(source)
    elif is_frame(source):
        title = "channels (a frame, read as its CSV)"
    elif options.key is None:
        title = "channels"
    else:
        raise InputError(
            f"channel_key={options.key!r} names a variable in a file, but channels is an array. Leave it out."
        )
    try:
        gain, unit, doubts = _read(source, options)
    except ValueError as error:
        raise InputError(f"{title}: {error}") from None
    for doubt in doubts:
        warnings.warn(f"{title} {doubt}", stacklevel=3)
    return gain, unit


def _existing(file: Path) -> Path:
    if not file.is_file():
        cause = "is a folder" if file.is_dir() else "is no plain file" if file.exists() else "does not exist"
        raise MissingFileError(f"{file} {cause}. Pass the path of a {FORMATS} file.")
    return file


def _read(source: Any, options: Options) -> tuple[Floats, str, list[str]]:
    """The gains, their unit, and the signs that they are not what the user meant."""
    if options.unit is not None:
        checks.choice("unit", options.unit, UNITS)
    factor = 1 if options.fft_size is None else checks.whole("fft_size", options.fft_size, 1, 2**20)
    read = read_source(source, options.key, options.axes is not None)
    found, table = (Found(read.values), read) if isinstance(read, Table) else (read, None)
    values = found.values
    check_size(values.shape, values.dtype)
    names = axis_names(found, axes_of(found.dimensions) if options.axes is None else options.axes)
    if (hidden := hidden_gains(found, options.unit)) is not None:
        refuse_hidden(arrange(hidden, names) != 0)
    gain, unit = _converted(values, names, table, options.unit)
    doubts = _table_doubts(table, gain, unit, options.unit) if table else []
    doubts += [dimension_doubt(found, names), impulse := impulse_doubt(gain, values.shape, names)]
    if options.axes is None:
        doubts.append(cell_doubt(found))
    if options.fft_size is None and is_deepmimo(names) and not (impulse or is_quadriga(options.axes)):
        doubts.append(DEEPMIMO)
    gain *= factor
    return gain, unit, [doubt for doubt in doubts if doubt]


def _table_doubts(table: Table, gain: Floats, unit: str, given_unit: str | None) -> list[str | None]:
    doubts = [quantity_doubt(table.names, unit)]
    # ns-3 writes gains under the name of a path loss. With the header's sign, every link would amplify.
    sign_is_settled = {table.unit, given_unit} == {"db", "pathloss_db"} and gain.max() < LARGEST_MEAN_GAIN
    if table.unit and given_unit not in (None, table.unit) and not sign_is_settled:
        doubts.append(
            f"has a header that says {table.unit}, but is read with unit={given_unit!r}. If the header is "
            f"right, pass unit={table.unit!r} (channel_unit)."
        )
    if unit in ("linear", AMPLITUDES):
        doubts.append(rounding_doubt(table.values, table.grid.decimals))
    return doubts


def _converted(values: Array, names: list[str], table: Table | None, unit: str | None) -> tuple[Floats, str]:
    def describe(index: tuple[int, ...]) -> str:
        if table is None or "parts" in names:
            return "slot {}, user {}, subcarrier {}".format(*index)
        return table.describe(arrange(np.arange(values.size).reshape(values.shape), names)[index])

    return to_linear(arrange(values, names), unit or (table.unit if table else None), describe)


class MissingFileError(FileNotFoundError, InputError):
    """There is no file to read."""
