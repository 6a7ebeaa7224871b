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
POINTS = "(points)"  # in place of any keyword, its {"among": [points]} lists keywords that are drawn together

SIZES = ("n_users", "n_subcarriers")  # a batch has one size, so the episodes of a round share these
MAX_CORNERS = 512  # beyond this many, a random sample of them is tried


def check_stored(vary: Vary) -> None:
    """Raise unless every entry has one of the two stored forms, which an edited file may have lost."""
    for name, entry in vary.items():
        match entry:
            case {"among": [*points]} if name == POINTS and not all(
                isinstance(each, dict) for each in points
            ):
                pass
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
    return _flattened(keywords)


def by_round(vary: Vary) -> Vary:
    """Return the entries that can change K or N. They are drawn once for all episodes of a round."""
    return {name: entry for name, entry in vary.items() if not _keywords_of(name, entry).isdisjoint(SIZES)}


def by_episode(vary: Vary) -> Vary:
    """Return the other entries, which are drawn for each episode."""
    return {name: entry for name, entry in vary.items() if name not in by_round(vary)}


def by_keyword(vary: Vary) -> Vary:
    """Return an entry for each keyword, with the values that it takes in any of the points."""
    if POINTS not in vary:
        return vary
    points = vary[POINTS]["among"]
    names = dict.fromkeys(name for point in points for name in point)
    return {name: {"among": [point[name] for point in points if name in point]} for name in names}


def _keywords_of(name: str, entry: Entry) -> set[str]:
    return set(by_keyword({name: entry}))


def _flattened(keywords: Keywords) -> Keywords:
    return dict(keywords.get(POINTS, keywords))


def largest(vary: Vary) -> Keywords:
    """Return the largest value of each keyword whose values are numbers."""
    entries = by_keyword(vary).items()
    return {name: max(values_of(entry)) for name, entry in entries if all(map(is_number, values_of(entry)))}


def sizes_to_try(vary: Vary) -> list[Keywords]:
    """List the `extreme_draws` of the sizes alone, or nothing if no size varies."""
    return extreme_draws(sizes) if (sizes := by_round(vary)) else []


def extreme_draws(vary: Vary) -> list[Keywords]:
    """List the draws that are likeliest to be refused, each as keywords. Every one of them can occur.

    They are the corners, which combine the least and the greatest value of each keyword in every way.
    After those, each value between the ends is tried once, in the first corner.
    """
    if POINTS in vary:
        return _distinct(vary[POINTS]["among"])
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
