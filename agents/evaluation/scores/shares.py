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
    """The columns that compare the score with a ceiling, both per episode and `pooled`."""

    columns: Columns
    pooled: Columns
    episodes_above: int  # the number of episodes in which the score exceeds the ceiling


def shares_of(task: Task, columns: Columns, bound: Floats | None) -> Shares:
    """Compare an agent's `columns` with each episode's `bound`, or with the optimum if that is a ceiling."""
    shares = Shares({}, {}, 0)
    if task.is_slot_optimum_a_ceiling and _score_is_wsr(columns):
        shares = _against(SHARE_OF_OPTIMUM.name, plain_share, columns, columns[OPTIMAL_WSR])
    if bound is None:
        return shares
    own = _against(SHARE_OF_BOUND.name, task.share_of_bound, columns, bound)
    distance = {DISTANCE_FROM_BOUND: bound - columns["score"]}
    return Shares(
        own.columns | distance | shares.columns,
        own.pooled | shares.pooled,
        max(own.episodes_above, shares.episodes_above),
    )


def _score_is_wsr(columns: Columns) -> bool:
    """Tell whether the score is the weighted sum-rate. A custom task may count it in another unit."""
    if OPTIMAL_WSR not in columns:  # results stored by an earlier release lack it
        return False
    return bool(np.allclose(columns["score"], columns[SHARE_OF_OPTIMUM.name] * columns[OPTIMAL_WSR]))


def _against(
    name: str, share: Callable[[Floats, Floats], Floats], columns: Columns, ceiling: Floats
) -> Shares:
    """Compute the shares of `ceiling`. There are none if `share` returns NaN for any episode."""
    scores = [columns[each] for each in ("score", SCORE_WITH_RULE) if each in columns]
    above = int((scores[0] - ceiling > ROUNDING * abs(ceiling).max()).sum())
    own = [share(score, ceiling) for score in scores]
    if np.isnan(own).any():
        return Shares({}, {}, above)
    return Shares(
        _split(name, own), _split(name, [pooled_share(share, each, ceiling) for each in scores]), above
    )


def _split(name: str, shares: list[Floats]) -> Columns:
    """Return the column of the share, and the `LOSSES` if there are two shares.

    The first is the agent's own share. The second is the share that its users get with the task's power rule.
    """
    if len(shares) == 1:
        return {name: shares[0]}
    return {name: shares[0], LOSSES[0].name: shares[1] - shares[0], LOSSES[1].name: 1 - shares[1]}
