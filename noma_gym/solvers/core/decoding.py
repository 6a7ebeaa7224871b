"""The order in which the users of a subcarrier are decoded."""

import numpy as np

from ...kernels import inner_kernel
from ...utils.types import Ints, Records


@inner_kernel
def decoding_order(seats: Records, order: Ints) -> int:
    """List in `order` (M,) the places of one subcarrier's `seats` (M,), the weakest user's first.

    In a tie the lower index comes first. Empty places, users without a path, and users who are named again
    are left out. Returns how many are listed.
    """
    count = 0
    for m in range(seats.size):
        seat = seats[m]
        is_new = seat.noise < np.inf
        for earlier in range(count):
            is_new &= seats[order[earlier]].user != seat.user
        if is_new:
            rank = count
            while rank > 0:
                other = seats[order[rank - 1]]
                if other.noise > seat.noise or (other.noise == seat.noise and other.user < seat.user):
                    break
                order[rank] = order[rank - 1]
                rank -= 1
            order[rank] = m
            count += 1
    return count
