"""power_control="agent": the action asks for the powers themselves, on a scale in dB."""

import math
import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..kernels import inner_kernel, kernel, over_rows
from ..settings import Settings
from ..utils.errors import InputError
from ..utils.types import Floats, Ints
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


def action_from_powers(
    power: ArrayLike, total_power: float | None = None, *, user_power: ArrayLike | None = None
) -> Floats:
    """Return the float32 action (..., K * N) that asks for given powers with power_control="agent".

    Feasible powers are granted to about six digits. One of 1e-8 of its budget or less becomes 0, with a
    warning.

    Args:
        power: The powers (K, N) in W, or a batch (..., K, N) of them.
        total_power: The downlink's budget, in W.
        user_power: In its place, the uplink's budgets in W, as one value or (K,).
    """
    power = checks.array("power", power)
    if power.ndim < 2:
        raise InputError(f"power has shape {power.shape}. Pass (users, subcarriers), or a batch of those.")
    name, budget = _budget(total_power, user_power, power.shape[-2])
    budget = np.broadcast_to(budget, power.shape)
    if (is_over := power > budget * (1 + 1e-9)).any():
        at = np.where(is_over, power, 0.0).argmax()
        raise InputError(
            f"power holds {power.flat[at]:g} W, more than {name}={budget.flat[at]:g} W. Pass both in watts."
        )
    action = nearest_action(power, budget)
    if (is_lost := (action.reshape(power.shape) == -1) & (power > 0)).any():
        warnings.warn(
            f"A power is 1e-8 of {name}={budget[is_lost][0]:g} W or less, which the action cannot ask for, "
            f"so its user is not served there. If that user matters, lower {name}.",
            stacklevel=2,
        )
    return action


def _budget(total_power: object, user_power: object, n_users: int) -> tuple[str, Any]:
    if (total_power is None) == (user_power is None):
        raise InputError("Pass one budget in W: total_power for the downlink, or user_power for the uplink.")
    if user_power is None:
        return "total_power", checks.number("total_power", total_power, 0, above=True)
    return "user_power", checks.array("user_power", user_power, (), (n_users,), positive=True)[..., None]


def nearest_action(power: Floats, budget: float | Floats) -> Floats:
    """Return the float32 actions (..., K * N) that come nearest to a power rule's `power` (..., K, N).

    Both it and `budget`, which is `Settings.power_budget`, are in W.
    """
    with np.errstate(divide="ignore"):
        action = np.clip(1 + np.log10(power / budget) / DECADES, -1, 1)
    return np.asarray(action.reshape(*power.shape[:-2], -1), np.float32)


@inner_kernel
def keep_largest(requests: Floats, row: int, n: int, users: Ints, levels: Floats) -> int:
    """List the largest of one subcarrier's `requests` (batch, K, N), and return how many ask for anything.

    Their users go into row n of `users` (N, M), and their values into `levels` (M,), the largest first.
    """
    count, places = 0, levels.size
    for user in range(requests.shape[1]):
        level = min(requests[row, user, n], 1.0)
        if level > -1.0 and (count < places or level > levels[places - 1]):
            place, count = min(count, places - 1), min(count + 1, places)
            while place > 0 and level > levels[place - 1]:
                users[n, place], levels[place] = users[n, place - 1], levels[place - 1]
                place -= 1
            users[n, place], levels[place] = user, level
    return count


@inner_kernel
def share_asked(level: float) -> float:
    """Return the share of the budget that a request of this `level` asks for."""
    return math.exp(DECADES * math.log(10.0) * (level - 1.0))


@kernel
def _grant(start: int, stop: int, values: Slot, places: int, power: Floats) -> None:
    slot = Slot(*values)
    n_subcarriers = power.shape[2]
    users, budget = np.empty((n_subcarriers, places), np.int64), np.empty(n_subcarriers)
    counts, levels = np.empty(n_subcarriers, np.int64), np.empty(places)
    for row in range(start, stop):
        cap, total = caps_of(slot, row), 0.0
        for n in range(n_subcarriers):
            count = keep_largest(slot.action, row, n, users, levels)
            counts[n], budget[n] = count, 0.0
            for place in range(count):
                asked = slot.total_power * share_asked(levels[place])
                power[row, users[n, place], n] = asked
                budget[n] += asked
            total += min(budget[n], cap[n])
        for n in range(n_subcarriers):
            for place in range(counts[n]):
                power[row, users[n, place], n] *= min(cap[n] / budget[n], 1.0) * min(
                    slot.total_power / total, 1.0
                )
