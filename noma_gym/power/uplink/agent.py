"""power_control="agent" in the uplink: the action asks for shares of the budgets, on a scale in dB."""

import numpy as np

from ...kernels import kernel
from ...utils.types import Floats
from ..agent import keep_largest, share_asked
from ..base import Slot
from .base import UplinkRule


class UplinkAgentPowers(UplinkRule):
    """The value a asks for that user's user_power * 10 ** (4 (a - 1)), and -1 or less asks for nothing.

    Each subcarrier keeps its M largest values, the lower index first in a tie. Then each user is scaled down
    to its budget. Nothing is scaled up, and values over 1 count as 1.
    """

    takes_powers = True

    def send(self, slot: Slot) -> dict[str, Floats]:
        return self._send_with(_grant, slot, self.settings.radio.places)


@kernel
def _grant(start: int, stop: int, values: Slot, budgets: Floats, power: Floats, places: int) -> None:
    requests, (_, n_users, n_subcarriers) = Slot(*values).action, power.shape
    users, levels = np.empty((n_subcarriers, places), np.int64), np.empty(places)
    for row in range(start, stop):
        for n in range(n_subcarriers):
            for place in range(keep_largest(requests, row, n, users, levels)):
                power[row, users[n, place], n] = share_asked(levels[place])
        for user in range(n_users):
            asked = 0.0
            for n in range(n_subcarriers):
                asked += power[row, user, n]
            for n in range(n_subcarriers):
                power[row, user, n] *= budgets[user] / max(asked, 1.0)
