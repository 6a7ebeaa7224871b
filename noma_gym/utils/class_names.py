"""Users' classes by name, so that settings stay JSON even for a class defined in a notebook."""

import functools
import importlib
from typing import Any

from .errors import InputError

_NAMED: dict[str, Any] = {}


class Named(str):
    """The text "module:Class". It also holds the class, and brings it along when pickled for a worker."""

    target: Any

    def __new__(cls, target: Any) -> "Named":
        named = super().__new__(cls, f"{target.__module__}:{target.__qualname__}")
        named.target = target
        return named

    def __reduce__(self) -> tuple[object, ...]:
        return Named, (self.target,)

    def __deepcopy__(self, memo: object) -> "Named":
        return self


def is_built_in(target: object) -> bool:
    """Return whether a class or a method is defined in `noma_gym`, and not by a user."""
    return bool(target.__module__.startswith("noma_gym."))


def remember(target: object, name: str | None = None) -> Named:
    """Name a class, and let `resolve` find it in this process by that text alone, or by `name` if given."""
    named = Named(target)
    _NAMED[name or str(named)] = target
    return named


def is_remembered(name: str) -> bool:
    """Return whether `resolve` finds `name` among the classes that were passed, and so imports nothing."""
    return name in _NAMED


def resolve(name: object) -> Any:
    """Return the class behind "module:Class". Anything but text is returned as it is."""
    if isinstance(name, Named):
        return name.target
    if not isinstance(name, str):
        return name
    if name in _NAMED:
        return _NAMED[name]
    module, _, path = name.rpartition(":")
    try:
        return functools.reduce(getattr, path.split("."), importlib.import_module(module))
    except (ImportError, AttributeError, ValueError, TypeError) as error:
        raise InputError(
            f"{name!r} cannot be imported ({error}). Write module:Class for a module on the Python path. "
            "A class from a notebook must be defined, and registered or passed, in this session too."
        ) from None
