"""power_control="fixed": equal power on each subcarrier, split in the textbook's fixed shares."""

import numpy as np

from ..kernels import kernel
from ..settings import Settings
from ..solvers.core.decoding import decoding_order
from ..solvers.core.layers import SEAT, capacity
from ..utils.errors import InputError
from ..utils.types import Floats, Keywords
from .base import CompiledRule, Slot
from .records import Outcome, caps_of, report, seat_users, send_with


class FixedShares(CompiledRule):
    """A subcarrier gets total_power / N, or its cap if that is lower, and splits it by `power_shares`.

    The first share goes to the user with the weakest known channel in that slot, as in Ding, Yang, Fan and
    Poor (2014). Fewer than M users take the first shares, scaled up to use the subcarrier's power.
    """

    own_keywords = ("power_shares",)

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        shares, places = settings.power_shares, settings.max_multiplexed
        if len(shares) != places and not (places == 1 and shares == Settings.power_shares):
            raise InputError(
                f"power_shares={shares} has {len(shares)} shares, but max_multiplexed={places}. Pass one "
                "share for each user of a subcarrier, the weakest user's first."
            )
        self._shares = np.zeros((places + 1, places))  # for each number of users
        for count in range(1, places + 1):
            self._shares[count, :count] = _leading_shares(shares, count)

    @classmethod
    def keywords_for_fewer(cls, settings: Settings, places: int) -> Keywords:
        return {"power_shares": _leading_shares(settings.power_shares, places)}

    def send(self, slot: Slot) -> dict[str, Floats]:
        return send_with(_send, slot, self._shares)


def _leading_shares(shares: tuple[float, ...], count: int) -> Floats:
    first = np.array(shares[:count]) if any(shares[:count]) else np.ones(count)
    return np.asarray(first / first.sum())


@kernel
def _send(start: int, stop: int, values: Slot, outcome: Outcome, shares: Floats) -> None:
    slot = Slot(*values)
    seats, order = np.empty(slot.action.shape[1:], dtype=SEAT), np.empty(slot.action.shape[2], np.int64)
    for row in range(start, stop):
        seat_users(seats, slot, row)
        cap, value = caps_of(slot, row), 0.0
        for n in range(cap.size):
            count, heard = decoding_order(seats[n], order), 0.0
            for rank in range(count - 1, -1, -1):
                seat = seats[n, order[rank]]
                seat.power = shares[count, rank] * min(cap[n], slot.total_power / cap.size)
                seat.nats = capacity(seat.power / (seat.noise + heard))
                heard += seat.power
                value += seat.weight * seat.nats
        report(seats, value, slot, row, outcome)
