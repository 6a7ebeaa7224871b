"""Checks whether the points of a sweep share their random draws."""

import numpy as np

from ...scenario.points import Point, distinct
from ...scenario.scenario import Scenario
from ...utils.seeds import VALIDATION_START


def pairing_note(points: list[Point], scenarios: list[Scenario]) -> str | None:
    """Say which swept keywords change the draws of a seed; None if all points share them."""
    draws = [_draws(scenario) for scenario in scenarios] if len(points) > 1 else []
    if len(set(draws)) <= 1:
        return None

    def others(keyword: str) -> list[str]:
        return [repr(point | {keyword: None}) for point in points]

    def is_isolated(keyword: str) -> bool:
        """Tell whether its effect can be isolated: it is constant, or some points differ only in it."""
        return len(set(others(keyword))) < len(points) or len(distinct(points, [keyword])) == 1

    def is_harmless(keyword: str) -> bool:
        rest = others(keyword)
        return is_isolated(keyword) and len(set(zip(rest, draws, strict=True))) == len(set(rest))

    keywords = [keyword for keyword in points[0] if not is_harmless(keyword)] or list(points[0])
    which = (
        f"Points that differ in {' or '.join(keywords)}"
        if len(keywords) == 1 or all(map(is_isolated, keywords))
        else "Some of the points"
    )
    return (
        f"{which} are not paired: a seed gives them other fading, weights or arrivals, so part of the change "
        "between them is luck. At each point the agents are paired."
    )


def _draws(scenario: Scenario) -> str:
    """Fingerprint how a scenario advances its generators. Equal fingerprints mean equal draws from a seed."""
    simulation = scenario.make().simulation
    settings, task, channel = simulation.settings, simulation.task, simulation.channel
    generators = [np.random.default_rng(VALIDATION_START + cell) for cell in range(simulation.size)]
    channel.begin(generators)
    task.begin(len(generators))
    at_start = [each.bit_generator.state for each in generators]
    channel.gains(generators, 0, 1)
    task.draw(generators, 1)
    after_a_slot = [each.bit_generator.state for each in generators]
    # Slots are drawn in blocks, and the length of the episode decides where the last block ends.
    slots = None if after_a_slot == at_start else settings.episode_slots
    return repr((at_start, after_a_slot, slots))
