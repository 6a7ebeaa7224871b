"""Gymnasium environments for multi-carrier NOMA scheduling. Importing it registers them."""

import importlib
from typing import TYPE_CHECKING, Any

from .channel_files import load_gains
from .problem import Allocation, Problem
from .registration import register_built_in, register_task
from .settings import Settings
from .utils.errors import InputError

if TYPE_CHECKING:
    from .parallel import parallel_env
    from .power import action_from_powers
    from .solvers.uplink.problem import UplinkProblem

__all__ = [
    "Allocation",
    "InputError",
    "Problem",
    "Settings",
    "UplinkProblem",
    "action_from_powers",
    "load_gains",
    "parallel_env",
    "register_task",
]

# These are imported on first use, because they bring in Numba.
_HOMES = {
    "action_from_powers": "power",
    "parallel_env": "parallel",
    "UplinkProblem": "solvers.uplink.problem",
}

register_built_in()


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)
