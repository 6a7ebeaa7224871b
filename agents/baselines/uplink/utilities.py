"""The uplink's local search, with utilities of rate that suit the fair frame and deadline traffic.

Their constants were chosen on validation seeds.
"""

from typing import Any, ClassVar

import numpy as np

from noma_gym.tasks import Deadline, FairFrame
from noma_gym.tasks.base import Info
from noma_gym.tasks.fair_frame import fairness_index
from noma_gym.utils.types import Floats

from .refining import UplinkRefine


class UplinkFair(UplinkRefine):
    """Searches for the sets that give the best mean log rate of the frame so far."""

    task_type = FairFrame
    foresight: ClassVar[float] = 0.02  # the slots still to come count as this share of a user's average rate

    def value(self, info: Info, features: Floats) -> Floats:
        frame, average, delivered = self.settings.episode_slots, features[..., 0], features[..., 1]
        to_come = self.foresight * np.maximum(features[..., 2] - 1 / frame, 0.0) * average
        return fairness_index((delivered + to_come) * self.layout.task.rate_unit + info["rate"] / frame)


class UplinkUrgency(UplinkRefine):
    """Searches for the sets that deliver the most queued bits, counting the older ones for more.

    A user's utility of rate is piecewise linear, with a rounded knee where the bits of each age end.
    """

    task_type = Deadline
    decay: ClassVar[float] = 0.5  # a bit counts exp(-decay * the share of its deadline that it has left)
    spare: ClassVar[float] = 0.01  # the slope beyond the queue
    rounding: ClassVar[float] = 0.4  # half the width of a rounded knee, over a user's mean offered rate

    def value(self, info: Info, features: Floats) -> Floats:
        settings: Any = self.settings
        ages, offered = settings.deadline_slots, settings.offered_rate / settings.n_users
        knees = features[..., ages - 1 :: -1].cumsum(2) * (self.layout.task.rate_unit / offered)
        rate = info["rate"][..., None] / offered
        bend = np.maximum(self.rounding - abs(knees - rate), 0.0) ** 2 / (4 * self.rounding)
        falls = -np.diff(np.exp(-self.decay * np.arange(ages) / ages), append=self.spare)  # at each knee
        return np.asarray(
            ((np.minimum(knees, rate) - bend) * falls).sum((1, 2)) + self.spare * rate.sum((1, 2))
        )
