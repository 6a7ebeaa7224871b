"""Keeps training and loading apart from the caller's random numbers and torch settings."""

import contextlib
import random
import threading
from collections.abc import Iterator

import numpy as np
import torch

_GLOBAL_STATE = threading.RLock()


@contextlib.contextmanager
def isolated_torch() -> Iterator[None]:
    """Run a block with float32 as torch's default, and then restore that default and the global generators.

    Torch and Stable-Baselines3 seed and draw from the generators of `random`, NumPy and torch, which all
    threads share. Such blocks therefore take turns, so that none moves the numbers of another.
    """
    devices = range(torch.cuda.device_count()) if torch.cuda.is_initialized() else []
    with _GLOBAL_STATE, torch.random.fork_rng(devices):
        python, numpy, dtype = random.getstate(), np.random.get_state(), torch.get_default_dtype()  # noqa: NPY002
        torch.set_default_dtype(torch.float32)
        try:
            yield
        finally:
            random.setstate(python)
            np.random.set_state(numpy)  # noqa: NPY002
            torch.set_default_dtype(dtype)
