"""power_control="agent": the action asks for the powers themselves, on a scale in dB."""

import math
import warnings

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..kernels import kernel, over_rows
from ..settings import Settings
from ..utils.errors import InputError
from ..utils.types import Floats
from .base import CompiledRule, Slot
from .records import caps_of

DECADES = 4.0  # for each unit of the action, so [-1, 1] spans 80 dB


class AgentPowers(CompiledRule):
    """The value a asks for total_power * 10 ** (4 (a - 1)), and -1 or less asks for nothing.

    Each subcarrier keeps its M largest requests, the lower index first in a tie, and is scaled down to its
    cap. Then all are scaled down to the total power. Nothing is scaled up, and values over 1 count as 1.
    """

    takes_powers = True

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._places = settings.radio.places

    def send(self, slot: Slot) -> dict[str, Floats]:
        power: Floats = np.zeros(slot.action.shape)
        over_rows(_grant, len(power), power.size // len(power), slot[:], self._places, power)
        return {"power": power}


def action_from_powers(power: ArrayLike, total_power: float) -> Floats:
    """The float32 action that asks for `power` (K, N) in W, or the actions for a batch (..., K, N).

    Feasible powers are granted to about six digits. One of 1e-8 of the total or less becomes 0, with a
    warning.
    """
    power, total_power = (
        checks.array("power", power),
        checks.number("total_power", total_power, 0, above=True),
    )
    if power.ndim < 2:
        raise InputError(f"power has shape {power.shape}. Pass (users, subcarriers), or a batch of those.")
    if power.max(initial=0) > total_power * (1 + 1e-9):
        raise InputError(
            f"power holds {power.max():g} W, more than total_power={total_power:g} W. Pass both in watts."
        )
    action = nearest_action(power, total_power)
    if power[action.reshape(power.shape) == -1].any():
        warnings.warn(
            f"A power is 1e-8 of total_power={total_power:g} W or less, which the action cannot ask for, so "
            "its user is not served there. If that user matters, lower total_power.",
            stacklevel=2,
        )
    return action


def nearest_action(power: Floats, total_power: float) -> Floats:
    """The float32 actions (..., K * N) that come nearest to a power rule's `power` (..., K, N) in W."""
    with np.errstate(divide="ignore"):
        action = np.clip(1 + np.log10(power / total_power) / DECADES, -1, 1)
    return np.asarray(action.reshape(*power.shape[:-2], -1), np.float32)


@kernel
def _grant(start: int, stop: int, values: Slot, places: int, power: Floats) -> None:
    slot = Slot(*values)
    _, n_users, n_subcarriers = power.shape
    users, budget = np.empty((n_subcarriers, places), np.int64), np.empty(n_subcarriers)
    counts, levels = np.empty(n_subcarriers, np.int64), np.empty(places)
    for row in range(start, stop):
        cap, total = caps_of(slot, row), 0.0
        for n in range(n_subcarriers):
            count = 0
            for user in range(n_users):
                level, place = min(slot.action[row, user, n], 1.0), count
                if level > -1.0 and (count < places or level > levels[places - 1]):
                    place, count = min(count, places - 1), min(count + 1, places)
                    while place > 0 and level > levels[place - 1]:
                        users[n, place], levels[place] = users[n, place - 1], levels[place - 1]
                        place -= 1
                    users[n, place], levels[place] = user, level
            counts[n], budget[n] = count, 0.0
            for place in range(count):
                asked = slot.total_power * math.exp(DECADES * math.log(10.0) * (levels[place] - 1.0))
                power[row, users[n, place], n] = asked
                budget[n] += asked
            total += min(budget[n], cap[n])
        for n in range(n_subcarriers):
            for place in range(counts[n]):
                power[row, users[n, place], n] *= min(cap[n] / budget[n], 1.0) * min(
                    slot.total_power / total, 1.0
                )
