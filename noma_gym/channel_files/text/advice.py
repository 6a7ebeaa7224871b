"""Suggests a `key` for a table, but only one that names gains and all of them."""

import fnmatch
import re

from . import kinds
from .grid import Grid
from .names import GAINS, role_of, stem
from .quantities import quantity_of

KEY = "Name the columns of gains with key= (channel_key)"
FITTING = (*GAINS, "maybe gain", "subcarrier", "maybe subcarrier")


def key_advice(grid: Grid, readings: list[list[int]]) -> str:
    """Ask for a key, with an example if just one of the `readings`, each a list of columns, fits gains."""
    names = [grid.header[each[0]] for each in readings] if grid.header else []
    fitting = [each for each in readings if _fits(grid, each)]
    if len(fitting) == 1:
        return f"{KEY}, as in key={key_for(grid, fitting[0])!r}."
    others = [(name, quantity) for name in names if (quantity := quantity_of(name))]
    notes = [f" By its name, {name!r} is {quantity.what}. {quantity.remedy}." for name, quantity in others]
    return f"{KEY}, with commas between them.{notes[0] if notes and not fitting else ''}"


def key_for(grid: Grid, columns: list[int]) -> str:
    """A key that picks just these columns: a name, a pattern, or else their places."""
    names = grid.header or []
    if names:
        name = names[columns[-1]]
        if len(columns) == 1 and name and names.count(name) == 1:
            return name
        pattern = re.sub(r"[-+]?[\d.]+", "*", name)
        matches = [column for column, each in enumerate(names) if fnmatch.fnmatchcase(each, pattern)]
        if matches == sorted(columns) and "," not in pattern:
            return pattern
    chosen = set(columns)
    firsts = sorted(column + 1 for column in chosen if column - 1 not in chosen)
    lasts = sorted(column + 1 for column in chosen if column + 1 not in chosen)
    spans = zip(firsts, lasts, strict=True)
    return ",".join(f"column {a}" if a == b else f"columns {a}-{b}" for a, b in spans)


def _fits(grid: Grid, columns: list[int]) -> bool:
    """Whether the name says gains; or an unknown one has their unit, or numbers them, over fitting values."""
    name = grid.header[columns[0]] if grid.header else ""
    role = role_of(stem(name) if len(columns) > 1 else name) if stem(name) else None
    if quantity_of(name) or role in ("other", "index", "real", "imag"):
        return False
    if role in FITTING or (len(columns) > 1 and not stem(name)):
        return True
    hinted = len(columns) > 1 or re.search(r"gain|path.?loss|db\b", name.lower())
    return bool(hinted) and kinds.could_be_gains(grid.values[:, columns])
