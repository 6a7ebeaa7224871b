"""Tasks: each sets the weights, the state, the features and the reward of an environment."""

from .base import Metric, Task
from .building import make_task
from .deadline import Deadline
from .fair_frame import FairFrame
from .weighted_sum_rate import WeightedSumRate

__all__ = ["Deadline", "FairFrame", "Metric", "Task", "WeightedSumRate", "make_task"]
