"""Linear assignment of users to the places of the subcarriers."""

import numpy as np
import scipy  # which loads its optimisers on first use, so that other tasks start without them

from ...utils.types import Floats, Ints


def best_assignment(value: Floats) -> Ints:
    """Give each user at most one place, and fill as many places as possible, for the most total value.

    Args:
        value: The finite value (K, N, M) of each user in each place.

    Returns:
        The users (N, M), with K for an empty place.
    """
    table = value.reshape(len(value), -1)
    order = np.argsort(table.max(1), kind="stable")  # with the neediest first, few are moved again later
    placed, places = scipy.optimize.linear_sum_assignment(table[order], maximize=True)
    users = np.full(value.shape[1:], len(value))
    users.flat[places] = order[placed]
    return users


def best_subcarriers(value: Floats, places: int) -> Ints:
    """Do as `best_assignment` does, for a `value` (K, N) that is the same in all `places` of a subcarrier."""
    return best_assignment(np.repeat(value[:, :, None], places, axis=2))


def log_gains(noise: Floats) -> Floats:
    """Return -ln(`noise`), for the noise power over the gain (..., K, N) in W.

    A pair without a path gets a value so low that an assignment has as few of those as it can.
    """
    return np.where(noise < np.inf, -np.log(noise), -2_000.0 * noise.shape[-2])
