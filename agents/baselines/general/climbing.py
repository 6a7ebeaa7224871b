"""The one loop of local search, which every task's moves go through."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from noma_gym.utils.types import Array, Floats, Ints

from .trials import Trials

LEAST_EXACT, EXACT_SHARE = 8, 0.15  # the least number and the share of the moves that pass a screen

# A lineup is a decision, followed by whatever else its moves need. Given the lineups (slots, length) of the
# slots at some rows, a group of moves lists the lineups (slots, moves, length) to try in their place.
Moves = Callable[[Array, Ints], Array]


class Climb(NamedTuple):
    """A local search, which takes each group of moves in turn and makes the best move of it that pays.

    Attributes:
        groups: The groups of moves.
        budget: The most trials in one slot.
        rise: The share of the value that a move must add.
        screen: Cheaper trials. If they are given, only the moves that do best in them are really tried.
    """

    groups: Sequence[Moves]
    budget: float
    rise: float = 1e-6
    screen: Trials | None = None

    def run(self, trials: Trials, lineups: Array) -> tuple[Array, Floats]:
        """Improve `lineups` (rows, length) until no move pays. Returns them, and their values (rows,)."""
        lineups, size, length = lineups.copy(), len(lineups), trials.length
        best = trials.values(np.arange(size), lineups[:, None, :length])[:, 0]
        left, turn = np.full(size, self.budget - 1), 0
        idle = np.zeros(size, np.int64)  # how many groups in a row have had no move that pays
        while (rows := np.flatnonzero(idle < len(self.groups))).size:
            tried = self._screened(rows, self.groups[turn % len(self.groups)](lineups[rows], rows), length)
            idle[rows], turn = idle[rows] + 1, turn + 1
            is_tried = (tried != lineups[rows, None]).any(2)
            is_tried &= (is_tried.sum(1) <= left[rows])[:, None]
            if not is_tried.any():
                continue
            left[rows] -= is_tried.sum(1)
            values, at = np.full(is_tried.shape, -np.inf), rows[is_tried.nonzero()[0]]
            values[is_tried] = trials.values(at, tried[is_tried][:, None, :length])[:, 0]
            rose = values.max(1) > best[rows] + self.rise * abs(np.nan_to_num(best[rows], neginf=0.0))
            lineups[rows[rose]], best[rows[rose]] = tried[rose, values[rose].argmax(1)], values[rose].max(1)
            idle[rows[rose]] = 0
        return lineups, best

    def _screened(self, rows: Ints, tried: Array, length: int) -> Array:
        if self.screen is None or not tried.size:
            return tried
        ranked = np.argsort(-self.screen.values(rows, tried[..., :length]), axis=1, kind="stable")
        passed = ranked[:, : max(LEAST_EXACT, int(EXACT_SHARE * ranked.shape[1]))]
        return np.asarray(tried[np.arange(len(rows))[:, None], passed])
