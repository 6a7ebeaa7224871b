"""Timing as ratios of interleaved samples, so that drift in the machine's speed cancels."""

import math
import statistics
import time
from collections.abc import Callable, Hashable, Mapping
from typing import NamedTuple, TypeVar

Key = TypeVar("Key", bound=Hashable)

SAMPLE_SECONDS = 0.05


class Work(NamedTuple):
    """A call of `run` does `size` of the things that are timed."""

    run: Callable[[], object]
    size: int


def interleaved(works: Mapping[Key, Work], unit: Work, rounds: int) -> tuple[dict[Key, float], float]:
    """Each work's median cost in units, and the unit's median in seconds.

    Every round samples every work once, between two samples of the unit.
    """
    calls, unit_calls = {key: _calls_per_sample(work) for key, work in works.items()}, _calls_per_sample(unit)
    ratios: dict[Key, list[float]] = {key: [] for key in works}
    units = [_sample(unit, unit_calls)]
    for _ in range(rounds):
        for key, work in works.items():
            seconds = _sample(work, calls[key])
            units.append(_sample(unit, unit_calls))
            ratios[key].append(seconds / statistics.mean(units[-2:]))
    return {key: statistics.median(each) for key, each in ratios.items()}, statistics.median(units)


def _calls_per_sample(work: Work) -> int:
    work.run()  # compiles
    return math.ceil(SAMPLE_SECONDS / (_sample(work, 1) * work.size))


def _sample(work: Work, calls: int) -> float:
    began = time.perf_counter()
    for _ in range(calls):
        work.run()
    return (time.perf_counter() - began) / (calls * work.size)
