"""Local search in the uplink for any goal, under the environment's own power rule and receiver."""

import numpy as np

from noma_gym.power import EqualPower, UplinkMcpc
from noma_gym.tasks import Task
from noma_gym.tasks.base import Info
from noma_gym.utils.types import Floats, Ints

from ..general.trials import Trials
from .solving import UplinkAgent, searched

MAX_MOVES = 10_000  # K * N * M; a decision then takes seconds
RISE = 1e-6  # a move must add this share of the value's size
LEAST_EXACT, EXACT_SHARE = 8, 0.15  # the least number and the share of moves that get exact powers
WIDE_BAND, WIDE_SWAPS = 32, 16  # with more subcarriers than the first, each tries only so many swaps


class UplinkRefine(UplinkAgent):
    """Improves the sets of `uplink_search` by local search on `value`.

    It starts once with M users and once with one user on each subcarrier, and keeps the better result. A move
    puts another user or nobody into one place, or swaps the users of two places. Each move is evaluated with
    the environment's own power rule, decoding order and residual. Exact powers take long, so only the moves
    that do best with equal powers get them. In a wide band, each subcarrier tries only its most promising
    swaps, so that the trials of one pass over the band are proportional to K * N * M.
    """

    @classmethod
    def refusal(cls, task: Task) -> str | None:
        settings = task.settings
        moves = settings.n_users * settings.n_subcarriers * settings.radio.places
        if (reason := super().refusal(task)) or moves <= MAX_MOVES:
            return reason
        return (
            f"tries every user in every place, and n_users * n_subcarriers * max_multiplexed is {moves:,}, "
            f"over its limit of {MAX_MOVES:,}. Lower one of them, or use uplink-search."
        )

    def value(self, info: Info, features: Floats) -> Floats:
        """Return what each tried outcome is worth (rows,). The arguments are as in `Task.slot_value`."""
        return self.layout.task.slot_value(info, features)

    def decide(self, observations: Floats, deterministic: bool) -> Ints:
        layout, places = self.layout, self.settings.radio.places
        trials, rough = Trials(layout, observations, self.value), None
        if type(trials.rule) is UplinkMcpc:
            rough = Trials(layout, observations, self.value, EqualPower(self.settings))
        starts = [searched(layout, observations, count) for count in sorted({1, places})]
        ends, values = zip(*(_hill_climb(trials, rough, each) for each in starts), strict=True)
        return np.stack(ends)[np.argmax(values, axis=0), np.arange(len(observations))]


def _hill_climb(trials: Trials, rough: Trials | None, users: Ints) -> tuple[Ints, Floats]:
    """Change `users` (rows, N, M) until no move pays, and return them with their values (rows,).

    If there are `rough` trials, only the moves that do best in them are evaluated exactly.
    """
    layout, (size, n_subcarriers, _) = trials.layout, users.shape
    settings = layout.task.settings
    places, alone = settings.radio.places, np.log1p(settings.equal_power / trials.noise)
    worth = np.pad(trials.weights[:, :, None] * alone, ((0, 0), (0, 1), (0, 0)))
    best = trials.values(np.arange(size), users[:, None])[:, 0]
    idle, n = np.zeros(size, np.int64), 0  # how many subcarriers in a row have had no move that pays
    while (rows := np.flatnonzero(idle < n_subcarriers)).size:
        swaps: Ints = np.indices((places, n, places)).reshape(3, 1, -1)
        if n_subcarriers > WIDE_BAND:
            swaps = _most_promising(swaps, users[rows], n, worth[rows])
        tried = _moves(users[rows], n, places, layout.n_users, swaps)
        if rough:
            ranked = np.argsort(-rough.values(rows, tried), axis=1, kind="stable")
            shortlist = ranked[:, : max(LEAST_EXACT, int(EXACT_SHARE * ranked.shape[1]))]
            tried = tried[np.arange(len(rows))[:, None], shortlist]
        values = trials.values(rows, tried)
        rose = values.max(1) > best[rows] + RISE * abs(best[rows])
        users[rows[rose]], best[rows[rose]] = tried[rose, values[rose].argmax(1)], values[rose].max(1)
        idle[rows] = np.where(rose, 0, idle[rows] + 1)
        n = (n + 1) % n_subcarriers
    return users, best


def _most_promising(swaps: Ints, users: Ints, n: int, worth: Floats) -> Ints:
    """Return for each row the `swaps` that add most to the users' `worth` (rows, K + 1, N) on their own."""
    (place, earlier, other), row = swaps, np.arange(len(users))[:, None]
    here, there = users[row, n, place], users[row, earlier, other]
    gain = worth[row, there, n] - worth[row, here, n] + worth[row, here, earlier] - worth[row, there, earlier]
    gain[here == there] = -np.inf
    return swaps[:, 0, np.argsort(-gain, axis=1, kind="stable")[:, :WIDE_SWAPS]]


def _moves(users: Ints, n: int, places: int, n_users: int, swaps: Ints) -> Ints:
    """List the sets (rows, moves, N, M) that differ from `users` (rows, N, M) by a move on subcarrier n.

    `swaps` (3, rows or 1, count) holds a place of subcarrier n, an earlier subcarrier, and one of its places.
    """
    place, user = np.indices((places, n_users + 1)).reshape(2, -1)
    replaced = np.repeat(users[:, None], len(place), axis=1)
    replaced[:, np.arange(len(place)), n, place] = user
    (place, earlier, other), row, each = swaps, np.arange(len(users))[:, None], np.arange(swaps.shape[2])
    swapped = np.repeat(users[:, None], len(each), axis=1)
    swapped[row, each, n, place] = users[row, earlier, other]
    swapped[row, each, earlier, other] = users[row, n, place]
    return np.concatenate([replaced, swapped], axis=1)
