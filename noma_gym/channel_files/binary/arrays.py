"""Reads arrays from binary files. An array's size is checked from its header, before any of it is read."""

import functools
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

import numpy as np

from ...utils.errors import InputError
from ...utils.types import Array
from ..found import Found
from ..text.lines import GZIP
from .hdf5 import is_hdf5, read_hdf5
from .matlab import SAVE_AS_V7, read_v5
from .variables import NO_NUMBERS, Numbers, RefusalError, Unreadable, Variables, check_size, choose, reading

OTHER_FORMATS = {
    b"\x80": "a pickle, which is never opened",
    b"BZh9": "compressed with bzip2",
    b"\xfd7zXZ": "compressed with xz",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard",
    b"ARROW1": "a Feather file",
    b"\xd0\xcf\x11\xe0": "an Excel workbook of the old .xls kind",
}


def read_array(path: Path, key: str | None) -> Found | None:
    """The array in a binary file, with its axes as its author saw them; None if the file is text."""
    with path.open("rb") as file:
        start = file.read(520)
    suffix = path.suffix.lower()
    read: Callable[[Path, str | None], Found]
    if start.startswith(b"\x93NUMPY"):
        read = _read_npy
    elif start.startswith(b"PK\x03\x04"):
        read = _read_npz
    elif is_hdf5(path):
        read = read_hdf5
    elif start.startswith(b"Octave-1-"):
        raise InputError(f"it is in the format of Octave's save -binary. {SAVE_AS_V7}.")
    elif start.startswith(GZIP) and suffix in (".mat", ".npy", ".npz"):
        raise InputError("it is compressed with gzip, which is read only around a text table. Unpack it.")
    elif found := [what for magic, what in OTHER_FORMATS.items() if start.startswith(magic)]:
        raise InputError(f"it is {found[0]}. Save the array with numpy.save, or as CSV.")
    elif suffix == ".mat" and start and b"\0" not in start and not b"MATLAB".startswith(start[:6]):
        raise InputError(
            "it is text, as Octave's save and MATLAB's save -ascii write it. "
            f"{SAVE_AS_V7}; or if it holds one matrix, rename it to .txt."
        )
    elif suffix == ".mat" or start.startswith(b"MATLAB 5.0"):
        read = read_v5
    elif suffix in (".npy", ".npz"):
        raise InputError(f"it does not begin as a {suffix} file does. Save it again with NumPy.")
    else:
        return None
    with reading():
        return read(path, key)


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype[Any]]:
    first = np.lib.format.read_magic(file) == (1, 0)
    shape, _, dtype = (np.lib.format.read_array_header_1_0 if first else np.lib.format.read_array_header_2_0)(
        file
    )
    return shape, dtype


def _read_npy(path: Path, key: str | None) -> Found:
    if key is not None:
        raise RefusalError(f"a .npy file has one array and no names. Leave out key={key!r}.")
    with path.open("rb") as file:
        check_size(*_header(file))
    return Found(np.asarray(np.load(path, mmap_mode="r", allow_pickle=False)))


def _read_npz(path: Path, key: str | None) -> Found:
    with zipfile.ZipFile(path) as archive:

        def read(entry: str) -> Array:
            with archive.open(entry) as file:
                return np.lib.format.read_array(file, allow_pickle=False)

        variables: Variables = {}
        for entry in archive.namelist():
            if entry.endswith(".npy"):
                with archive.open(entry) as file:
                    shape, dtype = _header(file)
                other = Unreadable("pickled objects" if dtype.hasobject else "records", True)
                variables[entry.removesuffix(".npy")] = (
                    Numbers(shape, functools.partial(read, entry))
                    if dtype.kind in "iufc"
                    else other
                    if dtype.kind in "OV"
                    else NO_NUMBERS
                )
        if not variables:
            raise RefusalError(
                "it is a zip archive without NumPy arrays or an Excel workbook. Unpack it, or save it as CSV."
            )
        return choose(variables, key)
