"""A baseline for deadline traffic that knows when a queue is covered."""

from typing import Any, ClassVar

import numpy as np

from noma_gym.tasks import Deadline
from noma_gym.utils.types import Floats

from ..compiled import CompiledAgent
from ..local_search import search

LEAST_VALUE = 1e-3  # keeps bits with a far deadline worth more than the least gain that the search heeds


class Backlog(CompiledAgent):
    """Searches for the sets that deliver the most queued bits, counting urgent ones for more.

    Rate beyond a user's queue is worth nothing, so a covered user is given no further subcarriers.
    """

    task_type = Deadline
    cost = 500
    patience: ClassVar[float] = 0.85  # a bit counts this much less for each further slot that it can wait

    def call(self, features: Floats) -> Any:
        oldest_first = np.ascontiguousarray(features[..., ::-1] * self.layout.task.rate_unit)  # as bit/s
        waits = np.arange(features.shape[-1])
        values = np.maximum(self.patience**waits, LEAST_VALUE / (1 + waits)) / self.layout.task.rate_unit
        return search, oldest_first, values
