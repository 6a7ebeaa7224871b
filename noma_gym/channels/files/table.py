"""A text table as numbers: its titles and header set apart, and its two forms told apart."""

import array
import itertools
import re
import statistics
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..._types import Array
from .arrays import check_size
from .forms import Grid, column_role, from_long, from_wide, is_long, not_a_number, pattern
from .text import SAMPLE_LINES, Row, number, read_rows

MISSING = {"", "na", "n/a", "nan", "null", "none", "-", "?", "missing", "#n/a", "#value!", "#num!", "#div/0!"}
SUMMARIES = {"total", "totals", "sum", "mean", "average", "avg", "median", "min", "max"}


def read_table(path: Path, key: str | None, axes_given: bool) -> tuple[Array, str | None]:
    """The table's values, and their unit if its header states one."""
    rows = read_rows(path)
    sample = list(itertools.islice(rows, SAMPLE_LINES))
    start = _first_data_row(sample)
    width = len(sample[start][1])
    header = _header(sample[:start], width)
    grid = _read_numbers(itertools.chain(sample[start:], rows), header, max(width, len(header or ())))
    if is_long(grid):
        if axes_given:
            raise ValueError("a table in long form names its own axes. Leave out axes=.")
        return from_long(grid, key)
    if key is not None:
        raise ValueError(f"a table of users by subcarriers has no variables. Leave out key={key!r}.")
    return from_wide(grid, axes_given), None


def _first_data_row(sample: list[Row]) -> int:
    """Rows before it hold no numbers, or are comments, or are titles too short to be data."""
    numeric = [
        (index, cells)
        for index, (_, cells) in enumerate(sample)
        if any(number(cell) is not None for cell in cells) and not _is_comment(cells)
    ]
    if not numeric:
        line = f"line {sample[-1][0]} reads {sample[-1][1][:4]}" if sample else "it is empty"
        raise ValueError(f"no row of numbers was found ({line}). Write plain numbers, without units.")
    usual = statistics.mode(len(cells) for _, cells in reversed(numeric))
    return next(
        index
        for index, cells in numeric
        if len(cells) >= usual
        or number(cells[0]) is not None
        or pattern(cells[0]) in ("", pattern(numeric[-1][1][0]))
    )


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith(("#", "%")) and not re.match(r"#(\d|[A-Z/0]+[!?]?$)", cells[0])


def _header(rows: list[Row], width: int) -> list[str] | None:
    for line, cells in rows:
        if len(cells) >= width - 1 and all(map(_is_spoilt_number, cells[len(cells) > 1 :])):
            raise not_a_number(line, len(cells), cells[-1])
    for _, cells in reversed(rows):
        names = (
            [cells[0].lstrip("#% "), *cells[1:]]
            if cells[0] not in ("#", "%") or len(cells) == width
            else cells[1:]
        )
        roles = {column_role(name) for name in names}
        if len(names) == width - 1 > 1 and column_role(names[-1]) != "index" and _alike(names, roles):
            return ["", *names]  # R leaves out the corner
        too_many = len(names) > max(width, 2) and _alike(names[1:], roles)  # the rows lack a column
        if len(names) == width or too_many or {"user", "subcarrier"} <= roles:
            return names
    return None


def _is_spoilt_number(cell: str) -> bool:
    """Whether text is a gain that went wrong, such as "n/a" or "3.5E 10", and so is no column's name."""
    return cell.lower() in MISSING or bool(re.fullmatch(r"[-+]?[\d.,]+ ?[de][-+ ]*\d*", cell.lower()))


def _alike(names: list[str], roles: set[str | None]) -> bool:
    return {"user", "subcarrier"} <= roles or len(set(map(pattern, names))) == 1


def _read_numbers(rows: Iterator[Row], header: list[str] | None, width: int) -> Grid:
    """Text may stand only where a label can: in the first column, and in those that a header names so."""
    roles = [column_role(name) for name in header or ()]
    long = {"user", "subcarrier"} <= set(roles)
    labelled = {0} | {
        index for index, role in enumerate(roles) if role in ("user", "index") or (long and not role)
    }
    real, imaginary, lines = array.array("d"), array.array("d"), array.array("q")
    codes: dict[str, int] = {}
    text: dict[int, list[tuple[int, str]]] = {}
    is_complex = False
    for line, cells in rows:
        if _is_comment(cells):
            continue
        if len(cells) != width:
            raise ValueError(
                f"line {line} has {len(cells)} cells, starting with {cells[0][:30]!r}, where the table has "
                f"{width}. Fill in or remove the line; if commas mark decimals, separate cells by semicolons."
            )
        check_size((len(lines) + 1, width))
        try:
            values: list[float | complex] = list(map(float, cells))
        except ValueError:
            values = []
            for column, cell in enumerate(cells):
                if (value := number(cell)) is None:
                    is_missing = cell.lower() in MISSING and (long or lines or column)
                    if column not in labelled or (is_missing and (column == 0 or roles[column] == "user")):
                        raise not_a_number(line, column + 1, cell) from None
                    if column == 0 and cell.lower() in SUMMARIES:
                        raise ValueError(
                            f"line {line} is a summary, {cell!r}, and no user. Remove it."
                        ) from None
                    text.setdefault(column, []).append((line, cell))
                    value = float(codes.setdefault(" ".join(cell.split()), len(codes)))
                elif isinstance(value, complex) and not is_complex:
                    is_complex, imaginary = True, array.array("d", bytes(8 * len(real)))
                values.append(value)
        real.extend([value.real for value in values] if is_complex else values)  # type: ignore[arg-type]
        if is_complex:
            imaginary.extend(value.imag for value in values)
        lines.append(line)
    numbers = np.frombuffer(real) + 1j * np.frombuffer(imaginary) if is_complex else np.frombuffer(real)
    return Grid(header, numbers.reshape(-1, width), np.frombuffer(lines, np.int64), text)
