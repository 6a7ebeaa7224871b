"""Reads pandas frames and Parquet files, by way of the CSV text that they would be written as."""

import csv
import io
import sys
from pathlib import Path
from typing import Any

import numpy as np

from ...utils.errors import InputError
from ..binary.variables import check_size, needing_the_extra, reading
from . import kinds
from .grid import Grid, read_grid
from .lines import Row, number, trimmed
from .names import AXES, role_of


def is_frame(source: Any) -> bool:
    """Whether it is a pandas frame or series. Nobody has one without having imported pandas."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(source, pandas.DataFrame | pandas.Series)


def frame_grid(frame: Any) -> Grid:
    """The table of `frame.to_csv()`, with the index. Its first line is known to be the header."""
    check_size(frame.shape)
    frame = frame.to_frame() if frame.ndim == 1 else frame
    if frame.columns.nlevels > 1:
        raise InputError(
            f"its columns have {frame.columns.nlevels} levels of names, and a table has one. Select the "
            "level that holds the gains, and stack those of slots or users into the index."
        )
    if role_of(str(frame.columns.name)) in AXES[:2]:  # a CSV would lose that these are no subcarriers
        frame = frame.add_prefix(f"{role_of(str(frame.columns.name))} ")
    if frame.index.name is None and frame.index.dtype.kind == "f":  # in a CSV, these could pass for gains
        frame = frame.reset_index(drop=True)
    text = io.StringIO(frame.to_csv(na_rep="nan"), newline="")
    rows = ((line, trimmed(entries) or [""]) for line, entries in enumerate(csv.reader(text), 1))
    return read_grid(rows, _first_line)


def _first_line(sample: list[Row]) -> tuple[list[str], int]:
    names = sample[0][1]
    numbers = np.array([value for value in map(number, names) if value is not None])
    if not kinds.are_whole(numbers) and kinds.can_only_be_gains(numbers) and not kinds.rise_evenly(numbers):
        raise InputError(
            f"its columns have names such as {names[-1]!r}, which look like a first line of gains. Pass the "
            "path of its file instead, or read that with header=None."
        )
    return names, 1


def parquet_grid(path: Path) -> Grid:
    with needing_the_extra("a Parquet file"):
        from pyarrow import parquet

    with reading(), path.open("rb") as file:
        stored = parquet.ParquetFile(file)
        check_size((stored.metadata.num_rows, stored.metadata.num_columns))
        frame = stored.read().to_pandas()
    return frame_grid(frame)
