"""How near an agent comes to the task's ceiling, and what it loses to its own powers."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from noma_gym.tasks import Task
from noma_gym.utils.types import Floats

from ..run.episodes import OPTIMAL_WSR, Columns
from .metrics import DISTANCE_FROM_BOUND, LOSSES, SCORE_WITH_RULE, SHARE_OF_BOUND, SHARE_OF_OPTIMUM
from .pooling import plain_share, pooled_share

ROUNDING = 1e-6  # by this share of its size, a score may pass a bound


class Shares(NamedTuple):
    """The columns that follow from a ceiling, each episode's own and `pooled`, and any fault in them."""

    columns: Columns
    pooled: Columns
    episodes_above: int  # in which the score passes the ceiling


def shares_of(task: Task, played: Columns, bound: Floats | None) -> Shares:
    """Compare the `played` columns with each episode's `bound`, or with the optimum if that is a ceiling."""
    shares = Shares({}, {}, 0)
    if task.is_slot_optimum_a_ceiling and _score_is_wsr(played):
        shares = _against(SHARE_OF_OPTIMUM.name, plain_share, played, played[OPTIMAL_WSR])
    if bound is None:
        return shares
    own = _against(SHARE_OF_BOUND.name, task.share_of_bound, played, bound)
    distance = {DISTANCE_FROM_BOUND: bound - played["score"]}
    return Shares(
        own.columns | distance | shares.columns,
        own.pooled | shares.pooled,
        max(own.episodes_above, shares.episodes_above),
    )


def _score_is_wsr(played: Columns) -> bool:
    """A task of a user's own may have the optimum as its ceiling, and yet count its score in another unit."""
    if OPTIMAL_WSR not in played:  # as in what an earlier release played
        return False
    return bool(np.allclose(played["score"], played[SHARE_OF_OPTIMUM.name] * played[OPTIMAL_WSR]))


def _against(
    name: str, share: Callable[[Floats, Floats], Floats], played: Columns, ceiling: Floats
) -> Shares:
    """There is no share if the task says by NaN that it has no meaning in some episode."""
    scores = [played[each] for each in ("score", SCORE_WITH_RULE) if each in played]
    above = int((scores[0] - ceiling > ROUNDING * abs(ceiling).max()).sum())
    own = [share(score, ceiling) for score in scores]
    if np.isnan(own).any():
        return Shares({}, {}, above)
    return Shares(
        _split(name, own), _split(name, [pooled_share(share, each, ceiling) for each in scores]), above
    )


def _split(name: str, shares: list[Floats]) -> Columns:
    """The first share is the agent's own, and the second, if any, that of its users with the task's rule."""
    if len(shares) == 1:
        return {name: shares[0]}
    return {name: shares[0], LOSSES[0].name: shares[1] - shares[0], LOSSES[1].name: 1 - shares[1]}
