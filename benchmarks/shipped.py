"""Check that each shipped policy holds wherever its preset says that it does.

A policy holds where its score is at most `TOLERANCE` further under best-rule's than with its task's default
keywords. The check plays validation episodes at both ends of each range, and at random mixtures of them all.
It also plays corners, where every keyword is at an end of its range at once, and allows `CORNER_TOLERANCE`.
"""

import itertools
import math
import sys
import warnings
from collections.abc import Iterator
from typing import Annotated, Any

import numpy as np
import tyro

from noma_agents.api.curves import validation_scores
from noma_agents.cli.options import help_hint
from noma_agents.factory.shipped import PRETRAINED
from noma_agents.policies.weights import read_weights
from noma_agents.presets import PRESETS
from noma_agents.presets.base import ShippedPolicy
from noma_agents.scenario.scenario import Scenario
from noma_gym.tasks import FairFrame

TOLERANCE = 0.01  # as a share of best-rule's score; in the fair frame, of its geometric-mean rate
CORNER_TOLERANCE = 0.03


def lag(name: str, scenario: Scenario, episodes: int) -> float:
    """Return the share of best-rule's score by which the shipped policy `name` falls short."""
    own, best = validation_scores(scenario, {"own": name, "best": "best-rule"}, episodes).values()
    return (
        -math.expm1(own - best)
        if isinstance(scenario.description.task, FairFrame)
        else (best - own) / abs(best)
    )


def points(policy: ShippedPolicy, mixtures: int) -> Iterator[dict[str, Any]]:
    """Yield the ends of each range alone, and then mixtures in which every keyword is drawn from its own."""
    yield from ({keyword: value} for keyword, values in policy.holds.items() for value in values)
    generator = np.random.default_rng(0)

    def drawn(values: Any) -> Any:
        if isinstance(values, list):
            return values[generator.integers(len(values))]
        low, high = values
        whole = isinstance(low, int) and isinstance(high, int)
        return (
            int(generator.integers(low, high + 1)) if whole else float(f"{generator.uniform(low, high):.3g}")
        )

    for _ in range(mixtures):
        yield {
            keyword: drawn(values)
            for keyword, values in policy.holds.items()
            if isinstance(values, tuple) or generator.random() < 0.5
        }


def corner_points(policy: ShippedPolicy, most: int) -> list[dict[str, Any]]:
    """List the points with every range at one of its ends, or a random sample if there are over `most`."""
    ranges = {keyword: values for keyword, values in policy.holds.items() if isinstance(values, tuple)}
    corners = [dict(zip(ranges, ends, strict=True)) for ends in itertools.product(*ranges.values())]
    return [corners[at] for at in sorted(np.random.default_rng(0).permutation(len(corners))[:most])]


def main(
    files: Annotated[tuple[str, ...], help_hint("NAME ...", "all")] = (),
    episodes: int = 12,
    mixtures: int = 5,
    corners: int = 32,
) -> None:
    """Print each policy's lag at every point, and fail if any is too large.

    Args:
        files: the policies to check, such as MinRate.
        episodes: how many validation episodes each point plays.
        mixtures: how many random points each policy plays.
        corners: how many corners each policy plays at most.
    """
    warnings.filterwarnings("error", ".* has not been shown to hold")
    failures = 0
    for name, policy in (pair for preset in PRESETS for pair in preset.shipped.items()):
        if files and policy.file not in files:
            continue
        config = read_weights(PRETRAINED / f"{policy.file}.npz").config
        trained = Scenario(config["env"], config["keywords"])
        usual = lag(name, trained, episodes)
        print(f"{policy.file}: {usual:+.2%} at the defaults")
        trials = [(point, TOLERANCE) for point in points(policy, mixtures)]
        trials += [(point, CORNER_TOLERANCE) for point in corner_points(policy, corners)]
        for point, tolerance in trials:
            here = lag(name, trained.with_keywords(**point), episodes)
            failures += (fails := here > max(usual, 0.0) + tolerance)
            print(f"  {here:+.2%} at {point}", "FAILS" * fails, flush=True)
    sys.exit(f"{failures} points fail." if failures else 0)


if __name__ == "__main__":
    tyro.cli(main)
