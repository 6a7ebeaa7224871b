"""power_control="equal": each user spreads its budget evenly over its subcarriers."""

from ...kernels import kernel
from ...utils.types import Floats
from ..base import Slot
from .base import UplinkRule


class EqualPower(UplinkRule):
    """A user who is named on c subcarriers sends `user_power` / c on each, whatever its weight and gains."""

    def send(self, slot: Slot) -> dict[str, Floats]:
        return self._send_with(_spread, slot)


class UplinkSplitBandPower(EqualPower):
    """The users of a subcarrier get equal parts of its band. None disturbs another, so each spends all."""

    needs_pairing = True
    splits_band = True


@kernel
def _spread(start: int, stop: int, values: Slot, budgets: Floats, power: Floats) -> None:
    users, (_, n_users, n_subcarriers) = Slot(*values).action, power.shape
    for row in range(start, stop):
        for n in range(n_subcarriers):
            for m in range(users.shape[2]):
                if users[row, n, m] < n_users:
                    power[row, users[row, n, m], n] = 1.0
        for user in range(n_users):
            count = 0.0
            for n in range(n_subcarriers):
                count += power[row, user, n]
            each = budgets[user] / max(count, 1.0)
            for n in range(n_subcarriers):
                power[row, user, n] *= each
