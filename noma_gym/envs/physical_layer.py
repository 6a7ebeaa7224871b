"""The way from a slot's users to its outcome: the power rule, and then the link."""

from ..power import CompiledRule, PowerRule, Slot, rule_of
from ..settings import Settings
from ..tasks import Task
from ..tasks.base import Info
from ..utils.types import Array, Floats


class PhysicalLayer:
    """A power rule and a link, through which the step, the searches and `Agent` all serve their users.

    `plan` gathers what the base station knows, `send` sets the powers, and `receive` finds the rates.

    Args:
        task: The task, which gives the link.
        settings: The keywords that give the limits and name the power rule.
        rule: A power rule to use in place of that one.
    """

    assumes_reports = True  # false if the power rule sees other gains than the reports

    def __init__(self, task: Task, settings: Settings, rule: PowerRule | None = None) -> None:
        self.rule = rule = rule or rule_of(settings)(settings)
        self.link = task.make_link()
        self.cap = settings.radio.cap[None]
        self._limits = settings.radio.total_power, settings.noise_power, settings.subcarrier_bandwidth
        # A rule whose `powers` a user has overridden must be called through them, and checked.
        self.compiled_rule = (
            rule if isinstance(rule, CompiledRule) and type(rule).powers is CompiledRule.powers else None
        )
        self._is_perfect = self.link.matches_solvers and not settings.sic_residual

    def begin(self, size: int) -> None:
        """Start `size` episodes. This layer keeps nothing from slot to slot."""

    def blank_info(self, size: int) -> Info:
        """Return the entries that `receive` adds beside the powers and rates, as they are before a step."""
        return {}

    def assumed_gain(self, reports: Floats) -> Floats:
        """Return the gains (batch, K, N) that are assumed for these `reports`, before any action is known."""
        return reports

    def plan(
        self,
        users: Array,
        reports: Floats,
        now: int,
        weights: Floats,
        cap: Floats | None = None,
        action: Array | None = None,
    ) -> Slot:
        """Return the power rule's `Slot`, for the slot at `now` in a block of `reports`.

        `action` holds the checked actions, for a layer that reads more of them than the users.
        """
        return Slot._make((users, reports, now, weights, self.cap if cap is None else cap) + self._limits)  # noqa: RUF005

    def send(self, slot: Slot) -> Info:
        """Return the `power` (batch, K, N) in W. The rule may add a perfect link's `rate` and `wsr`."""
        compiled = self.compiled_rule
        return compiled.send(slot) if compiled else {"power": self.rule.checked_powers(slot)}

    def receive(self, slot: Slot, sent: Info, true_gain: Floats | None, weights: Floats) -> Info:
        """Return the `power`, `rate` and `wsr` of what was `sent`, under the task's `weights` (batch, K).

        A `true_gain` (batch, K, N) of None says that the slot's reports are exact. A perfect link then keeps
        any rates that the rule has found, which differ from the link's own only by rounding.
        """
        if true_gain is None and self._is_perfect and "rate" in sent:
            if slot.weights is not weights:
                sent["wsr"] = (weights * sent["rate"]).sum(1)
            return sent
        return self.link.carry(slot, sent["power"], slot.gain if true_gain is None else true_gain, weights)
