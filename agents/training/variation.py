"""`vary`: the form in which it is stored, and the keywords that it draws for each training episode."""

import itertools
import math
from typing import Any

import numpy as np

from noma_gym import InputError
from noma_gym.utils.quantities import is_number

# As it is stored. Each keyword has {"among": [values]}, or {"between": [low, high], "whole": bool}.
Vary = dict[str, dict[str, Any]]

SIZES = ("n_users", "n_subcarriers")  # a batch has one size, so the episodes of a round share these
MAX_CORNERS = 512  # beyond this many, a random sample of them is tried


def check_stored(vary: Vary) -> None:
    """Raise unless every entry has one of the two stored forms, which an edited file may have lost."""
    for name, law in vary.items():
        match law:
            case {"among": [_, *_]}:
                continue
            case {"between": [int() | float() as low, int() | float() as high], "whole": bool()} if (
                low <= high
            ):
                continue
        raise InputError(f"vary has {law!r} for {name}, which is no range and no list of values.")


def drawn(vary: Vary, generator: np.random.Generator) -> dict[str, Any]:
    """Return a value for each keyword, drawn uniformly."""
    keywords = {}
    for name, law in vary.items():
        if "among" in law:
            keywords[name] = law["among"][generator.integers(len(law["among"]))]
        elif law["whole"]:
            keywords[name] = int(generator.integers(law["between"][0], law["between"][1], endpoint=True))
        else:
            keywords[name] = float(generator.uniform(*law["between"]))
    return keywords


def largest(vary: Vary) -> dict[str, Any]:
    """Return the largest value of each keyword whose values are numbers."""
    return {name: max(values_of(law)) for name, law in vary.items() if all(map(is_number, values_of(law)))}


def sizes_to_try(vary: Vary) -> list[dict[str, Any]]:
    """List the `extreme_draws` of the sizes alone, or nothing if no size varies."""
    sizes = {name: law for name, law in vary.items() if name in SIZES}
    return extreme_draws(sizes) if sizes else []


def extreme_draws(vary: Vary) -> list[dict[str, Any]]:
    """List the draws that are likeliest to be refused, each as keywords. Every one of them can occur.

    They are the corners, which combine the least and the greatest value of each keyword in every way.
    After those, each value between the ends is tried once, in the first corner.
    """
    ends = [_ends(law) for law in vary.values()]
    if math.prod(map(len, ends)) <= MAX_CORNERS:
        corners = [dict(zip(vary, values, strict=True)) for values in itertools.product(*ends)]
    else:
        at_ends = {name: {"among": values} for name, values in zip(vary, ends, strict=True)}
        generator = np.random.default_rng(0)
        corners = [drawn(at_ends, generator) for _ in range(MAX_CORNERS)]
    inner = [corners[0] | {name: value} for name, law in vary.items() for value in _inner_values(law)]
    return _distinct(corners + inner)


def values_of(law: dict[str, Any]) -> list[Any]:
    """Return the values of a list, or the two ends of a range."""
    return list(law["among"] if "among" in law else law["between"])


def _ends(law: dict[str, Any]) -> list[Any]:
    """The least and the greatest number of a keyword, and all its values that are not numbers."""
    numbers = sorted(filter(is_number, values_of(law)))
    return _distinct([*numbers[:1], *numbers[-1:], *itertools.filterfalse(is_number, values_of(law))])


def _inner_values(law: dict[str, Any]) -> list[Any]:
    """All values of a list; or a range's second whole number, so that both an odd and an even one occur."""
    if "among" in law:
        return values_of(law)
    low, high = law["between"]
    return [low + 1] if law["whole"] and low < high else []


def _distinct(values: list[Any]) -> list[Any]:
    return list({repr(each): each for each in values}.values())
