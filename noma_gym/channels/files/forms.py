"""The two forms of a table: users by subcarriers, and long, with a line for each gain."""

import math
import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from ... import checks
from ..._types import Array, Ints

ROLES = {
    "slot": "slot timeslot time t snapshot tti step frame",
    "user": "user ue k receiver rx nutzer",
    "subcarrier": "subcarrier sc n carrier frequency freq frequencyhz freqhz tone",
    "linear": "gainlinear lineargain",
    "gain": "gain powergain channelgain channel value g h",
    "db": "gaindb powergaindb channelgaindb db",
    "pathloss_db": "pathlossdb lossdb pldb",
    "real": "real re hreal hre",
    "imag": "imag im imaginary himag him",
    "index": "index id idx row rownames name label no nr unnamed0",
}
ROLE_OF = {word: role for role, words in ROLES.items() for word in words.split()} | {"": "index"}
GAIN_ROLES = ("gain", "linear", "db", "pathloss_db")
AXES = ("slot", "user", "subcarrier")


class Grid(NamedTuple):
    """A table's rows as numbers. A cell of text holds a code, and is listed by its column in `text`."""

    header: list[str] | None
    values: Array
    lines: Ints
    text: dict[int, list[tuple[int, str]]]  # (line, cell)


def column_role(name: str) -> str | None:
    word = re.sub(r"[\W_]", "", name.lower())
    spellings = word, word.removesuffix("s"), re.sub(r"(?<=.)(id|idx|index|number|no)$", "", word)
    return next((ROLE_OF[each] for each in spellings if each in ROLE_OF), None)


def pattern(name: str) -> str:
    """A label without its number: "UE 3" and "UE 12" have the same pattern."""
    return re.sub(r"[-+]?\d+([.,]\d+)?", "0", name.lower())


def is_long(grid: Grid) -> bool:
    """A header names users and subcarriers; or the columns before the last count through every gain."""
    if grid.header and {"user", "subcarrier"} <= set(map(column_role, grid.header)):
        return True
    indices, last = grid.values[:, :-1], grid.values[:, -1]
    if (
        grid.text
        or indices.shape[1] not in (2, 3)
        or len(last) < 2
        or not (_whole(indices) and indices.any())
    ):
        return False
    complete = math.prod(len(np.unique(column)) for column in indices.T) == len(last)
    return bool((indices.real >= 0).all() and (complete or not _whole(last)))


def from_long(grid: Grid, key: str | None) -> tuple[Array, str | None]:
    """The values (slots, users, subcarriers), and their unit if the header states it."""
    header = grid.header or [*AXES, "gain"][-grid.values.shape[1] :]
    roles = [column_role(name) for name in header]
    if key is not None:
        gains = [header.index(checks.choice("key", key, header))]
    elif "real" in roles and "imag" in roles and not set(roles) & set(GAIN_ROLES):
        gains = [roles.index("real"), roles.index("imag")]
    elif len(gains := [index for index, role in enumerate(roles) if role in GAIN_ROLES]) != 1:
        raise ValueError(
            f"of its columns {header}, not just one is named gain. Name it with key= (channel_key)."
        )
    if any(roles.count(axis) not in ((0, 1) if axis == "slot" else (1,)) for axis in AXES):
        raise ValueError(
            f"its columns {header} do not name each axis once. Name them slot, user, subcarrier, gain."
        )
    columns = [roles.index(axis) for axis in AXES if axis in roles]
    for column in (*columns, *gains):
        _check_column(grid, column, may_be_labels=roles[column] == "user")

    labels, places = zip(
        *(np.unique(grid.values[:, each].real, return_inverse=True) for each in columns), strict=True
    )
    names = [header[column] for column in columns]
    order = np.lexsort(places[::-1])
    found = np.stack(places, axis=1)[order]
    if (repeats := np.flatnonzero((found[1:] == found[:-1]).all(1))).size:
        first, second = grid.lines[order[repeats[0] : repeats[0] + 2]]
        raise ValueError(
            f"lines {first} and {second} have the same {', '.join(names)}. Keep one line for each gain."
        )
    shape = tuple(map(len, labels))
    if math.prod(shape) != len(order):
        expected = np.stack(np.unravel_index(np.arange(len(order) + 1), shape), axis=1)
        gap = int(np.append((found != expected[:-1]).any(1), True).argmax())
        absent = ", ".join(
            f"{name} {each[at]:g}" for name, each, at in zip(names, labels, expected[gap], strict=True)
        )
        raise ValueError(
            f"the gain of {absent} is missing, next to line {grid.lines[order[min(gap, len(order) - 1)]]}. "
            "Give a line for each, with 0 or -inf in dB where there is no path."
        )
    values = grid.values[order, gains[0]]
    if len(gains) == 2:
        values = values + 1j * grid.values[order, gains[1]]
    role = roles[gains[0]]
    return values.reshape(shape), role if role in GAIN_ROLES[1:] else None


def from_wide(grid: Grid, axes_given: bool) -> Array:
    """The values (rows, columns), without a row or columns that only number them."""
    grid = _without_number_row(grid)
    header, values = grid.header, grid.values
    roles = [column_role(name) for name in header or ()]
    skip = 0
    while skip < min(len(roles), values.shape[1] - 1) and roles[skip] in ("index", *AXES):
        skip += 1
    if not skip and _first_column_is_index(grid):
        skip = 1
    if "slot" in roles[:skip] and not (axes_given and skip == 1):
        raise ValueError(
            "it has a column of slots. Write several slots in long form: slot, user, subcarrier, gain."
        )
    if header:
        _check_names(header, skip, axes_given)
    for column in range(skip, values.shape[1]):
        _check_column(grid, column, may_be_labels=False)
    if skip == values.shape[1] or not len(values):
        raise ValueError(
            f"line {grid.lines[0] if len(values) else 1} holds labels but no gains. Add the values."
        )
    return values[:, skip:]


