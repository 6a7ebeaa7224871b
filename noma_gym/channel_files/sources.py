"""Picks the reader that suits a user's channels, by the kind of file or object that they are."""

from pathlib import Path
from typing import Any

from .binary.arrays import read_array
from .found import Found
from .objects import read_object
from .text.frames import frame_grid, is_frame, parquet_grid
from .text.grid import read_grid
from .text.lines import read_rows
from .text.table import Table, read_table
from .text.workbooks import is_workbook, workbook_rows

ZIP, PARQUET = b"PK\x03\x04", b"PAR1"


def read_source(source: Any, key: str | None, axes_given: bool) -> Found | Table:
    """The values of a `Path`, a frame or an array. Every kind of table goes to the one reader of tables."""
    if is_frame(source):
        return read_table(frame_grid(source), key, axes_given)
    if not isinstance(source, Path):
        return read_object(source)
    with source.open("rb") as file:
        start = file.read(4)
    if start == PARQUET:
        return read_table(parquet_grid(source), key, axes_given)
    if start == ZIP and is_workbook(source):
        rows, columns = workbook_rows(source, key)
        return read_table(read_grid(rows), columns, axes_given)
    found = read_array(source, key)
    return read_table(read_grid(read_rows(source)), key, axes_given) if found is None else found
