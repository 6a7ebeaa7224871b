"""Local search over assignments, by exchanges of users."""

from collections.abc import Callable, Iterator

import numpy as np

from noma_gym.actions import Pairing
from noma_gym.layout import Layout
from noma_gym.utils.types import Floats, Ints

from ...agent import Agent
from ..general.promising import RISE, climb_by_estimates
from ..general.trials import Trials
from .assigning import by_gains_in_db

# Every exchange is tried up to this many placed users and this length of the lineup.
MOST_PLACED, LONGEST_LINEUP = 40, 64
SWEEP_TRIALS = 10_000  # the budget of such a search in one slot

# A lineup is the N * M places, and then the users who have none. An exchange is a permutation of it, and a
# neighbourhood lists its exchanges in groups (exchanges, length), of which the best is made.
Neighbourhood = Callable[[Layout], Iterator[Ints]]


class Swap(Agent):
    """Starts from `Hungarian`, and exchanges two users for as long as the task's `slot_value` rises.

    A user may also move to an empty place, or give its place to a user who has none. This is the swap
    matching of Di, Song and Li (2016), with the task's objective in place of the users' preferences.
    The search has a budget of trials, which a large cell spends on the most promising exchanges of users.
    """

    action_type = Pairing
    uses_weights = True

    def decide(self, observations: Floats, deterministic: bool) -> Ints:
        trials = Trials(self.layout, observations)
        return improved(trials, by_gains_in_db(self.layout, trials.noise), user_exchanges)


def user_exchanges(layout: Layout) -> Iterator[Ints]:
    """For each place, list its exchanges with the places of later subcarriers and with the users left out."""
    length, places = max(layout.n_users, layout.n_places), layout.max_multiplexed
    for place in range(layout.n_places):
        yield _exchanges(length, place, np.arange((place // places + 1) * places, length), 1)


def set_exchanges(layout: Layout) -> Iterator[Ints]:
    """For each subcarrier, list the exchanges of all its users with those of each later one."""
    length, places = max(layout.n_users, layout.n_places), layout.max_multiplexed
    for first in range(0, layout.n_places if places > 1 else 0, places):
        yield _exchanges(length, first, np.arange(first + places, layout.n_places, places), places)


def improved(trials: Trials, start: Ints, *neighbourhoods: Neighbourhood) -> Ints:
    """Return users (rows, N * M) that are at least as good as the whole assignments in `start`.

    A small cell is searched through the `neighbourhoods`, and a large one by `climb_by_estimates`.
    """
    layout = trials.layout
    lineups = _lineups(start.reshape(len(start), -1), layout.n_users)
    if min(layout.n_users, layout.n_places) <= MOST_PLACED and lineups.shape[1] <= LONGEST_LINEUP:
        _sweep(trials, lineups, [group for each in neighbourhoods for group in each(layout)])
    else:
        lineups = np.stack([climb_by_estimates(trials, row, each) for row, each in enumerate(lineups)])
    return lineups[:, : layout.n_places]


def _sweep(trials: Trials, lineups: Ints, groups: list[Ints]) -> None:
    """Make the best exchange of each group in `lineups`, until none pays or a row's trials are spent."""
    n_places, rows = trials.layout.n_places, np.arange(len(lineups))
    best, left = trials.values(rows, lineups[:, None, :n_places])[:, 0], np.full(len(rows), SWEEP_TRIALS - 1)
    while rows.size:
        before = best[rows]
        for exchanges in groups:
            current = lineups[rows]
            tried = current[:, exchanges]
            is_tried = (tried != current[:, None]).any(2)  # Exchanging empty places changes nothing.
            is_tried &= (is_tried.sum(1) <= left[rows])[:, None]
            if not is_tried.any():
                continue
            left[rows] -= is_tried.sum(1)
            values, at = np.full(is_tried.shape, -np.inf), rows[is_tried.nonzero()[0]]
            values[is_tried] = trials.values(at, tried[is_tried][:, None, :n_places])[:, 0]
            rose = values.max(1) > best[rows] + RISE * abs(best[rows])
            lineups[rows[rose]], best[rows[rose]] = tried[rose, values[rose].argmax(1)], values[rose].max(1)
        rows = rows[best[rows] > before]


def _exchanges(length: int, first: int, others: Ints, size: int) -> Ints:
    """List the orders that exchange the `size` entries from `first` with those from each of `others`."""
    orders, each = np.tile(np.arange(length), (len(others), 1)), np.arange(len(others))
    for step in range(size):
        orders[each, first + step], orders[each, others + step] = others + step, first + step
    return orders


def _lineups(users: Ints, n_users: int) -> Ints:
    is_out = np.ones((len(users), n_users + 1), bool)
    np.put_along_axis(is_out, users, False, axis=1)
    return np.hstack([users, np.nonzero(is_out[:, :-1])[1].reshape(len(users), -1)])
