"""power_control="mcpc" in the uplink: the powers with the best weighted sum-rate for the agent's users."""

import numpy as np

from ...kernels import kernel
from ...settings import Settings
from ...solvers.uplink.newton import best_shares, new_work, write_power
from ...solvers.uplink.power import check_senders
from ...solvers.uplink.problem import Scaled
from ...utils.errors import InputError
from ...utils.types import Floats
from ..base import Slot
from .base import UplinkRule


class UplinkMcpc(UplinkRule):
    """Exact, as `noma_gym.solvers.uplink_power` is. It assumes a perfect link that decodes by weight."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        check_senders(settings.n_users, settings.n_subcarriers, settings.max_multiplexed)
        if settings.decoding_order != "weight":
            raise InputError(
                f"decoding_order={settings.decoding_order!r} does not work with power_control="
                f"{settings.power_control!r}, whose powers are exact only if the smallest weight is decoded "
                "first. Pass power_control='equal' or 'agent' too, or leave out decoding_order."
            )

    def send(self, slot: Slot) -> dict[str, Floats]:
        return self._send_with(_send, slot, cost=10)


@kernel
def _send(start: int, stop: int, values: Slot, budgets: Floats, power: Floats) -> None:
    slot = Slot(*values)
    n_users, (_, n_subcarriers, places) = budgets.size, slot.action.shape
    work, snr = new_work(n_users, n_subcarriers, places), np.empty((n_users, n_subcarriers))
    bandwidth = np.empty(n_subcarriers)
    for n in range(n_subcarriers):
        bandwidth[n] = slot.bandwidth
    for row in range(start, stop):
        for n in range(n_subcarriers):
            for user in slot.action[row, n]:  # The solver reads no other user's SNR.
                if user < n_users:
                    snr[user, n] = slot.gains[row, slot.now, user, n] / slot.noise_power * budgets[user]
        best_shares(Scaled(snr, slot.weights[row], bandwidth, places), slot.action[row], 0.0, work)
        write_power(work, budgets, power[row])
