"""Continuous actions."""

from typing import Any

import gymnasium
import numpy as np

from ..actions.caps import LEVELS_DB, UNCAPPED
from ..layout import Layout, numeric_action
from ..utils.errors import InputError
from ..utils.types import Array, GymEnv, Ints
from .plain import plain_env


class ScoreAction(gymnasium.ActionWrapper[Any, Any, Any], gymnasium.utils.RecordConstructorArgs):
    """The action is a flat `Box` in [-1, 1], read as (K, N): each subcarrier takes its top M users.

    Ties go to the lower index. Only the order matters, so finite scores outside the box are taken too.
    With `pairing`, the action is the assignment with the best total score.
    In a network each cell has N more values, for which [-1, 1] is cut into the six levels.

    Args:
        env: One environment from `gymnasium.make`, with the usual action of one cell or of a network.
    """

    def __init__(self, env: GymEnv) -> None:
        gymnasium.utils.RecordConstructorArgs.__init__(self)
        gymnasium.ActionWrapper.__init__(self, env)
        self.layout = plain_env(env, self, "action_space", networks=True).layout
        self.action_space = score_space(self.layout)

    def action(self, action: Array) -> Ints:
        """Return the plain action for the scores in `action`, which has the shape of this wrapper's space."""
        shape = self.action_space.shape or ()
        scores = numeric_action(action, shape, "one score for each user and subcarrier, flattened")
        if not np.isfinite(scores).all():
            index = int(np.isfinite(scores).argmin())
            raise InputError(
                f"action[{index}] is {scores[index]}, which has no rank. Pass scores in [-1, 1]."
            )
        return top_users(self.layout, scores)


def score_space(layout: Layout, cells: int | None = None) -> gymnasium.spaces.Box:
    """Return the space of the scores for all of the layout's cells, or for so many `cells`."""
    size = (layout.n_users + (layout.n_cells > 1)) * layout.n_subcarriers
    return gymnasium.spaces.Box(-1.0, 1.0, ((cells or layout.n_cells) * size,), np.float32)


def top_users(layout: Layout, scores: Array) -> Ints:
    """Return plain actions (..., N * M) for `scores` (..., K * N); in a network, for any number of cells."""
    if layout.n_cells > 1:
        rows = scores.reshape(-1, layout.n_users + 1, layout.n_subcarriers)
        levels = np.minimum((rows[:, -1].clip(-1, 1) + 1) / 2 * len(LEVELS_DB), UNCAPPED).astype(np.int64)
        users = top_users(layout.cell, rows[:, :-1].reshape(len(rows), -1))
        return np.hstack([users, levels]).reshape(*scores.shape[:-1], -1)
    table = scores.reshape(-1, layout.n_users, layout.n_subcarriers).astype(np.float64)
    return layout.action.top_users(table).reshape(*scores.shape[:-1], -1)
