"""Lists the variables of a MATLAB v5 file, also where an object keeps SciPy from listing them."""

import io
import struct
from collections.abc import Iterator
from typing import IO

Entry = tuple[str, tuple[int, ...], str]  # a variable's name, shape and class

HEADER_BYTES, TAG_BYTES = 128, 8
PREVIEW_BYTES = 2**18  # a variable's name and shape lie well within these
WORKSPACE = "__function_workspace__"  # SciPy's name for the bytes that hold the contents of all objects


def list_variables(file: IO[bytes]) -> list[Entry]:
    """The variables that the file's author saved. No array of numbers is read."""
    from scipy.io import whosmat

    try:
        entries = whosmat(file)
    except TypeError:  # a string, table, datetime or instance of a class has no shape
        entries = list(_one_by_one(file))
    return [entry for entry in entries if entry[0] != WORKSPACE]


def _one_by_one(file: IO[bytes]) -> Iterator[Entry]:
    """Show SciPy each variable as a file of its own. A variable begins with a tag that gives its length."""
    from scipy.io import loadmat, whosmat

    file.seek(0)
    header = file.read(HEADER_BYTES)
    while tag := file.read(TAG_BYTES):
        _, length = struct.unpack("<II" if header.endswith(b"IM") else ">II", tag)
        end = file.tell() + length
        start = header + tag + file.read(min(length, PREVIEW_BYTES))
        try:
            yield from whosmat(io.BytesIO(start))
        except TypeError:
            name, _, kind, _ = loadmat(io.BytesIO(start + file.read(end - file.tell())))["None"][0]
            yield name.decode("latin1"), (), kind.decode("latin1")
        file.seek(end)
