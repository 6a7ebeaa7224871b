"""`vary`: keywords that are drawn afresh for each training episode."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from noma_gym import InputError
from noma_gym.settings import IN_DBM, READING_KEYWORDS
from noma_gym.utils.quantities import is_number

from ..environments.scenario import Scenario
from ..utils.spelling import argument

# As it is stored. Each keyword has {"among": [values]}, or {"between": [low, high], "whole": bool}.
Vary = dict[str, dict[str, Any]]

SIZES = ("n_users", "n_subcarriers")  # a batch has one size, so the episodes of a round share these
TRIED_DRAWS = 30  # before a run starts, to find values that do not go together


def stored_form(vary: Mapping[str, Any], scenario: Scenario) -> Vary:
    """Return a caller's ranges (tuples) and lists of plain values in the form that JSON can hold."""
    stored: Vary = {}
    for name, values in vary.items():
        if isinstance(values, list) and values:
            stored[name] = {"among": values}
        elif isinstance(values, tuple) and len(values) == 2 and all(map(is_number, values)):
            if not values[0] <= values[1]:
                raise InputError(
                    f"The range of {name} runs from {values[0]} down to {values[1]}. Swap its ends."
                )
            at_ends = [scenario.with_keywords(**{name: end}).make().settings for end in values]
            is_whole = all(type(getattr(settings, name, None)) is int for settings in at_ends)
            stored[name] = {"between": list(values), "whole": is_whole}
        else:
            raise InputError(
                f"{argument('vary')} gives {name} as {values!r}, which is no range and no list of values. "
                "Pass (low, high) or [first, second, ...]; on the command line, LOW:HIGH or FIRST,SECOND."
            )
    return stored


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
    return {name: max(_values(law)) for name, law in vary.items() if all(map(is_number, _values(law)))}


def sizes_to_try(vary: Vary) -> list[dict[str, Any]]:
    """List the least and the greatest value of each size that varies, each as keywords."""
    return [{name: end(_values(vary[name]))} for name in SIZES if name in vary for end in (min, max)]


def check_draws(vary: Vary, scenario: Scenario, is_size_free: bool) -> None:
    """Raise unless one policy can play what `vary` draws. If `is_size_free`, it runs at any K and N."""
    if read := [name for name in vary if name in ("channels", *READING_KEYWORDS)]:
        raise InputError(
            f"{read[0]} cannot vary, since a run reads its channels once. Join them in one file."
        )
    for watts, dbm in IN_DBM.items():
        if {watts, dbm} <= vary.keys():
            raise InputError(f"{watts} (W) and {dbm} (dBm) are one quantity. Vary one of them.")
    if not is_size_free and (sizes := [name for name in vary if name in SIZES]):
        raise InputError(
            f"{sizes[0]} cannot vary, since this policy has one size. Train with "
            f"{argument('policy', 'equivariant')}, which runs at any."
        )
    generator = np.random.default_rng(0)
    alone = [{name: value} for name, law in vary.items() for value in _values(law)]
    fixed = _shapes(scenario)
    for keywords in (*alone, largest(vary), *(drawn(vary, generator) for _ in range(TRIED_DRAWS))):
        try:
            shapes = _shapes(scenario.with_keywords(**keywords))
        except InputError as error:
            raise InputError(f"{argument('vary')} can draw {keywords}, which is refused: {error}") from None
        if changed := [name for name in fixed if shapes[name] != fixed[name]]:
            raise InputError(
                f"{argument('vary')} can draw {keywords}, which changes {changed[0]}, and so the shape of "
                f"the policy. Train a policy for each value with {argument('sweep')}."
            )


def _values(law: dict[str, Any]) -> list[Any]:
    return list(law["among"] if "among" in law else law["between"])


def _shapes(scenario: Scenario) -> dict[str, Any]:
    layout = scenario.make().layout
    return {
        "max_multiplexed": layout.max_multiplexed,
        "n_cells": layout.n_cells,
        "the direction": layout.task.settings.direction,
        "the number of features": layout.n_features,
        "the action": type(layout.action),
    }