def _without_number_row(grid: Grid) -> Grid:
    """Drop a first row that numbers the subcarriers, as pandas writes it, or gives their frequencies."""
    first, rest, line = grid.values[0], grid.values[1:], int(grid.lines[0])
    labels = grid.text.get(0, [])
    corner = labels[0][1] if labels and labels[0][0] == line else None
    numbers = first if corner is None else first[1:]
    if not len(rest) or (grid.header and corner is None and not _counts(numbers)):
        return grid
    if corner is None and len(first) == 1 and first[0] == 0 and not grid.header:
        raise ValueError(
            f"line {line}, '0', may be a header or a gain. Add a header of text above the column."
        )
    is_corner = corner is not None and (
        column_role(corner) in ("index", *AXES) or len(labels) == 1 < len(rest)
    )
    if _counts(numbers) or (is_corner and (column_role(corner or "") or _evenly_spaced(numbers))):
        header = None if corner is None else [corner if column_role(corner) else "", *["0"] * len(numbers)]
        text = {**grid.text, 0: labels[corner is not None :]}
        return Grid(
            header or grid.header, rest, grid.lines[1:], {key: cells for key, cells in text.items() if cells}
        )
    if _evenly_spaced(numbers) and _stands_apart(numbers, rest[:, len(first) - len(numbers) :]):
        raise ValueError(
            f"line {line} rises evenly, like frequencies and unlike the gains. Remove it, or make it text."
        )
    return grid


def _first_column_is_index(grid: Grid) -> bool:
    first, rest = grid.values[:, 0], grid.values[:, 1:]
    if len(grid.text.get(0, ())) == len(first):
        return True
    if not rest.size or 0 in grid.text:
        return False
    if _counts(first):
        return True
    patterns = set(map(pattern, grid.header or ()))
    if len(patterns) == 1 and "0" in patterns.pop():  # every column is named as a subcarrier
        return False
    in_steps = len(first) > 3 and _evenly_spaced(first) and not _evenly_spaced(rest[:, 0])
    if _whole(first) and (first.real >= 0).all() and first.any() and (in_steps or _stands_apart(first, rest)):
        raise ValueError(
            f"its first column, {first[0].real:g} on line {grid.lines[0]}, may number the users or "
            "hold gains. Add a header that names it user, or that names every subcarrier alike: sc0, sc1."
        )
    return False


def _check_names(header: list[str], skip: int, axes_given: bool) -> None:
    """Subcarriers are named alike, so a column that is not is something else, such as a distance."""
    patterns = [pattern(name) for name in header[skip:]]
    usual, count = Counter(patterns).most_common(1)[0] if patterns else ("", 0)
    if "0" in usual and 1 < count < len(patterns):
        odd = next(name for name in header[skip:] if pattern(name) != usual)
        raise ValueError(
            f"the header's column {odd!r} is named unlike the subcarriers. Remove it, or rename it."
        )
    across_users = "0" in usual and column_role(usual.replace("0", "")) == "user" and usual[0] != "k"
    if not axes_given and (across_users or (skip and column_role(header[skip - 1]) == "subcarrier")):
        raise ValueError(
            "its header says that rows are subcarriers and columns are users. "
            "If so, pass axes='subcarriers,users' (channel_axes)."
        )


def _check_column(grid: Grid, column: int, may_be_labels: bool) -> None:
    text = grid.text.get(column, [])
    wrong = [] if may_be_labels and len(text) == len(grid.lines) else text[:1]
    wrong += [(int(line), "NaN") for line in grid.lines[np.isnan(grid.values[:, column])][:1]]
    if wrong:
        raise not_a_number(wrong[0][0], column + 1, wrong[0][1])


def not_a_number(line: int, column: int, cell: str) -> ValueError:
    return ValueError(
        f"line {line}, column {column} holds {cell[:30]!r}, which is no number. "
        "Write a plain number; where there is no path, 0 or -inf in dB."
    )


def _whole(values: Array) -> bool:
    return bool((np.isfinite(values) & (values == np.round(values.real))).all())


def _counts(values: Array) -> bool:
    """Whether the values are 0, 1, 2, ... or 1, 2, 3, ..."""
    return (
        len(values) > 1 and values[0] in (0, 1) and bool((values == values[0] + np.arange(len(values))).all())
    )


def _evenly_spaced(values: Array) -> bool:
    if len(values) < 3 or not np.isfinite(values).all():
        return False
    steps = np.diff(values.real)
    return bool(steps[0] > 0 and np.allclose(steps, steps[0], rtol=1e-6, atol=0))


def _stands_apart(some: Array, others: Array) -> bool:
    """Whether `some` are of another kind than `others`: alone in being whole, or far outside their range."""
    finite = others.real[np.isfinite(others)]
    if not finite.size:
        return False
    far = some.real.max() > finite.max() + 100 * np.ptp(finite) > finite.max()
    opposite = (some.real >= 0).all() and (finite < 0).all()
    return bool(far or opposite or (_whole(some) and len(some) > 2 and not _whole(finite)))
