"""Collects the entries of a text table in columns, under the names that its header gives them."""

import array
import itertools
import sys
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ...utils.errors import InputError
from ...utils.types import Array, Ints
from ..binary.variables import check_size
from ..rounding import decimals_of_zeros
from .header import find_header
from .lines import SAMPLE_LINES, Row, is_comment, number
from .names import role_of

HeaderFinder = Callable[[list[Row]], tuple[list[str] | None, int]]  # as `find_header`


class Grid(NamedTuple):
    header: list[str] | None
    values: Array  # (rows, columns); NaN where an entry holds text
    lines: Ints  # each row's line in the file
    text: dict[int, dict[int, str]]  # by column, then by row
    decimals: int  # of the zeros in its first lines, if they are written as 0.000000

    def title(self, column: int) -> str:
        """A column as messages name it."""
        name = self.header[column] if self.header else ""
        return f"column {name!r}" if name else f"column {column + 1}"

    def entry(self, row: int, column: int) -> str:
        return self.text.get(column, {}).get(row, f"{self.values[row, column].real:.15g}")

    def is_text(self, column: int) -> bool:
        return len(self.text.get(column, ())) == len(self.lines)

    def codes(self, column: int) -> Ints:
        """A number from 0 for each distinct entry: numbers by size, and labels as they first appear."""
        if column not in self.text:
            return np.unique(self.values[:, column].real, return_inverse=True)[1]
        seen: dict[str, int] = {}
        labels = (" ".join(self.entry(row, column).split()) for row in range(len(self.lines)))
        return np.array([seen.setdefault(unicodedata.normalize("NFC", label), len(seen)) for label in labels])

    def distinct(self, *columns: int) -> int:
        """How many different lines there would be if the table had only these columns."""
        codes = np.zeros(len(self.lines), np.int64)
        for column in columns:
            codes = np.unique(codes * len(codes) + self.codes(column), return_inverse=True)[1]
        return int(codes.max()) + 1


def read_grid(rows: Iterator[Row], header_of: HeaderFinder = find_header) -> Grid:
    sample = list(itertools.islice(rows, SAMPLE_LINES))
    header, start = header_of(sample)
    width = max(len(sample[start][1]), len(header or ()))
    needed = width  # entries after this many belong to notes and the like, and may be blank
    while header and 1 < needed <= len(header) and role_of(header[needed - 1]) == "other":
        needed -= 1

    real, imaginary, lines = array.array("d"), array.array("d"), array.array("q")
    text: dict[int, dict[int, str]] = defaultdict(dict)
    is_complex = False
    for line, entries in itertools.chain(sample[start:], rows):
        if is_comment(entries):
            continue
        if header and len(entries) < needed <= len(header) and header[needed - 1]:
            raise InputError(
                f"line {line}, which starts with {entries[0][:30]!r}, ends before column "
                f"{header[needed - 1]!r}. It fills {len(entries)} of {width} cells. Fill in the others, or "
                "remove the line."
            )
        if not needed <= len(entries) <= width:
            raise InputError(
                f"line {line} has {len(entries)} cells, starting with {entries[0][:30]!r}, where the table "
                f"has {width}. Fill in or remove the line; if commas mark decimals, separate cells by "
                "semicolons."
            )
        entries += [""] * (width - len(entries))
        check_size((len(lines) + 1, width))
        values = _plain_numbers(entries)
        if values is None:
            values = []
            for column, entry in enumerate(entries):
                if (value := number(entry)) is None:
                    text[column][len(lines)], value = sys.intern(entry), np.nan
                elif isinstance(value, complex) and not is_complex:
                    is_complex, imaginary = True, array.array("d", bytes(8 * len(real)))
                values.append(value)
        real.extend([value.real for value in values] if is_complex else values)  # type: ignore[arg-type]
        if is_complex:
            imaginary.extend(value.imag for value in values)
        lines.append(line)
    numbers = np.frombuffer(real) + 1j * np.frombuffer(imaginary) if is_complex else np.frombuffer(real)
    if header and len(header) < width:
        raise InputError(
            f"line {lines[0]} has {width} cells, but the header names {len(header)}. Name every column; "
            "if commas mark decimals, separate cells by semicolons."
        )
    decimals = decimals_of_zeros(entry for _, entries in sample[start:] for entry in entries)
    return Grid(header, numbers.reshape(-1, width), np.frombuffer(lines, np.int64), dict(text), decimals)


def _plain_numbers(entries: list[str]) -> list[float | complex] | None:
    """The quick way through a line that holds nothing else."""
    try:
        return None if "_" in "".join(entries) else list(map(float, entries))
    except ValueError:
        return None
