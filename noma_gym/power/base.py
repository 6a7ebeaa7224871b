"""What the simulation asks of a power rule, and the check that it has kept to the limits."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ..settings import Settings
from ..utils.errors import InputError
from ..utils.types import Array, Bools, Floats, Keywords

ROUNDING = 1e-9  # by this share a limit may be passed


class Slot(NamedTuple):
    """What the base station knows when it sets the powers, for a batch of episodes.

    Attributes:
        action: The users (batch, N, M), with K for an empty place; or the agent's requests (batch, K, N).
        gains: A block (batch, slots, K, N) of linear power gains, as they are known.
        now: This slot's place in `gains`.
        weights: The users' weights (batch, K).
        cap: The most power of each subcarrier in W, as (batch, N) or (1, N).
        total_power: The most power of all subcarriers together, in W. In the uplink it is the sum of the
            users' budgets, which a rule reads from `settings.power_budget`.
        noise_power: The noise on one subcarrier, in W.
        bandwidth: The width of one subcarrier, in Hz.
    """

    action: Array
    gains: Floats
    now: int
    weights: Floats
    cap: Floats
    total_power: float
    noise_power: float
    bandwidth: float

    @property
    def gain(self) -> Floats:
        """The known linear power gains (batch, K, N) of this slot."""
        return self.gains[:, self.now]

    @property
    def noise(self) -> Floats:
        """The noise power over the gain (batch, K, N) in W, which is infinite where there is no path."""
        with np.errstate(divide="ignore", over="ignore"):
            return self.noise_power / self.gain

    @property
    def selection(self) -> Bools:
        """A mask (batch, K, N) that is true where the agent has named a user."""
        if self.action.dtype.kind == "f":
            raise InputError("This action requests powers, so it has no selection. Read slot.action instead.")
        rows, _, n_users, n_subcarriers = self.gains.shape
        named = np.zeros((rows, n_users + 1, n_subcarriers), bool)
        np.put_along_axis(named, self.action.swapaxes(1, 2), True, axis=1)
        return named[:, :-1]


class PowerRule(ABC):
    """Sets the powers of a slot.

    Subclass it, and pass the class or its key in `POWER_RULES` as `power_control`.

    Args:
        settings: The environment's keywords.

    Attributes:
        takes_powers: Set it if the rule reads requests for power, and not users. The action is then `Powers`.
        takes_weights: Set it if the agent is to scale the weights. The action is then `UsersAndWeights`.
        needs_pairing: Set it if the rule is wrong unless each user is on at most one subcarrier.
        splits_band: Set it if the powers are for users with equal parts of a subcarrier's band. The link is
            then `SplitBand`.
        own_keywords: The keywords that no other built-in rule reads.
        directions: The values of the keyword `direction` for which the rule has a meaning.
    """

    takes_powers: ClassVar[bool] = False
    takes_weights: ClassVar[bool] = False
    needs_pairing: ClassVar[bool] = False
    splits_band: ClassVar[bool] = False
    own_keywords: ClassVar[tuple[str, ...]] = ()
    directions: ClassVar[tuple[str, ...]] = ("downlink", "uplink")

    def __init__(self, settings: Settings) -> None:
        self.settings = settings

    @classmethod
    def keywords_for_fewer(cls, settings: Settings, places: int) -> Keywords:
        """Return the keywords that must change if `max_multiplexed` is lowered to `places`."""
        return {}

    @abstractmethod
    def powers(self, slot: Slot) -> Floats:
        """Return powers (batch, K, N) in W for the slot's `selection`, within its `cap` and `total_power`.

        In the uplink, each user's powers must also keep within its own budget.
        """

    def checked_powers(self, slot: Slot) -> Floats:
        """Return `powers` (batch, K, N) for a copy of `slot`, or raise `InputError` if they break a limit."""
        shape = slot.gain.shape
        shown = Slot(slot.action.copy(), slot.gain[:, None].copy(), 0, *map(_copied, slot[3:]))
        given = np.asarray(self.powers(shown))
        if given.shape != shape or given.dtype.kind not in "biuf":
            raise self._refusal(
                f"{given.dtype} values of shape {given.shape}", f"real numbers of shape {shape}"
            )
        power = np.array(given, np.float64, order="C")
        for wrong, fault, fix in (
            (~((power >= 0) & (power < np.inf)), "", "finite powers of at least 0 W"),
            ((power > 0) & (not self.takes_powers and ~slot.selection), ", who was not chosen", "0 for it"),
        ):
            for row, user, n in np.argwhere(wrong)[:1]:
                raise self._refusal(
                    f"{power[row, user, n]:g} W on subcarrier {n} for user {user}{fault}", fix
                )
        if self.settings.direction == "uplink":
            self._check_user_budgets(power.sum(2))
        budget, cap = power.sum(1), np.broadcast_to(slot.cap, shape[::2])
        for total in budget.sum(1)[budget.sum(1) > slot.total_power * (1 + ROUNDING)][:1]:
            raise self._refusal(f"{total:.10g} W in all", f"at most total_power, {slot.total_power:g} W")
        for row, n in np.argwhere(budget > cap * (1 + ROUNDING))[:1]:
            raise self._refusal(
                f"{budget[row, n]:.10g} W on subcarrier {n}", f"at most its cap, {cap[row, n]:g} W"
            )
        if (most := (power > 0).sum(1).max()) > self.settings.max_multiplexed:
            raise self._refusal(f"power for {most} users on a subcarrier", "it for at most max_multiplexed")
        return power

    def _check_user_budgets(self, spent: Floats) -> None:
        budgets = self.settings.power_budget[:, 0]
        for row, user in np.argwhere(spent > budgets * (1 + ROUNDING))[:1]:
            raise self._refusal(
                f"{spent[row, user]:.10g} W for user {user}", f"at most its user_power, {budgets[user]:g} W"
            )

    def _refusal(self, what: str, fix: str) -> InputError:
        return InputError(f"The power rule {type(self).__name__} returned {what}. Return {fix}.")


class CompiledRule(PowerRule):
    """A rule whose kernel is feasible by construction. It may find a perfect link's rates on the way."""

    directions: ClassVar[tuple[str, ...]] = ("downlink",)

    @abstractmethod
    def send(self, slot: Slot) -> dict[str, Floats]:
        """Return the slot's `power` (batch, K, N) in W, in a dictionary.

        If they cost nothing more, add `wsr` (batch,) and `rate` (batch, K) in bit/s, for a perfect downlink.
        """

    def powers(self, slot: Slot) -> Floats:
        return self.send(slot)["power"]


def _copied(value: object) -> Any:
    return value.copy() if isinstance(value, np.ndarray) else value
