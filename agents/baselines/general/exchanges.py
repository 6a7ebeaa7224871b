"""The moves of local search under pairing, which exchange users and so keep an assignment whole."""

import functools
from collections.abc import Callable, Iterator

import numpy as np

from noma_gym.layout import Layout
from noma_gym.utils.types import Ints

from .climbing import Climb
from .promising import RISE, climb_by_estimates
from .trials import Trials

# Every exchange is tried up to this many placed users and this length of the lineup.
MOST_PLACED, LONGEST_LINEUP = 40, 64
SWEEP_TRIALS = 10_000  # the budget of such a search in one slot

# A lineup is the N * M places, and then the users who have none. An exchange is a permutation of it, and a
# neighbourhood lists its exchanges in groups (exchanges, length), of which the best is made.
Neighbourhood = Callable[[Layout], Iterator[Ints]]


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
        groups = [functools.partial(_reordered, group) for each in neighbourhoods for group in each(layout)]
        lineups, _ = Climb(groups, SWEEP_TRIALS, RISE).run(trials, lineups)
    else:
        lineups = np.stack([climb_by_estimates(trials, row, each) for row, each in enumerate(lineups)])
    return lineups[:, : layout.n_places]


def _reordered(orders: Ints, lineups: Ints, rows: Ints) -> Ints:
    return lineups[:, orders]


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
