"""Decides which columns of a table hold gains and which label them, or says how to settle a doubt."""

import fnmatch
import itertools
import math
import re
from collections import Counter
from typing import NamedTuple

from ... import checks
from ...utils.errors import InputError
from . import kinds
from .advice import KEY, key_advice, key_for
from .grid import Grid
from .lines import MISSING, is_spoilt_number
from .names import AXES, GAINS, are_letters, is_numbered, role_of, stem

# The role of a column that is known only as one of several named alike, and of one full of text.
ALIKE, LABEL = "alike", "label"


class Columns(NamedTuple):
    roles: list[str | None]  # of every column; those of `gains` are "gain"
    gains: list[int]
    imaginary: list[int]  # the other halves of `gains`, if they come in pairs
    unit: str | None  # if the names state one
    across: str | None  # the axis that the names of the gains run over, if it is not subcarriers


def find_columns(grid: Grid, key: str | None) -> Columns:
    names = grid.header or [""] * grid.values.shape[1]
    roles: list[str | None] = _roles_by_name(names) if grid.header else [None] * len(names)
    for column, role in enumerate(roles):
        if role is None and _holds_labels(grid, column):
            roles[column] = LABEL
    picked = None if key is None else _picked(grid, key)
    if grid.header is None:
        _find_unnamed_axes(grid, roles, picked)
    gains, imaginary = (picked, []) if picked else _find_gains(grid, names, roles)

    meanings = {role_of(stem(names[column]) if roles[column] == ALIKE else names[column]) for column in gains}
    meaning = meanings.pop() if len(meanings) == 1 else None
    across = meaning if meaning in AXES[:2] and len(stem(names[gains[0]])) > 1 else None
    for column in (*gains, *imaginary):
        roles[column] = "gain"
    _refuse_unnamed_axes(grid, roles)
    return Columns(roles, gains, imaginary, meaning if meaning in GAINS[1:] else None, across)


def _roles_by_name(names: list[str]) -> list[str | None]:
    roles = [role_of(name) for name in names]
    letters = [column for column, name in enumerate(names) if len(name) == 1 and name.isalpha()]
    rest = {role for column, role in enumerate(roles) if column not in letters}
    lettered = are_letters([names[column] for column in letters]) and rest <= {"index", "user"}
    stems = Counter(stem(name) for name in names if name)
    numbered = {stem(name) for name, role in zip(names, roles, strict=True) if is_numbered(name) and not role}
    for column, name in enumerate(names):
        shared = stems[stem(name)] > 1
        one_of_many = stem(name) in numbered and (shared or role_of(stem(name)))
        if lettered and column in letters:
            roles[column] = None
        elif (roles[column] in GAINS and shared) or (not roles[column] and one_of_many):
            roles[column] = ALIKE
    return roles


def _holds_labels(grid: Grid, column: int) -> bool:
    """Whether a column is text throughout, and not gains that went wrong."""
    if not grid.is_text(column):
        return False
    entries = set(grid.text[column].values())
    at_an_end = column in (0, grid.values.shape[1] - 1)
    if entries == {""}:
        return column == 0 or grid.header is not None
    spoilt = any(map(is_spoilt_number, entries)) or {entry.lower() for entry in entries} <= MISSING
    return not spoilt and (at_an_end or grid.header is not None or len(grid.lines) > 1)


def _picked(grid: Grid, key: str) -> list[int]:
    """The columns that `key` names: "gain", "low,high", "sc*", "column 3" or "columns 2-5"."""
    names, width, key = grid.header or [], grid.values.shape[1], str(key)
    picked: list[int] = []
    for part in [key] if key in names else [each.strip() for each in key.split(",")]:
        found = [column for column, name in enumerate(names) if name == part]
        found = found or [column for column, name in enumerate(names) if fnmatch.fnmatchcase(name, part)]
        if not found and (span := re.fullmatch(r"columns? ?(\d+)(?:-(\d+))?", part)):
            first = checks.whole("the column in key", int(span[1]), 1, width)
            found = list(
                range(first - 1, checks.whole("the column in key", int(span[2] or first), first, width))
            )
        if not found:
            by_name = (
                f"{checks.suggestion(part, names[:30])} Or count" if names else "It has no header, so count"
            )
            raise InputError(
                f"key={key!r} names no column. {by_name} from 1, as in key='column 2' or key='columns 2-5'."
            )
        picked += found
    return list(dict.fromkeys(picked))


