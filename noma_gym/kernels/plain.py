"""Compiling through Numba's public interface alone, for a release that has changed its private parts."""

import threading
import warnings
from collections.abc import Callable
from typing import Any

import numba

OPTIONS = {"nopython": True, "nogil": True, "error_model": "numpy"}

_once = threading.Lock()  # The first warning of this process takes it for good.


def compile_plainly(function: Callable[..., Any]) -> Any:
    """Return `function` as a kernel that is not kept on disk, since Numba's own cache can give stale code."""
    return numba.jit(**OPTIONS)(function)


def warn_of_change(error: Exception) -> None:
    """Say, once in a process, that `error` from a private part of Numba has led to plain compiling."""
    if _once.acquire(blocking=False):
        warnings.warn(
            f"Numba {numba.__version__} has changed a part that noma-gym uses ({error!r}), so kernels are "
            "compiled anew in each process and may run more slowly. Upgrade noma-gym, or install the Numba "
            "that its constraints.txt names.",
            stacklevel=1,
        )
