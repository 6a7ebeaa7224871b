"""The points of a sweep. They are given as a grid of values, or as a list."""

import itertools
from collections.abc import Iterable
from typing import Any

Point = dict[str, Any]  # a value for each swept keyword
Sweep = dict[str, list[Any]] | list[Point]  # every combination of these values, or just these points

MAX_POINTS = 10_000


def points_of(sweep: Sweep) -> list[Point]:
    """List the points. Without a sweep there is one, which is empty."""
    if isinstance(sweep, list):
        return sweep
    return [dict(zip(sweep, values, strict=True)) for values in itertools.product(*sweep.values())]


def swept_keywords(sweep: Sweep) -> list[str]:
    """Name the keywords that any point sets, in order."""
    return list(values_of(sweep) if isinstance(sweep, list) else sweep)


def values_of(points: Iterable[Point]) -> dict[str, list[Any]]:
    """List the distinct values of each keyword."""
    values: dict[str, dict[str, Any]] = {}
    for keyword, value in itertools.chain.from_iterable(point.items() for point in points):
        values.setdefault(keyword, {})[repr(value)] = value
    return {keyword: list(each.values()) for keyword, each in values.items()}


def sweep_of(points: Iterable[Point]) -> Sweep:
    """Return the grid that gives exactly these points, or their list if there is none."""
    listed = distinct(points)
    grid = values_of(listed)
    combinations = itertools.islice(itertools.product(*grid.values()), len(listed) + 1)
    return grid if [dict(zip(grid, each, strict=True)) for each in combinations] == listed else listed


def distinct(points: Iterable[Point], keywords: Iterable[str] | None = None) -> list[Point]:
    """List the points without repeats. With `keywords`, only that part of each point is kept."""
    names = None if keywords is None else list(keywords)
    parts = (point if names is None else {name: point[name] for name in names} for point in points)
    return list({repr(part): part for part in parts}.values())
