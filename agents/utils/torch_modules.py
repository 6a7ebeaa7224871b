"""Helpers for a user's torch modules. They do not import torch, which a program may not need."""

import contextlib
import functools
import inspect
import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from torch import nn


def is_torch_module(thing: object) -> bool:
    """Whether this is a `torch.nn.Module`, which it cannot be if torch has not been imported."""
    torch = sys.modules.get("torch")
    return torch is not None and isinstance(thing, torch.nn.Module)


def uncompiled(thing: object) -> Any:
    """Return the module that `torch.compile` has wrapped, or `thing` itself if it is no such wrapper."""
    return getattr(thing, "_orig_mod", thing) if is_torch_module(thing) else thing


def module_of(function: Any) -> "nn.Module | None":
    """Return the torch module of which `function` is a method, even if it is decorated or a `partial`."""
    function = inspect.unwrap(function, stop=inspect.ismethod)
    if isinstance(function, functools.partial):
        return module_of(function.func)
    owner: Any = getattr(function, "__self__", function)
    return owner if is_torch_module(owner) else None


@contextlib.contextmanager
def evaluation_mode(module: "nn.Module") -> Iterator[None]:
    """Switch off dropout and the updates of batch statistics, and afterwards restore each layer's mode."""
    learning = [each for each in module.modules() if each.training]
    module.eval()
    try:
        yield
    finally:
        for each in learning:
            each.training = True
