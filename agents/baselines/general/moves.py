"""The moves of local search, for an action that may put a user on any number of subcarriers.

Each function lists the decisions (rows, moves, length) that one kind of move makes of `decisions`.
"""

import itertools

import numpy as np

from noma_gym.layout import Layout
from noma_gym.utils.types import Floats, Ints

LEVEL_STEPS = np.array([-9, -3, -1, 1, 3, 9])


def replacements(layout: Layout, decisions: Ints, n: int, users: Ints) -> Ints:
    """Put one of the `users` (rows or 1, count), or nobody, into one place of subcarrier n."""
    places, users = layout.task.settings.radio.places, _with_nobody(layout, users)
    place, choice = np.indices((places, users.shape[1])).reshape(2, -1)
    tried = np.repeat(decisions[:, None], len(place), axis=1)
    tried[:, np.arange(len(place)), n * layout.max_multiplexed + place] = users[:, choice]
    return tried


def new_sets(layout: Layout, decisions: Ints, n: int, users: Ints) -> Ints:
    """Give subcarrier n to one or two of the `users` (rows, count) alone, or to nobody. M is at least 2."""
    users, first = _with_nobody(layout, users), n * layout.max_multiplexed
    pairs = np.array([*itertools.combinations(range(users.shape[1]), 2), (-1, -1)])
    tried = np.repeat(decisions[:, None], len(pairs), axis=1)
    tried[..., first : first + layout.max_multiplexed] = layout.n_users
    tried[..., first : first + 2] = users[:, pairs]
    return tried


def swaps(layout: Layout, decisions: Ints, n: int, worth: Floats, most: int | None = None) -> Ints:
    """Swap a user of subcarrier n with one of an earlier subcarrier.

    If there are more such moves than `most`, those are listed that add most to the users' `worth`
    (rows, K + 1, N) on their own.
    """
    places, row = layout.task.settings.radio.places, np.arange(len(decisions))[:, None]
    place, earlier, other = np.indices((places, n, places)).reshape(3, 1, -1)
    here, there = n * layout.max_multiplexed + place, earlier * layout.max_multiplexed + other
    if most is not None:
        one, two = decisions[row, here], decisions[row, there]
        gain = worth[row, two, n] - worth[row, one, n] + worth[row, one, earlier] - worth[row, two, earlier]
        gain[one == two] = -np.inf
        best = np.argsort(-gain, axis=1, kind="stable")[:, :most]
        here, there = here[0, best], there[0, best]
    tried, move = np.repeat(decisions[:, None], here.shape[1], axis=1), np.arange(here.shape[1])
    tried[row, move, here], tried[row, move, there] = decisions[row, there], decisions[row, here]
    return tried


def level_changes(layout: Layout, decisions: Ints, index: int) -> Ints:
    """Raise or lower the level at this `index` of the decision, by each of the `LEVEL_STEPS`."""
    tried = np.repeat(decisions[:, None], len(LEVEL_STEPS), axis=1)
    tried[..., index] = np.clip(tried[..., index] + LEVEL_STEPS, 0, layout.action.decided_choices[index] - 1)
    return tried


def _with_nobody(layout: Layout, users: Ints) -> Ints:
    return np.pad(users, ((0, 0), (0, 1)), constant_values=layout.n_users)
