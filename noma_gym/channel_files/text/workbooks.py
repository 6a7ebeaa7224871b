"""Reads one sheet of an Excel workbook as the rows of a table."""

import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ... import checks
from ...utils.errors import InputError
from ...utils.limits import check_memory
from ..binary.variables import needing_the_extra, reading
from .lines import Row, number, trimmed

BYTES_PER_ENTRY, GROWTH_OF_XML = 400, 10  # what openpyxl takes, roughly
SMALLER = "Save the gains as CSV or .npy."


def is_workbook(path: Path) -> bool:
    with reading(), zipfile.ZipFile(path) as archive:
        return "xl/workbook.xml" in archive.namelist()


def workbook_rows(path: Path, key: str | None) -> tuple[Iterator[Row], str | None]:
    """A sheet's rows, and what remains of `key`, which may be "sheet" or "sheet!columns"."""
    with needing_the_extra("an Excel workbook"):
        import openpyxl

    with reading(), zipfile.ZipFile(path) as archive:
        size = sum(entry.file_size for entry in archive.infolist())
    check_memory(GROWTH_OF_XML * size, "reading it", SMALLER)
    with reading(), path.open("rb") as file:
        sheets = {each.title: each for each in openpyxl.load_workbook(file, data_only=True).worksheets}
    for sheet in sheets.values():
        check_memory(
            BYTES_PER_ENTRY * sheet.max_row * sheet.max_column, f"its sheet {sheet.title!r}", SMALLER
        )
    if key in sheets:
        return _rows(sheets[key]), None
    if key is not None and "!" in str(key):
        name, _, columns = key.rpartition("!")
        return _rows(sheets[checks.choice("the sheet in key", name, sheets)]), columns or None
    filled = [name for name, sheet in sheets.items() if _has_numbers(sheet)]
    if len(filled) > 1:
        raise InputError(
            f"several sheets could hold the gains: {', '.join(map(repr, filled))}. Name one with key= "
            "(channel_key), alone or as 'sheet!columns'."
        )
    return _rows(sheets[filled[0]]) if filled else iter(()), key


def _has_numbers(sheet: Any) -> bool:
    return any(number(entry) is not None for _, entries in _rows(sheet) for entry in entries)


def _rows(sheet: Any) -> Iterator[Row]:
    """An entry that is merged downward, as pandas writes a repeated label, counts on each of its rows."""
    merged = {
        (row, area.min_col): sheet.cell(area.min_row, area.min_col).value
        for area in sheet.merged_cells.ranges
        for row in range(area.min_row, area.max_row + 1)
    }
    for line, stored in enumerate(sheet.iter_rows(min_row=1, min_col=1, values_only=True), 1):
        values = (merged.get((line, column), value) for column, value in enumerate(stored, 1))
        if entries := trimmed("" if value is None else str(value) for value in values):
            yield line, entries
