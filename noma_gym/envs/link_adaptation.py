"""Physical layers that assume a gain to lie under its report, and that plan rates which can then fail.

A block is one user's signal on one subcarrier in one slot. Its assumed gain is the report less the margin.
"""

import numpy as np

from ..actions.margins import MARGIN_FACTORS
from ..kernels import kernel
from ..link import Downlink, SplitBand
from ..power import PowerRule, Slot
from ..settings import Settings
from ..tasks import Task
from ..tasks.base import Info
from ..utils.errors import InputError
from ..utils.limits import MARGINS_DB
from ..utils.types import Array, Floats, Ints
from .physical_layer import PhysicalLayer

BLOCK_INFO = ("planned_rate", "sent_blocks", "failed_blocks")


class WithMargin(PhysicalLayer):
    """The power rule and the decoding order use the assumed gains. Rates still follow the true channel."""

    assumes_reports = False

    def __init__(self, task: Task, settings: Settings, rule: PowerRule | None = None) -> None:
        super().__init__(task, settings, rule)
        self.settings = settings
        self._factor: float | Floats = 10 ** (-settings.margin_db / 10)

    def assumed_gain(self, reports: Floats) -> Floats:
        return reports * self._factor

    def plan(
        self,
        users: Array,
        reports: Floats,
        now: int,
        weights: Floats,
        cap: Floats | None = None,
        action: Array | None = None,
    ) -> Slot:
        return super().plan(users, self._assumed(users, reports, now, action), 0, weights, cap)

    def _assumed(self, users: Array, reports: Floats, now: int, action: Array | None) -> Floats:
        """Return the assumed gains as a block (batch, 1, K, N) of one slot."""
        return np.ascontiguousarray(self.assumed_gain(reports[:, now]))[:, None]


class PlannedRates(WithMargin):
    """Each block is sent at the rate that its assumed gain allows, and arrives whole or not at all.

    A user must decode its own block and all that come before it. Those were planned for lower assumed gains
    than its own, so it can do so exactly when its true gain is at least its assumed one.
    """

    link: Downlink | SplitBand

    def __init__(self, task: Task, settings: Settings, rule: PowerRule | None = None) -> None:
        super().__init__(task, settings, rule)
        if not (self.link.matches_solvers or type(self.link) is SplitBand):
            raise InputError(
                f"link_adaptation={settings.link_adaptation!r} does not work with the link "
                f"{type(self.link).__name__}, which does not say when a block fails. Leave that keyword out."
            )

    def blank_info(self, size: int) -> Info:
        return {name: np.zeros((size, self.settings.n_users)) for name in BLOCK_INFO}

    def receive(self, slot: Slot, sent: Info, true_gain: Floats | None, weights: Floats) -> Info:
        """Return the `power`, the `rate` and `wsr` that arrived, and the entries of `BLOCK_INFO`."""
        info = super().receive(slot, sent, None, weights)
        power, rate = info["power"], info["rate"]
        found = np.zeros((len(BLOCK_INFO), *rate.shape))
        gains = slot.gain, slot.gain if true_gain is None else np.ascontiguousarray(true_gain)
        _deliver(power, self.link.block_rates(slot, power), gains, weights, (info["wsr"], rate), found)
        info["planned_rate"], info["sent_blocks"], info["failed_blocks"] = found[0], found[1], found[2]
        return info


class OuterLoop(PlannedRates):
    """Outer-loop link adaptation (OLLA), which steers each user's share of failed blocks to `bler_target`.

    Until `begin` is called, as in a search, every margin stays at `margin_db`.
    """

    _margin_db: Floats | None = None

    def begin(self, size: int) -> None:
        self._set_margins(self.blank_info(size)["margin_db"])

    def blank_info(self, size: int) -> Info:
        first = np.full((size, self.settings.n_users), self.settings.margin_db)
        return super().blank_info(size) | {"margin_db": first}

    def receive(self, slot: Slot, sent: Info, true_gain: Floats | None, weights: Floats) -> Info:
        info, settings = super().receive(slot, sent, true_gain, weights), self.settings
        if self._margin_db is not None:
            excess = info["failed_blocks"] - settings.bler_target * info["sent_blocks"]
            moved = self._margin_db + excess * (settings.olla_step_db / (1 - settings.bler_target))
            info["margin_db"] = np.clip(moved, *MARGINS_DB)
            self._set_margins(info["margin_db"].copy())
        return info

    def _set_margins(self, margin_db: Floats) -> None:
        self._margin_db, self._factor = margin_db, 10 ** (margin_db[..., None] / -10)


class ChosenMargins(PlannedRates):
    """The action gives the margin of each place; see `noma_gym.actions.UsersAndMargins`."""

    def assumed_gain(self, reports: Floats) -> Floats:
        return reports

    def _assumed(self, users: Array, reports: Floats, now: int, action: Array | None) -> Floats:
        if action is None:  # as for an agent that only names users
            return np.ascontiguousarray(reports[:, now, None] * 10 ** (-round(self.settings.margin_db) / 10))
        assumed = np.empty((len(reports), 1, *reports.shape[2:]))
        _assume(reports, now, users, action, MARGIN_FACTORS, assumed)
        return assumed


LAYERS = {"ideal": WithMargin, "fixed": PlannedRates, "olla": OuterLoop, "agent": ChosenMargins}


def physical_layer_for(task: Task, settings: Settings, rule: PowerRule | None = None) -> PhysicalLayer:
    """Make the physical layer that `settings` ask for. This is the one place that chooses it."""
    is_plain = settings.link_adaptation == "ideal" and not settings.margin_db
    return (PhysicalLayer if is_plain else LAYERS[settings.link_adaptation])(task, settings, rule)


@kernel
def _assume(reports: Floats, now: int, users: Ints, actions: Ints, factors: Floats, assumed: Floats) -> None:
    rows, n_subcarriers, places = users.shape
    for row in range(rows):
        for user in range(reports.shape[2]):
            for n in range(n_subcarriers):
                assumed[row, 0, user, n] = reports[row, now, user, n]
        for n in range(n_subcarriers):
            for m in range(places - 1, -1, -1):  # so that a user's first place has the last word
                named, level = users[row, n, m], actions[row, (n_subcarriers + n) * places + m]
                if named < reports.shape[2]:
                    assumed[row, 0, named, n] = reports[row, now, named, n] * factors[level]


@kernel
def _deliver(
    power: Floats,
    block_rates: Floats,
    gains: tuple[Floats, Floats],
    weights: Floats,
    outcome: tuple[Floats, Floats],
    found: Floats,
) -> None:
    """Turn the planned `outcome` into what arrived, and fill `found` with the entries of `BLOCK_INFO`.

    Where nothing fails, the outcome keeps its last digit.
    """
    (assumed, true), (wsr, rate) = gains, outcome
    for row in range(power.shape[0]):
        has_failed, total = False, 0.0
        for user in range(power.shape[1]):
            arrived, sent, failed = 0.0, 0.0, 0.0
            for n in range(power.shape[2]):
                if power[row, user, n] > 0.0:
                    sent += 1.0
                    if true[row, user, n] >= assumed[row, user, n]:
                        arrived += block_rates[row, user, n]
                    else:
                        failed += 1.0
            found[0, row, user], found[1, row, user], found[2, row, user] = rate[row, user], sent, failed
            if failed:
                has_failed, rate[row, user] = True, arrived
            total += weights[row, user] * rate[row, user]
        if has_failed:
            wsr[row] = total
