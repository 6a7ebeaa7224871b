"""NumPy and MATLAB files. An array's size is checked from its header, before any of it is read."""

import math
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

import numpy as np

from ... import checks
from ..._types import Array
from ...limits import MAX_CHANNEL_VALUES

MATLAB_NUMBERS = {"double", "single", *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64))}
OTHER_FORMATS = {
    b"\x80": "a pickle, which is never opened",
    b"\x1f\x8b": "compressed with gzip",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
}

Variables = dict[str, tuple[int, ...] | None]  # each one's shape, or None if it is no array of numbers


class RefusalError(ValueError):
    """A message for the user, as against a library's complaint about a damaged file."""


def read_array(path: Path, key: str | None) -> Array | None:
    """The array in a binary file, with its axes as its author saw them; None if the file is text."""
    with path.open("rb") as file:
        start = file.read(520)
    suffix = path.suffix.lower()
    read: Callable[[Path, str | None], Array]
    if start.startswith(b"\x93NUMPY"):
        read = _read_npy
    elif start.startswith(b"PK\x03\x04"):
        read = _read_npz
    elif b"\x89HDF" in (start[:4], start[512:516]):
        read = _read_hdf5
    elif found := [what for magic, what in OTHER_FORMATS.items() if start.startswith(magic)]:
        raise ValueError(f"it is {found[0]}. Save the array with numpy.save, or as CSV.")
    elif suffix == ".mat" or start.startswith(b"MATLAB 5.0"):
        read = _read_matlab
    elif suffix in (".npy", ".npz"):
        raise ValueError(f"it does not begin as a {suffix} file does. Save it again with NumPy.")
    else:
        return None
    try:
        return read(path, key)
    except (RefusalError, MemoryError):
        raise
    except Exception as error:  # the libraries raise a dozen kinds for a damaged file
        raise ValueError(f"it is damaged or cut short ({error}). Copy or save it again.") from None


def check_size(shape: tuple[int, ...], dtype: np.dtype[Any] | None = None) -> None:
    if dtype is not None and dtype.kind not in "iufc":
        what = "pickled objects, which are never opened" if dtype.hasobject else f"{dtype} values"
        raise RefusalError(f"it holds {what}. Give one plain array of real or complex numbers.")
    if math.prod(shape) > MAX_CHANNEL_VALUES:
        raise RefusalError(
            f"its shape {shape} makes {math.prod(shape):,} values, over the limit of "
            f"{MAX_CHANNEL_VALUES:,}. Keep fewer slots or users."
        )
    if math.prod(shape) <= 0:
        raise RefusalError(f"its shape {shape} holds no values. Give at least one user and one subcarrier.")


def _choose(variables: Variables, key: str | None) -> str:
    listed = ", ".join(
        f"{name!r} {shape or '(no array of numbers)'}" for name, shape in list(variables.items())[:20]
    )
    if key is not None:
        if key not in variables:
            raise RefusalError(f"it has no variable key={key!r}. {checks.suggestion(str(key), variables)}")
        candidates = [key] if variables[key] is not None else []
    else:
        candidates = [
            name for name, shape in variables.items() if shape and len(shape) > 1 and math.prod(shape) > 1
        ]
    if len(candidates) > 1:
        raise RefusalError(
            f"several variables could be the channel: {listed}. Name one with key= (channel_key)."
        )
    if not candidates:
        raise RefusalError(
            f"no plain array of users and subcarriers was found among: {listed or 'nothing'}. Save one; "
            "structs, cell arrays, sparse matrices and pickled objects are not read."
        )
    check_size(variables[candidates[0]] or ())
    return candidates[0]


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype[Any]]:
    first = np.lib.format.read_magic(file) == (1, 0)
    shape, _, dtype = (np.lib.format.read_array_header_1_0 if first else np.lib.format.read_array_header_2_0)(
        file
    )
    return shape, dtype


def _read_npy(path: Path, key: str | None) -> Array:
    if key is not None:
        raise RefusalError(f"a .npy file has one array and no names. Leave out key={key!r}.")
    with path.open("rb") as file:
        check_size(*_header(file))
    return np.asarray(np.load(path, mmap_mode="r", allow_pickle=False))


def _read_npz(path: Path, key: str | None) -> Array:
    with zipfile.ZipFile(path) as archive:
        variables: Variables = {}
        for entry in archive.namelist():
            if entry.endswith(".npy"):
                with archive.open(entry) as file:
                    shape, dtype = _header(file)
                variables[entry.removesuffix(".npy")] = shape if dtype.kind in "iufc" else None
        if not variables:
            raise RefusalError(
                "it is a zip archive without NumPy arrays, such as a workbook. Save it as CSV."
            )
        with archive.open(_choose(variables, key) + ".npy") as file:
            return np.lib.format.read_array(file, allow_pickle=False)


def _read_matlab(path: Path, key: str | None) -> Array:
    from scipy.io import loadmat, whosmat

    with path.open("rb") as file:
        listing = whosmat(file)
        name = _choose(
            {name: shape if kind in MATLAB_NUMBERS else None for name, shape, kind in listing}, key
        )
        return np.asarray(loadmat(file, variable_names=[name])[name])


def _read_hdf5(path: Path, key: str | None) -> Array:
    """MATLAB v7.3: HDF5 with the axes reversed, and complex numbers as pairs named real and imag."""
    import h5py

    with h5py.File(path, "r") as file:
        variables: Variables = {}
        for name in file:
            if not name.startswith("#"):
                item = file[name] if isinstance(file.get(name, getlink=True), h5py.HardLink) else None
                plain = isinstance(item, h5py.Dataset) and _is_plain(item)
                variables[name] = item.shape[::-1] if item is not None and plain else None
        item = file[_choose(variables, key)]
        if file.userblock_size < 512 and "MATLAB_class" not in item.attrs:
            raise RefusalError(
                "it is HDF5 but not MATLAB's, so its axis order is unknown. Save it with numpy.save."
            )
        if item.dtype.names is None:
            return np.asarray(item[()]).T
        values = np.empty(item.shape, np.result_type(item.dtype["real"], np.complex64))
        values.real, values.imag = item["real"], item["imag"]
        return values.T


def _is_plain(item: Any) -> bool:
    """Whether a dataset holds numbers, and holds them in this very file."""
    kind = item.attrs.get("MATLAB_class", "double")
    numbers = (kind.decode() if isinstance(kind, bytes) else kind) in MATLAB_NUMBERS
    stored = item.dtype.kind in "iufc" or item.dtype.names == ("real", "imag")
    elsewhere = item.is_virtual or item.external or "MATLAB_empty" in item.attrs
    return bool(numbers and stored and item.shape and not elsewhere)
