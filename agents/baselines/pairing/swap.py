"""Local search over assignments, by exchanges of users."""

from collections.abc import Callable, Iterator

import numpy as np

from noma_gym.actions import Pairing
from noma_gym.kernels import Floats, Ints
from noma_gym.layout import Layout

from ...agent import Agent
from ..trials import Trials
from .assigning import by_gains_in_db

RISE = 1e-8  # an exchange must add this share of the value, which is more than the solvers' own error

# A lineup is the N * M places, and then the users who have none. An exchange is a permutation of it, and a
# neighbourhood lists its exchanges in groups (exchanges, length), of which the best is made.
Neighbourhood = Callable[[Layout], Iterator[Ints]]


class Swap(Agent):
    """Starts from `Hungarian`, and exchanges two users for as long as the task's `slot_value` rises.

    A user may also move to an empty place, or give its place to a user who has none. This is the swap
    matching of Di, Song and Li (2016), with the task's objective in place of the users' preferences.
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
    """Return users (rows, N * M) that no exchange improves, from the whole assignments in `start`."""
    layout, rows = trials.layout, np.arange(len(start))
    lineup = _lineups(start.reshape(len(start), -1), layout.n_users)
    best = trials.values(rows, lineup[:, None, : layout.n_places])[:, 0]
    while rows.size:
        before = best[rows]
        for exchanges in (group for each in neighbourhoods for group in each(layout) if len(group)):
            tried = lineup[rows][:, exchanges]
            values = trials.values(rows, tried[..., : layout.n_places])
            rose = values.max(1) > best[rows] + RISE * abs(best[rows])
            lineup[rows[rose]], best[rows[rose]] = tried[rose, values[rose].argmax(1)], values[rose].max(1)
        rows = rows[best[rows] > before]
    return lineup[:, : layout.n_places]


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
