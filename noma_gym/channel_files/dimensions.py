"""Interprets the names that xarray or netCDF gives to the dimensions of an array."""

import re

from .axes import NAME_EACH, NAMES
from .found import Found
from .text.names import AXES, role_of

NO_AXIS_OF_GAINS = re.compile(r"(?<![a-z])(antenna|ant|path|delay|tap)s?(?![a-z])")


def axes_of(dimensions: tuple[str, ...]) -> list[str] | None:
    """The axes that the names settle. A letter settles nothing, since k may count users or subcarriers."""
    names = [name for each in dimensions if len(each) > 1 and (name := _meaning(each)) in NAMES]
    once = names.count("users") == 1 and names.count("subcarriers") <= 1
    return names if once and len(names) == len(dimensions) else None


def dimension_doubt(found: Found, names: list[str]) -> str | None:
    """A warning if an axis is read as something else than its dimension's name says."""
    for dimension, name, length in zip(found.dimensions, names, found.values.shape, strict=False):
        if length > 1 and name in NAMES[:3] and _meaning(dimension) not in ("", name):
            return (
                f"has the dimensions {found.dimensions}, and {dimension!r} is read as {name}. If that is "
                f"right, rename the dimension. {NAME_EACH}"
            )
    return None


def _meaning(dimension: str) -> str:
    """The axis that a name stands for; "other" if it rules out all three, and "" if it is unknown."""
    if NO_AXIS_OF_GAINS.search(dimension.lower()):
        return "other"
    role = (role_of(dimension) or "").removeprefix("maybe ")
    return f"{role}s" if role in AXES else ""
