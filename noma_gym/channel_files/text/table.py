"""Turns a text table into an array. The columns that label its lines say where each gain belongs."""

import datetime
import math
import re
from typing import NamedTuple

import numpy as np

from ...utils.errors import InputError
from ...utils.types import Array, Ints
from ..units import NO_PATH
from . import kinds
from .columns import LABEL, Columns, find_columns
from .grid import Grid
from .lines import MISSING, not_a_number
from .names import AXES, is_numbered, stem

SUMMARIES = {"total", "totals", "sum", "mean", "average", "avg", "median", "min", "max"}


class Table(NamedTuple):
    """A table's values, and the way back from each to its line."""

    values: Array
    unit: str | None  # if the header states one
    grid: Grid
    rows: Ints  # the row of `grid` behind each value, or behind each run of `len(gains)` values
    gains: list[int]
    label: int | None  # the column that names the users

    @property
    def names(self) -> list[str]:
        """What the header calls the gains. Beside bare numbers, that may stand over the users' labels."""
        if not (header := self.grid.header):
            return []
        names = [header[column] for column in self.gains]
        over_labels = self.grid.is_text(0) or kinds.count_up(self.grid.values[:, 0])
        return [header[0]] if over_labels and not any(map(stem, names)) else names

    def describe(self, index: int) -> str:
        """The place in the file of `values.flat[index]`."""
        row, column = self.rows[index // len(self.gains)], self.gains[index % len(self.gains)]
        return f"line {self.grid.lines[row]}, column {column + 1}{_whose(self.grid, self.label, row)}"


def read_table(grid: Grid, key: str | None, axes_given: bool) -> Table:
    columns = find_columns(grid, key)
    axes = _find_axes(grid, columns)
    labels = [column for column, role in enumerate(columns.roles) if role in (LABEL, "index")]
    label = axes.get("user", max(labels, key=lambda each: (grid.is_text(each), -each), default=None))
    _check_entries(grid, columns, axes, label)
    is_long = {"user", "subcarrier"} <= axes.keys()
    if is_long and axes_given:
        raise InputError("a table in long form names its own axes. Leave out axes=.")
    if not (is_long or axes_given):
        _check_orientation(grid, axes, columns)

    rows: Ints = np.arange(len(grid.lines))
    shape: tuple[int, ...] = rows.shape
    if "user" in axes or len(axes) > 1:
        order, found = _sorted_rows(grid, columns, axes)
        if len(axes) > 1:  # with one axis, lines stay in the file's order
            rows, shape = order, found
    values = grid.values[rows[:, None], columns.gains]
    if columns.imaginary:
        values = values + 1j * grid.values[rows[:, None], columns.imaginary]
    values = values.reshape(shape if is_long else (*shape, -1))
    return Table(values, columns.unit, grid, rows, columns.gains, label)


def _find_axes(grid: Grid, columns: Columns) -> dict[str, int]:
    """The columns that tell the lines apart, in the order of `AXES`."""

    def having(*roles: str) -> list[int]:
        return [column for column, role in enumerate(columns.roles) if role in roles]

    def repeats(*some: int) -> bool:
        return grid.distinct(*some) < len(grid.lines)

    axes: dict[str, int] = {}
    for axis in AXES:
        for column in having(axis):
            first = axes.setdefault(axis, column)
            if column != first and not _agree(grid, first, column):
                raise InputError(
                    f"its {grid.title(axes[axis])} and {grid.title(column)} both name the {axis}, and they "
                    "disagree. Remove or rename one."
                )
    spread = "subcarrier" in axes and len(columns.gains) > 1  # then the gains run over subcarriers, or users
    if spread and ("user" in axes or not grid.codes(axes["subcarrier"]).any()):
        del axes["subcarrier"]  # it is the carrier frequency
    if "user" not in axes and not columns.across:
        timed = [*axes.values(), *having("maybe slot", "maybe subcarrier")]
        labels = [each for each in having("index", LABEL) if repeats(each) and grid.codes(each).any()]
        if timed and labels and (not axes or repeats(*axes.values())):
            if all(_agree(grid, labels[0], each) for each in labels[1:]):  # as ns-3's IMSI and RNTI may
                axes["user"] = labels[0]
            elif not axes and any(repeats(each) and grid.codes(each).any() for each in having("maybe slot")):
                raise InputError(
                    f"its times repeat, and {' or '.join(map(grid.title, labels))} may tell the users "
                    "apart. Give the column that does the name user."
                )
    # One number on every line, as in the trace of a single user, tells no users apart.
    naming = [each for each in having("index", LABEL) if each in grid.text or grid.codes(each).any()]
    for axis in ("subcarrier", "slot"):
        varying = [column for column in having(f"maybe {axis}") if grid.codes(column).any()]
        wanted = axis == "slot" or len(columns.gains) == 1 or "user" not in axes
        needed = repeats(*axes.values()) if axes else not naming
        if axis not in axes and len(varying) == 1 and wanted and needed:
            axes[axis] = varying[0]
    if "slot" in axes and len(axes) < 3 and len(grid.lines) > 1 and not grid.codes(axes["slot"]).any():
        del axes["slot"]
    return {axis: axes[axis] for axis in AXES if axis in axes}


def _agree(grid: Grid, first: int, second: int) -> bool:
    """Whether two columns group the lines in the same way."""
    return grid.distinct(first) == grid.distinct(second) == grid.distinct(first, second)


def _check_entries(grid: Grid, columns: Columns, axes: dict[str, int], label: int | None) -> None:
    for row, entry in grid.text.get(-1 if label is None else label, {}).items():
        if entry.lower() in SUMMARIES:
            raise InputError(f"line {grid.lines[row]} is a summary, {entry!r}, and no user. Remove it.")
    for column in (*columns.gains, *columns.imaginary):
        for row in np.flatnonzero(np.isnan(grid.values[:, column]))[:1].tolist():
            raise not_a_number(grid.lines[row], column + 1, grid.entry(row, column), _whose(grid, label, row))
    for axis, column in axes.items():
        for row in np.flatnonzero(np.isnan(grid.values[:, column])).tolist():
            if grid.entry(row, column).lower() in MISSING:
                raise InputError(
                    f"line {grid.lines[row]}, column {column + 1} holds {grid.entry(row, column)!r}, "
                    f"which names no {axis}. Fill it in."
                )
    if "subcarrier" not in axes and label is not None and label not in grid.text:
        numbers = grid.values[:, label]
        if not kinds.could_number(numbers) and not (
            grid.header and is_numbered(grid.header[columns.gains[0]])
        ):
            raise InputError(
                f"its {grid.title(label)} should number the users, but looks like gains. If the line above "
                f"line {grid.lines[0]} is no header, remove it; or name the gains with key= (channel_key)."
            )


def _check_orientation(grid: Grid, axes: dict[str, int], columns: Columns) -> None:
    """Lines are users and columns are subcarriers, unless the user confirms what the header suggests."""
    down = [*axes] or ["subcarrier" if columns.across == "user" else "user"]
    across = columns.across or ("user" if "subcarrier" in axes else "subcarrier")
    if axes and "user" not in axes and grid.distinct(*axes.values()) < len(grid.lines):
        raise InputError(
            f"several lines have the same {' and '.join(axes)}, and no column is known to tell them apart. "
            f"Give the column that does one of the names {', '.join(AXES)}."
        )
    if down[-1] != "user" or across != "subcarrier":
        names = ",".join(f"{axis}s" for axis in (*down, across))
        raise InputError(
            f"its header says that lines are {down[-1]}s and columns are {across}s. "
            f"If so, pass axes={names!r} (channel_axes)."
            + (" If its lines have subcarriers too, write one gain a line instead." * (across == "slot"))
        )


def _sorted_rows(grid: Grid, columns: Columns, axes: dict[str, int]) -> tuple[Ints, tuple[int, ...]]:
    """The rows in the order of their labels, and the axes' lengths. Each combination must occur once."""
    places = [grid.codes(column) if axis == "user" else _ranks(grid, column) for axis, column in axes.items()]
    order = np.lexsort(places[::-1])
    found, shape = np.stack(places, axis=1)[order], tuple(int(each.max()) + 1 for each in places)

    def name(rows: list[int]) -> str:
        entries = (grid.entry(row, column) for row, column in zip(rows, axes.values(), strict=True))
        return ", ".join(f"{axis} {_quoted(entry)}" for axis, entry in zip(axes, entries, strict=True))

    for at in np.flatnonzero((found[1:] == found[:-1]).all(1))[:1]:
        first, second = order[at : at + 2]
        others = [column for column, role in enumerate(columns.roles) if role != "gain"]
        differing = [each for each in others if grid.entry(first, each) != grid.entry(second, each)]
        unknown = [grid.title(each) for each in differing if columns.roles[each] != "other"]
        free = " or ".join(axis for axis in AXES if axis not in axes)
        if unknown and free:
            advice = f"If {' or '.join(unknown)} is the {free}, name it so. Otherwise keep"
        else:
            advice = f"They differ in {grid.title(differing[0])}. Keep" if differing else "Keep"
        raise InputError(
            f"lines {grid.lines[first]} and {grid.lines[second]} have the same {name([first] * len(axes))}. "
            f"{advice} one line for each."
        )
    if math.prod(shape) != len(order):
        expected = np.stack(np.unravel_index(np.arange(len(order) + 1), shape), axis=1)
        gap = int(np.append((found != expected[:-1]).any(1), True).argmax())
        examples = [int((place == code).argmax()) for place, code in zip(places, expected[gap], strict=True)]
        raise InputError(
            f"the gain of {name(examples)} is missing, next to line "
            f"{grid.lines[order[min(gap, len(order) - 1)]]}. Give a line for each; {NO_PATH}."
        )
    return order, shape


def _ranks(grid: Grid, column: int) -> Ints:
    """The order of slots or subcarriers that are numbers, ISO times, or names with a number such as sc7."""
    codes = grid.codes(column)
    if column not in grid.text or not codes.any():
        return codes
    rows = np.unique(codes, return_index=True)[1]
    labels = [grid.entry(row, column) for row in rows]
    numbers = [re.findall(r"(?:(?<!\w)-)?\d+(?:\.\d+)?", label) for label in labels]
    keys: list[float] | list[datetime.datetime]
    if len(set(map(stem, labels))) == 1 and all(len(each) == 1 for each in numbers):
        keys = [float(each[0]) for each in numbers]
    else:
        keys = [_moment(grid, row, column) for row in rows]
    return np.asarray(np.unique(np.array(keys), return_inverse=True)[1][codes])


def _moment(grid: Grid, row: int, column: int) -> datetime.datetime:
    entry = grid.entry(row, column)
    try:
        moment = datetime.datetime.fromisoformat(f"2000-01-01T{entry}" if entry[2:3] == ":" else entry)
    except ValueError:
        raise InputError(
            f"line {grid.lines[row]}, column {column + 1} holds {entry[:30]!r}, whose place in the order is "
            "unknown. Write numbers, or times such as 2026-01-31T12:00:00."
        ) from None
    return moment if moment.tzinfo else moment.replace(tzinfo=datetime.UTC)


def _whose(grid: Grid, label: int | None, row: int) -> str:
    return "" if label is None else f" (user {_quoted(grid.entry(row, label))})"


def _quoted(entry: str) -> str:
    return entry if re.fullmatch(r"[-+.\de]+", entry) else repr(entry[:30])
