"""Gymnasium environments for downlink multi-carrier NOMA scheduling. Importing it registers them."""

from typing import TYPE_CHECKING, Any

from .problem import Allocation, Problem
from .registration import register_task

if TYPE_CHECKING:
    from .channels.files import load_gains

__all__ = ["Allocation", "Problem", "load_gains", "register_task"]

register_task("NomaWSR-v0", "noma_gym.tasks.weighted_sum_rate:WeightedSumRate")
register_task("NomaPF-v0", "noma_gym.tasks.fair_frame:FairFrame")
register_task("NomaDeadline-v0", "noma_gym.tasks.deadline:Deadline")


def __getattr__(name: str) -> Any:
    if name == "load_gains":  # imported late, because the channel models bring in Numba
        from .channels.files import load_gains

        return load_gains
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
