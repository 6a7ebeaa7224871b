"""A text table's cells, in columns under their names."""

import array
import itertools
import sys
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..._types import Array, Ints
from .header import find_header
from .names import role_of
from .text import SAMPLE_LINES, is_comment, number, read_rows
from .variables import check_size


class Grid(NamedTuple):
    header: list[str] | None
    values: Array  # (rows, columns); NaN where a cell holds text
    lines: Ints  # each row's line in the file
    text: dict[int, dict[int, str]]  # by column, then by row

    def title(self, column: int) -> str:
        """A column as messages name it."""
        name = self.header[column] if self.header else ""
        return f"column {name!r}" if name else f"column {column + 1}"

    def cell(self, row: int, column: int) -> str:
        return self.text.get(column, {}).get(row, f"{self.values[row, column].real:.15g}")

    def is_text(self, column: int) -> bool:
        return len(self.text.get(column, ())) == len(self.lines)

    def codes(self, column: int) -> Ints:
        """A number from 0 for each distinct cell: numbers by size, and labels as they first appear."""
        if column not in self.text:
            return np.unique(self.values[:, column].real, return_inverse=True)[1]
        seen: dict[str, int] = {}
        labels = (" ".join(self.cell(row, column).split()) for row in range(len(self.lines)))
        return np.array([seen.setdefault(label, len(seen)) for label in labels])

    def distinct(self, *columns: int) -> int:
        """How many different lines there would be if the table had only these columns."""
        codes = np.zeros(len(self.lines), np.int64)
        for column in columns:
            codes = np.unique(codes * len(codes) + self.codes(column), return_inverse=True)[1]
        return int(codes.max()) + 1


def read_grid(path: Path) -> Grid:
    rows = read_rows(path)
    sample = list(itertools.islice(rows, SAMPLE_LINES))
    header, start = find_header(sample)
    width = max(len(sample[start][1]), len(header or ()))
    needed = width  # cells after this many belong to notes and the like, and may be blank
    while header and 1 < needed <= len(header) and role_of(header[needed - 1]) == "other":
        needed -= 1

    real, imaginary, lines = array.array("d"), array.array("d"), array.array("q")
    text: dict[int, dict[int, str]] = defaultdict(dict)
    is_complex = False
    for line, cells in itertools.chain(sample[start:], rows):
        if is_comment(cells):
            continue
        if not needed <= len(cells) <= width:
            raise ValueError(
                f"line {line} has {len(cells)} cells, starting with {cells[0][:30]!r}, where the table has "
                f"{width}. Fill in or remove the line; if commas mark decimals, separate cells by semicolons."
            )
        cells += [""] * (width - len(cells))
        check_size((len(lines) + 1, width))
        values = _plain_numbers(cells)
        if values is None:
            values = []
            for column, cell in enumerate(cells):
                if (value := number(cell)) is None:
                    text[column][len(lines)], value = sys.intern(cell), np.nan
                elif isinstance(value, complex) and not is_complex:
                    is_complex, imaginary = True, array.array("d", bytes(8 * len(real)))
                values.append(value)
        real.extend([value.real for value in values] if is_complex else values)  # type: ignore[arg-type]
        if is_complex:
            imaginary.extend(value.imag for value in values)
        lines.append(line)
    numbers = np.frombuffer(real) + 1j * np.frombuffer(imaginary) if is_complex else np.frombuffer(real)
    if header and len(header) < width:
        raise ValueError(
            f"line {lines[0]} has {width} cells, but the header names {len(header)}. Name every column; "
            "if commas mark decimals, separate cells by semicolons."
        )
    return Grid(header, numbers.reshape(-1, width), np.frombuffer(lines, np.int64), dict(text))


def _plain_numbers(cells: list[str]) -> list[float | complex] | None:
    """The quick way through a line that holds nothing else."""
    try:
        return None if "_" in "".join(cells) else list(map(float, cells))
    except ValueError:
        return None
