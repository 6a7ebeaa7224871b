"""NomaDeadline-v0: queues of packets that expire."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..kernels import Generators, kernel
from ..problem import Problem
from ..settings import Settings, real, whole
from ..solvers import deadline_bound
from ..utils import limits
from ..utils.types import Floats
from .base import Info, Metric, Task, ratio_to_bound

YOUNGER = 0.92  # in `slot_value`, what a bit counts for beside one that is a slot older


@dataclass(frozen=True, kw_only=True, eq=False)
class DeadlineSettings(Settings):
    speed: float | None = real(15.0, 0.0, 1e5, optional=True)
    episode_slots: int = whole(100, 1, limits.MAX_EPISODE_SLOTS)
    packet_bits: int = whole(4_000, 1, 10**12)
    offered_rate: float = real(80e6, 0.0, 1e13, above=True)
    deadline_slots: int = whole(5, 1, limits.MAX_DEADLINE_SLOTS)


class Deadline(Task):
    """Deliver as many bits as possible before they expire.

    Each user has a queue, empty at first. In a slot its oldest bits are served, bits that have had
    `deadline_slots` chances are dropped, and then a Poisson number of packets arrives. Weights are
    the backlogs in bits, so the per-slot optimum is MaxWeight.

    ## Action
    The users of each subcarrier; see `NomaEnv`.

    ## Observation
    `backlog`, `deadline_slots` features a user: its bits by age, newest first, in units of
    10 * `bandwidth` * `slot_duration` / K.

    ## Reward
    The bits delivered, over the mean offered in a slot.

    ## Episode end
    Truncated after `episode_slots`.

    ## Arguments
    Those of `DeadlineSettings`: `packet_bits`, `offered_rate` (for all users together) and
    `deadline_slots`, beside the usual ones.
    """

    settings_type = DeadlineSettings
    settings: DeadlineSettings
    user_info = ("offered_bits", "delivered_bits", "dropped_bits", "delay_bit_seconds")
    metrics = (
        Metric("score", "delivered (%)", 100.0),
        Metric("dropped_share", "dropped (%)", 100.0),
        Metric("delay", "delay (ms)", 1e3),
    )

    bounded = True
    bound_info = ("offered_bits",)
    bound_rests_on = ("begin", "settle")

    def __init__(self, settings: DeadlineSettings) -> None:
        super().__init__(settings)
        self.bit_unit = self.rate_unit * settings.slot_duration
        self.slot_bits = settings.offered_rate * settings.slot_duration
        self.mean_packets = self.slot_bits / settings.packet_bits / settings.n_users

    @property
    def feature_limits(self) -> dict[str, list[float]]:
        packets = self.mean_packets + 20 * math.sqrt(self.mean_packets) + 50  # exceeded with odds under 1e-80
        return {
            "backlog": [packets * self.settings.packet_bits / self.bit_unit] * self.settings.deadline_slots
        }

    def weights_from(self, features: Floats) -> Floats:
        return np.asarray(features.sum(-1) * self.bit_unit)

    def begin(self, size: int) -> None:
        self.queue = np.zeros((size, self.settings.n_users, self.settings.deadline_slots))

    def draw(self, generators: Generators, slots: int) -> None:
        packets = [each.poisson(self.mean_packets, (slots, self.settings.n_users)) for each in generators]
        self._arrivals = np.stack(packets, axis=1) * float(self.settings.packet_bits)

    def redraw(self, generators: Generators, cursor: int) -> None:
        packets = [each.poisson(self.mean_packets, self.settings.n_users) for each in generators]
        self._arrivals[cursor] = np.stack(packets) * float(self.settings.packet_bits)

    def weights(self, cursor: int) -> Floats:
        return np.asarray(np.add.reduce(self.queue, -1))

    def features(self, cursor: int) -> Floats:
        return self.queue / self.bit_unit

    def settle(self, cursor: int, info: Info) -> Floats:
        offered = self._arrivals[cursor].copy()
        outcome = _run_queues(self.queue, info["rate"], offered, self.settings.slot_duration)
        info.update(zip(self.user_info, (offered, *outcome), strict=True))
        return np.asarray(np.add.reduce(outcome[0], -1) / self.slot_bits)

    def slot_value(self, info: Info, features: Floats) -> Floats:
        """Count the bits that would be delivered, the younger ones a little less, since they can wait."""
        ages = self.settings.deadline_slots
        backlog = features[..., ages - 1 :: -1].cumsum(2)  # from the oldest bits on
        served = np.diff(np.minimum(backlog, info["rate"][..., None] / self.rate_unit), prepend=0.0)
        return np.asarray((served * YOUNGER ** np.arange(ages)).sum((1, 2)))

    def summarise(self, totals: Mapping[str, Floats]) -> Info:
        offered, delivered, dropped, waited = (totals[name].sum(-1) for name in self.user_info)
        return {
            "score": np.divide(delivered, offered, out=np.ones_like(offered), where=offered > 0),
            "dropped_share": np.divide(dropped, offered, out=np.zeros_like(offered), where=offered > 0),
            "delay": np.divide(waited, delivered, out=np.zeros_like(offered), where=delivered > 0),
        }

    def episode_bound(self, problems: Sequence[Problem], history: Mapping[str, Floats]) -> float:
        if self._has_other_bound:
            return super().episode_bound(problems, history)
        offered, settings = history["offered_bits"], self.settings
        bound = deadline_bound(problems, offered, settings.deadline_slots, settings.slot_duration)
        return min(bound.upper_bound / offered.sum(), 1.0) if offered.any() else 1.0

    def share_of_bound(self, score: Floats, bound: Floats) -> Floats:
        if self._has_other_bound:
            return super().share_of_bound(score, bound)
        return ratio_to_bound(score, bound)

    @property
    def _has_other_bound(self) -> bool:
        """Whether a subclass brings a `score_bound`, which replaces the bound on deliveries."""
        return type(self).score_bound is not Task.score_bound

    def user_bars(self, row: int, info: Info) -> tuple[str, Floats]:
        return "queue (kbit)", self.queue[row].sum(-1) / 1e3


@kernel
def _run_queues(
    queue: Floats, rate: Floats, offered: Floats, duration: float
) -> tuple[Floats, Floats, Floats]:
    """Serve, drop, age and refill `queue` (batch, K, ages). Returns delivered, dropped, bits times delay."""
    delivered, dropped, waited = np.zeros(rate.shape), np.zeros(rate.shape), np.zeros(rate.shape)
    oldest = queue.shape[2] - 1
    for row in range(queue.shape[0]):
        for user in range(queue.shape[1]):
            room = rate[row, user] * duration
            for age in range(oldest, -1, -1):
                served = min(queue[row, user, age], room)
                room -= served
                delivered[row, user] += served
                waited[row, user] += served * (age + 1) * duration
                if age == oldest:
                    dropped[row, user] = queue[row, user, age] - served
                else:
                    queue[row, user, age + 1] = queue[row, user, age] - served
            queue[row, user, 0] = offered[row, user]
    return delivered, dropped, waited
