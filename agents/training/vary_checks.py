"""The checks of `vary` before a run starts, so that no draw can end the run later."""

import contextlib
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from gymnasium.spaces import flatdim

from noma_gym import InputError
from noma_gym.envs.network import simulation_for
from noma_gym.envs.simulation import Simulation
from noma_gym.layout import Layout
from noma_gym.registration import ENTRY_POINT
from noma_gym.settings import IN_DBM, READING_KEYWORDS
from noma_gym.tasks import make_task
from noma_gym.utils import limits
from noma_gym.utils.quantities import is_number
from noma_gym.utils.types import GymEnv, Keywords

from ..scenario.scenario import Scenario
from ..utils.seeds import VALIDATION_START
from ..utils.spelling import argument
from .variation import (
    POINTS,
    SIZES,
    Entry,
    Vary,
    by_keyword,
    by_round,
    drawn,
    extreme_draws,
    largest,
    sizes_to_try,
    values_of,
)

RANDOM_DRAWS = 30  # tried beside the extreme ones, for a user's task that refuses values between the ends


def stored_form(vary: Mapping[str, Any], scenario: Scenario) -> Vary:
    """Return a caller's ranges (tuples) and lists of plain values in the form that JSON can hold."""
    for keywords in vary.get(POINTS, [vary]):
        _check_names(keywords)
    stored = {name: _stored_entry(name, values) for name, values in vary.items()}
    if ranges := [name for name, entry in stored.items() if "between" in entry]:
        scenario = scenario.loaded()
        ends = [{name: values[end] for name, values in vary.items()} for end in (0, -1)]
        at_ends = [_simulation(scenario, keywords).settings for keywords in ends]
        for name in ranges:
            stored[name]["whole"] = all(type(getattr(settings, name, None)) is int for settings in at_ends)
    return stored


def varied_keywords(vary: Mapping[str, Any]) -> list[str]:
    """Name the keywords of a caller's ranges, lists or points."""
    return [name for keywords in vary.get(POINTS, [vary]) for name in keywords]


def check_draws(vary: Vary, scenario: Scenario, is_size_free: bool) -> None:
    """Raise unless one policy suits every draw of `vary`. `is_size_free` says that it runs at any K and N."""
    if not is_size_free and (sizes := [name for name in by_keyword(vary) if name in SIZES]):
        raise InputError(
            f"{sizes[0]} cannot vary, since this policy has one size. Train with "
            f"{argument('policy', 'equivariant')}, which runs at any."
        )
    fixed = _policy_shapes(_simulation(scenario, {}).layout)
    for keywords in _draws_to_try(vary):
        _check_unchanged(fixed, _policy_shapes(_simulation(scenario, keywords).layout), keywords)
    for size in sizes_to_try(vary):
        try:
            _simulation(scenario, size)
        except InputError as error:
            raise InputError(
                f"{argument('vary')} can draw {size}, and a policy of that size is built with the run's own "
                f"other keywords, which do not fit it. Change {argument('keywords')}: {error.__cause__}"
            ) from None


def largest_layout(vary: Vary, scenario: Scenario) -> Layout:
    """Return the layout of the draw with the largest numbers, from which a run takes its defaults.

    A keyword whose values are not all numbers keeps the run's own value if it is listed, or takes its first.
    """
    if POINTS in vary:
        layouts = (_simulation(scenario, point).layout for point in extreme_draws(vary))
        return max(layouts, key=lambda each: each.n_users * each.n_subcarriers)
    settings, others = _simulation(scenario, {}).settings, {}
    for name, entry in vary.items():
        own = getattr(settings, name, ())
        is_listed = isinstance(own, str | float | None) and own in values_of(entry)
        others[name] = own if is_listed else values_of(entry)[0]
    return _simulation(scenario, others | largest(vary)).layout


