"""Decides whether each line above a table's values is a title, a comment or the header."""

import statistics

import numpy as np

from ...utils.errors import InputError
from ...utils.types import Array
from . import kinds
from .lines import MISSING, Row, is_comment, is_spoilt_number, not_a_number, number
from .names import AXES, GAINS, PROSE, is_numbered, role_of, stem

LONG = {"user", "subcarrier"}


def find_header(sample: list[Row]) -> tuple[list[str] | None, int]:
    """The columns' names, if a line gives them, and the place in `sample` of the first line of values."""
    start = _first_numbers(sample)
    first = sample[start][1]
    for line, entries in sample[:start]:
        spoilt = (
            entry.lower() in MISSING or is_spoilt_number(entry) for entry in entries[len(entries) > 1 :]
        )
        if len(entries) >= len(first) - 1 and not is_comment(entries) and all(spoilt):
            raise not_a_number(line, len(entries), entries[-1])
    corners = [entries[0] for _, entries in sample[start:] if not is_comment(entries)]
    distinct = len(set(corners)) == len(corners)
    candidates = (_as_names(entries, first, distinct) for _, entries in reversed(sample[:start]))
    header = next(filter(None, candidates), None)
    below = [
        entries
        for _, entries in sample[start + 1 :]
        if len(entries) >= len(first) and not is_comment(entries)
    ]
    if below and _numbers_the_columns(sample[start], below, header):
        return header or first, start + 1
    return header, start


def _first_numbers(sample: list[Row]) -> int:
    """Lines before it hold no numbers, or are comments, or are titles too short to be values."""
    numeric = [
        (index, entries)
        for index, (_, entries) in enumerate(sample)
        if any(number(entry) is not None for entry in entries) and not is_comment(entries)
    ]
    if not numeric:
        line = f"line {sample[-1][0]} reads {sample[-1][1][:4]}" if sample else "it is empty"
        raise InputError(f"no row of numbers was found ({line}). Write plain numbers, without units.")
    usual = statistics.mode(len(entries) for _, entries in reversed(numeric))
    return next(
        index
        for index, entries in numeric
        if (
            not _is_prose(entries)
            and (
                len(entries) >= usual
                or number(entries[0]) is not None
                or stem(entries[0]) in ("", stem(numeric[-1][1][0]))
            )
        )
        or index == numeric[-1][0]
    )


def _is_prose(entries: list[str]) -> bool:
    """A sentence that spaces have cut into entries, such as "Gains in dB"."""
    words = [entry for entry in entries if number(entry) is None]
    return len(words) > 2 and any(word in PROSE for word in words)


def _as_names(entries: list[str], first: list[str], rows_are_named: bool) -> list[str] | None:
    """A name for each column, if this line is a header for values like `first`."""
    names, width = entries, len(first)
    if commented := is_comment(entries):
        names = [entries[0].lstrip("#% "), *entries[1:]]
        spaced = not names[0] and len(entries) > 1
        numbers_rows = len(entries) == width and number(first[0]) in (0, 1)  # "#" names a column of numbers
        names = names[1:] if spaced and not numbers_rows else names
    if _is_prose(names):
        return None
    roles = [role_of(name) for name in names]
    is_long = LONG.issubset(roles)
    stems = [stem(name) for name, role in zip(names, roles, strict=True) if not role and is_numbered(name)]
    if commented and not (len(stems) > len(set(stems)) or (all(roles) and _fits(roles, first)) or is_long):
        return None
    if len(names) == width - 1 > 1 and roles[-1] != "index" and (is_long or len(set(map(stem, names))) == 1):
        return ["", *names] if rows_are_named else names  # R leaves out the corner
    if len(names) == width or is_long or (len(stems) > len(set(stems)) and not commented):
        return names
    # Rows may end early where their last entries are blank, and then the header says what is missing.
    longer = len(names) > max(width, 2) and {*roles} & {*GAINS, *AXES} and all(roles)
    return names if longer and not commented else None


def _fits(roles: list[str | None], first: list[str]) -> bool:
    """Whether a comment of known words is a header: it names more than gains, and the values agree."""
    values = (number(entry) for role, entry in zip(roles, first, strict=False) if role in (*AXES, "index"))
    agrees = all(value is None or kinds.could_number(np.array([value])) for value in values)
    return agrees and not set(roles) <= set(GAINS)


def _numbers_the_columns(row: Row, below: list[list[str]], header: list[str] | None) -> bool:
    """Whether the first line of numbers counts the subcarriers, or gives their frequencies."""
    line, entries = row
    roles = [role_of(name) for name in header or ()]
    if LONG.issubset(roles):
        return False
    values = [number(entry) for entry in entries]
    table = np.array(
        [[np.nan if (v := number(c)) is None else v for c in each[: len(entries)]] for each in below]
    )
    named = {column for column, role in enumerate(roles) if role}
    columns = [column for column, value in enumerate(values) if value is not None and column not in named]
    if not columns:
        return False
    numbers, gains = np.array([values[column] for column in columns]), table[:, columns]
    words = {column: entries[column] for column, value in enumerate(values) if value is None}
    titled = any(role_of(word) and word.lower() not in MISSING - {""} for word in words.values())
    over_numbers = any(kinds.could_number(table[:, column]) for column in words)
    apart = kinds.stand_apart(numbers, gains)

    if kinds.count_up(numbers) and (apart or not header):
        return True
    if (titled or over_numbers) and kinds.rise(numbers):
        if kinds.are_foreign(numbers, gains) or (numbers.tolist() == [0] and not header):
            return True
        if (
            not header
            and (apart or over_numbers)
            and (kinds.rise_evenly(numbers) or kinds.are_whole(numbers))
        ):
            return True
    if header:
        doubtful = kinds.rise_evenly(numbers) and kinds.are_foreign(numbers, gains)
    else:
        under_a_corner = len(numbers) > 2 and not words and kinds.could_number(gains[:, 0])
        doubtful = (
            values == [0]
            or _could_name_columns(numbers, gains)
            or (under_a_corner and _could_name_columns(numbers[1:], gains[:, 1:]))
            or (titled and len(numbers) > 1 and kinds.rise(numbers) and _are_round(numbers))
        )
    if doubtful:
        how = "rises evenly" if kinds.rise_evenly(numbers) else f"reads {entries[:4]}"
        raise InputError(
            f"line {line} {how}, and may name the subcarriers or hold gains. If it names them, put # "
            "before it. If it holds gains, add a header such as sc0, sc1 above it."
        )
    return False


def _could_name_columns(numbers: Array, gains: Array) -> bool:
    if len(numbers) < 2 or len(set(numbers.tolist())) < len(numbers):
        return False
    rising, whole = kinds.rise(numbers), kinds.are_whole(numbers)
    if kinds.are_foreign(numbers, gains):
        return rising or whole
    return rising and (whole or kinds.rise_evenly(numbers)) and kinds.stand_apart(numbers, gains)


def _are_round(numbers: Array) -> bool:
    """Whether rising numbers beside a word such as "user" are regular enough to be names."""
    return kinds.rise_evenly(numbers) or (kinds.could_number(numbers))
