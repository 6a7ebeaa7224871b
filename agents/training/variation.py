"""Stores the argument `vary`, and draws the keywords of each training episode from it."""

import itertools
import math
from typing import Any, TypeVar

import numpy as np

from noma_gym import InputError
from noma_gym.utils.quantities import is_number
from noma_gym.utils.types import Keywords

Item = TypeVar("Item")

# The stored form of `vary`. Each keyword has {"among": [values]}, or {"between": [low, high], "whole": bool}.
Entry = dict[str, Any]
Vary = dict[str, Entry]

SIZES = ("n_users", "n_subcarriers")  # a batch has one size, so the episodes of a round share these
MAX_CORNERS = 512  # beyond this many, a random sample of them is tried


def check_stored(vary: Vary) -> None:
    """Raise unless every entry has one of the two stored forms, which an edited file may have lost."""
    for name, entry in vary.items():
        match entry:
            case {"among": [_, *_]}:
                continue
            case {"between": [int() | float() as low, int() | float() as high], "whole": bool()} if (
                low <= high
            ):
                continue
        raise InputError(f"vary has {entry!r} for {name}, which is no range and no list of values.")


def drawn(vary: Vary, generator: np.random.Generator) -> Keywords:
    """Return a value for each keyword, drawn uniformly."""
    keywords = {}
    for name, entry in vary.items():
        if "among" in entry:
            keywords[name] = entry["among"][generator.integers(len(entry["among"]))]
        elif entry["whole"]:
            keywords[name] = int(generator.integers(entry["between"][0], entry["between"][1], endpoint=True))
        else:
            keywords[name] = float(generator.uniform(*entry["between"]))
    return keywords


def largest(vary: Vary) -> Keywords:
    """Return the largest value of each keyword whose values are numbers."""
    return {
        name: max(values_of(entry)) for name, entry in vary.items() if all(map(is_number, values_of(entry)))
    }


def sizes_to_try(vary: Vary) -> list[Keywords]:
    """List the `extreme_draws` of the sizes alone, or nothing if no size varies."""
    sizes = {name: entry for name, entry in vary.items() if name in SIZES}
    return extreme_draws(sizes) if sizes else []


def extreme_draws(vary: Vary) -> list[Keywords]:
    """List the draws that are likeliest to be refused, each as keywords. Every one of them can occur.

    They are the corners, which combine the least and the greatest value of each keyword in every way.
    After those, each value between the ends is tried once, in the first corner.
    """
    ends = [_ends(entry) for entry in vary.values()]
    if math.prod(map(len, ends)) <= MAX_CORNERS:
        corners = [dict(zip(vary, values, strict=True)) for values in itertools.product(*ends)]
    else:
        at_ends = {name: {"among": values} for name, values in zip(vary, ends, strict=True)}
        generator = np.random.default_rng(0)
        corners = [drawn(at_ends, generator) for _ in range(MAX_CORNERS)]
    inner = [corners[0] | {name: value} for name, entry in vary.items() for value in _inner_values(entry)]
    return _distinct(corners + inner)


def values_of(entry: Entry) -> list[Any]:
    """Return the values of a list, or the two ends of a range."""
    return list(entry["among"] if "among" in entry else entry["between"])


def _ends(entry: Entry) -> list[Any]:
    """Return the least and the greatest number of a keyword, and all its values that are not numbers."""
    numbers = sorted(filter(is_number, values_of(entry)))
    return _distinct([*numbers[:1], *numbers[-1:], *itertools.filterfalse(is_number, values_of(entry))])


def _inner_values(entry: Entry) -> list[Any]:
    """Return all values of a list, or a range's second whole number so that odd and even both occur."""
    if "among" in entry:
        return values_of(entry)
    low, high = entry["between"]
    return [low + 1] if entry["whole"] and low < high else []


def _distinct(values: list[Item]) -> list[Item]:
    return list({repr(each): each for each in values}.values())