def check_environments(vary: Vary, scenario: Scenario, n_envs: int) -> None:
    """Raise unless `n_envs` environments of each draw fit in memory, and each draw can begin an episode.

    This is the only check that builds environments, so it comes after the other checks of memory.
    """
    draws = _draws_to_try(vary)
    for keywords in draws + sizes_to_try(vary):
        simulation = _simulation(scenario, keywords)
        limits.check_memory(
            n_envs * simulation.size * simulation.bytes_per_episode,
            f"{argument('vary')} can draw {keywords}, and n_envs={n_envs} such environments",
            f"Draw smaller values, or lower n_envs with {argument('hyper')}.",
        )
    fixed = _space_sizes(scenario.description.env)
    for keywords in draws:
        with _naming_the_draw(keywords):
            env = scenario.with_keywords(**keywords).make_single()
            env.reset(seed=VALIDATION_START)
        if not by_round(vary):
            _check_unchanged(fixed, _space_sizes(env), keywords)


def _check_names(vary: Mapping[str, object]) -> None:
    if read := [name for name in vary if name in ("channels", *READING_KEYWORDS)]:
        raise InputError(
            f"{read[0]} cannot vary, since a run reads its channels once. Join them in one file."
        )
    for watts, dbm in IN_DBM.items():
        if {watts, dbm} <= vary.keys():
            raise InputError(f"{watts} (W) and {dbm} (dBm) are one quantity. Vary one of them.")


def _stored_entry(name: str, values: object) -> Entry:
    if isinstance(values, list) and values:
        return {"among": values}
    if not (isinstance(values, tuple) and len(values) == 2 and all(map(is_number, values))):
        raise InputError(
            f"{argument('vary')} gives {name} as {values!r}, which is no range and no list of values. "
            "Pass (low, high) or [first, second, ...]; on the command line, LOW:HIGH or FIRST,SECOND."
        )
    if not values[0] <= values[1]:
        raise InputError(f"The range of {name} runs from {values[0]} down to {values[1]}. Swap its ends.")
    return {"between": list(values)}


def _draws_to_try(vary: Vary) -> list[Keywords]:
    generator = np.random.default_rng(0)
    return [*extreme_draws(vary), *(drawn(vary, generator) for _ in range(RANDOM_DRAWS))]


def _simulation(scenario: Scenario, keywords: Keywords) -> Simulation:
    """Make the simulation of a draw. Unlike an environment, it holds no large array before its reset."""
    spec, changed = scenario.registration.spec, scenario.with_keywords(**keywords)
    with _naming_the_draw(keywords):
        if spec.entry_point != ENTRY_POINT:  # only the user's entry point knows what the keywords mean
            return changed.make().simulation
        return simulation_for(make_task(spec.kwargs["task"], changed.all_keywords), 1)


@contextlib.contextmanager
def _naming_the_draw(keywords: Keywords) -> Iterator[None]:
    try:
        yield
    except (TypeError, ValueError) as error:
        raise InputError(f"{argument('vary')} can draw {keywords}, which is refused: {error}") from error


def _check_unchanged(fixed: Mapping[str, object], found: Mapping[str, object], keywords: Keywords) -> None:
    if changed := [name for name in fixed if found[name] != fixed[name]]:
        raise InputError(
            f"{argument('vary')} can draw {keywords}, which changes {changed[0]}, and so the shape of "
            f"the policy. Train a policy for each value with {argument('sweep')}."
        )


def _policy_shapes(layout: Layout) -> dict[str, object]:
    return {
        "max_multiplexed": layout.max_multiplexed,
        "n_cells": layout.n_cells,
        "the direction": layout.task.settings.direction,
        "the number of features": layout.n_features,
        "csi_history": layout.n_history,
        "the action": type(layout.action),
    }


def _space_sizes(env: GymEnv) -> dict[str, int]:
    return {
        "the size of the observation": flatdim(env.observation_space),
        "the size of the action": flatdim(env.action_space),
    }