def _find_unnamed_axes(grid: Grid, roles: list[str | None], picked: list[int] | None) -> None:
    """Without a header, two or three columns that count through every line are the long form's axes."""
    numeric = [column for column, role in enumerate(roles) if role is None]
    if not numeric or len(grid.lines) < 2 or len(picked or ()) > 1:
        return
    gain = picked[0] if picked else numeric[-1]
    numbers = [column for column in numeric if column < gain]
    if not kinds.could_number(grid.values[:, numbers]):
        return
    labels = [column for column in range(gain) if roles[column] == LABEL and grid.distinct(column) > 1]
    readings = [sorted([*numbers, label]) for label in labels if grid.distinct(label) < len(grid.lines)]
    readings = [each for each in (numbers, *readings) if len(each) in (2, 3)]
    complete = [each for each in readings if math.prod(grid.distinct(c) for c in each) == len(grid.lines)]
    if complete or (readings and not kinds.are_whole(grid.values[:, gain])):
        axes = (complete or readings)[0]
        if grid.values[:, numbers].any() or axes != numbers:  # or they are subcarriers without a path
            for column, axis in zip(axes, AXES[-len(axes) :], strict=True):
                roles[column] = axis
            roles[gain] = "gain"


def _refuse_unnamed_axes(grid: Grid, roles: list[str | None]) -> None:
    """Lines are not users if two other columns count through them."""
    if "user" in roles:
        return
    spare = [
        column
        for column, role in enumerate(roles)
        if role in (None, LABEL, "index", "maybe subcarrier", "maybe slot")
        and 1 < grid.distinct(column) < len(grid.lines)
    ]
    if {"subcarrier", "maybe subcarrier", "slot"} & set(roles) and {"index", LABEL} & set(roles):
        return  # a label stands in for the user
    if "maybe slot" in roles and any(roles[column] in ("index", LABEL) for column in spare):
        return
    for size in (2, 3):
        for some in itertools.combinations(spare[:8], size):
            combinations = grid.distinct(*some)
            if combinations == len(grid.lines) == math.prod(grid.distinct(column) for column in some):
                raise InputError(
                    f"its {' and '.join(map(grid.title, some))} count through the lines, as in the long "
                    "form. Name the columns slot, user, subcarrier and gain in a header."
                )


