"""What the uplink's compiled power rules share."""

from collections.abc import Callable

import numpy as np

from ...kernels import over_rows
from ...settings import Settings
from ...utils.types import Floats
from ..base import CompiledRule, Slot


class UplinkRule(CompiledRule):
    """A rule whose kernel keeps each user within its budget.

    Attributes:
        budgets: Each user's budget (K,), in W.
    """

    directions = ("uplink",)

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.budgets = np.full(settings.n_users, settings.user_power)

    def _send_with(
        self, kernel: Callable[..., None], slot: Slot, *arguments: object, cost: int = 1
    ) -> dict[str, Floats]:
        """Let `kernel(start, stop, slot, budgets, power, *arguments)` fill powers that start at zero."""
        rows, _, n_users, n_subcarriers = slot.gains.shape
        power = np.zeros((rows, n_users, n_subcarriers))
        over_rows(kernel, rows, cost * n_users * n_subcarriers, slot[:], self.budgets, power, *arguments)
        return {"power": power}
