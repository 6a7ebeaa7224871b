"""Tasks: each sets the weights, the state, the features and the reward of an environment."""

from .base import Metric, Task
from .building import make_task
from .deadline import Deadline
from .energy import Energy
from .fair_frame import FairFrame
from .max_min import MaxMin
from .min_rate import MinRate
from .weighted_sum_rate import WeightedSumRate

__all__ = [
    "Deadline",
    "Energy",
    "FairFrame",
    "MaxMin",
    "Metric",
    "MinRate",
    "Task",
    "WeightedSumRate",
    "make_task",
]