def _find_gains(grid: Grid, names: list[str], roles: list[str | None]) -> tuple[list[int], list[int]]:
    """The columns of gains, and those of their imaginary parts."""

    def having(*wanted: str | None) -> list[int]:
        return [column for column, role in enumerate(roles) if role in wanted]

    families: dict[str, list[int]] = {}
    for column in having(ALIKE):
        families.setdefault(stem(names[column]), []).append(column)
    for name, family in families.items():
        numbers = [re.findall(r"(?<![-\d.])\d+(?![\d.])", names[column]) for column in family]
        if name and all(len(each) == 1 for each in numbers):  # sc10 comes after sc2, wherever it stands
            family[:] = [
                column for _, column in sorted(zip([int(n) for (n,) in numbers], family, strict=True))
            ]
    parts = {part: having(part) for part in ("real", "imag")}
    for name in list(families):
        if (role := role_of(name)) in parts:
            parts[role] += families.pop(name)
    readings: list[tuple[list[int], list[int]]] = [([column], []) for column in having(*GAINS)]
    if not readings and parts["real"] and len(parts["real"]) == len(parts["imag"]):
        readings = [(parts["real"], parts["imag"])]
    readings = readings or [([column], []) for column in having("maybe gain")]
    if {"user", "subcarrier"} <= set(roles) and len(readings) == 1:
        return readings[0]  # the long form has one gain on a line, so no other column can be one

    unknown = _without_numbering(grid, roles, having(None))
    telling = {name: each for name, each in families.items() if role_of(name) != "other"}
    readings += [(each, []) for each in (telling if telling or readings else families).values()]
    if len(readings) == 1 and not unknown:
        gains = readings[0][0]
        if not stem(names[gains[0]]):  # names that are bare numbers may stand over the users' numbers too
            gains[:] = _checked_unnamed(grid, _without_numbering(grid, roles, gains))
        return readings[0]
    if len(readings) == 1 and roles[readings[0][0][0]] == ALIKE:
        raise InputError(
            f"its {grid.title(unknown[0])} is named unlike the subcarriers, and may or may not be one. "
            + key_advice(grid, [readings[0][0]])
        )
    if len(readings) == 1 and "user" in roles and grid.distinct(roles.index("user")) < len(grid.lines):
        return readings[0]  # the users repeat, and that message tells more
    spare = grid.values[:, unknown]  # beside a column such as rsrp, small whole numbers are ids
    are_ids = having("other") and kinds.could_number(spare) and not kinds.could_be_gains(spare)
    if unknown and not (readings or are_ids) and not {"user", "subcarrier"} <= set(roles):
        alike = not grid.header or len(unknown) == 1 or are_letters([names[column] for column in unknown])
        if alike or kinds.can_only_be_gains(spare):
            return _checked_unnamed(grid, unknown), []
    choices = [gains for gains, _ in readings] + [[column] for column in unknown]
    choices = choices or [[column] for column in having("other")]
    doubtful = [gains[0] for gains in choices]
    if not doubtful:
        raise InputError(f"line {grid.lines[0]} holds labels but no gains. Add the values.")
    raise InputError(
        f"its names do not settle which of these hold gains: {', '.join(map(grid.title, doubtful[:8]))}. "
        + key_advice(grid, choices)
    )


def _without_numbering(grid: Grid, roles: list[str | None], columns: list[int]) -> list[int]:
    """Mark as an index a first or last column that counts 0, 1, 2, ... or 1, 2, 3, ..., and drop it."""
    for column in columns[:1] + columns[1:][-1:]:
        others = [each for each, role in enumerate(roles) if role in (None, ALIKE, *GAINS) and each != column]
        if others and kinds.count_up(values := grid.values[:, column]):
            leads = column == 0 and "user" not in roles
            if leads or kinds.stand_apart(values, grid.values[:, others]):
                roles[column] = "index"
    return [column for column in columns if roles[column] != "index"]


def _checked_unnamed(grid: Grid, columns: list[int]) -> list[int]:
    """Columns that no name vouches for are gains only if they are all of one kind."""
    if len(columns) < 2 or any(column in grid.text for column in columns):
        return columns
    for column, rest in (columns[0], columns[1:]), (columns[-1], columns[:-1]):
        values, others = grid.values[:, column], grid.values[:, rest]
        in_steps = len(values) > 3 and kinds.rise_evenly(values) and not kinds.rise_evenly(others[:, 0])
        suspect = (column == 0 or len(values) > 2) and values.any() and kinds.could_number(values)
        if suspect and (in_steps or kinds.stand_apart(values, others)):
            raise _doubt(grid, column, rest, "may number the users or hold gains")
    evident = [column for column in columns if kinds.paths(grid.values[:, column]).size]
    evident = [column for column in evident if kinds.can_only_be_gains(grid.values[:, column])]
    for column in sorted(set(columns) - set(evident)) if evident else ():
        values = grid.values[:, column]
        rest = (
            evident if len(evident) == len(columns) - 1 else []
        )  # among many kinds, a time passes for gains
        if (values.real >= 0).all() and kinds.are_foreign(values, grid.values[:, evident[0]]):
            raise _doubt(grid, column, rest, "is of another kind than the gains")
    return columns


def _doubt(grid: Grid, column: int, gains: list[int], cause: str) -> InputError:
    example = f", as in key={key_for(grid, gains)!r}" if gains else ", by names or by places counted from 1"
    return InputError(
        f"its {grid.title(column)}, {grid.entry(0, column)} on line {grid.lines[0]}, {cause}. "
        f"{KEY}{example}; or add a header such as user, sc0, sc1."
    )
