"""Finds what code outside Numba has added to it, with `@overload`, `@overload_method` and the like.

A kernel reaches such code through a name in NumPy, a method or an operator, so its globals do not show it.
"""

from collections.abc import Iterator
from types import FunctionType
from typing import Any

import numpy as np
from numba.core import imputils
from numba.core.typing import templates

# Numba has its own code for their functions, so a name and the versions say all, unless they are extended.
LIBRARIES = frozenset({"builtins", "cmath", "math", "numba", "numpy", "operator", "_operator", "random"})
# Other packages extend these for their own types, and nearly every kernel uses them, mostly without a name.
OPERATORS = ("builtins", "operator", "_operator")


def is_numbas(value: object) -> bool:
    """Tell whether Numba itself defines a function or a class."""
    return _home(value).partition(".")[0] == "numba"


def extended_names() -> set[str]:
    """Return the names of the functions, methods and attributes that outside code implements."""
    names = set(_extended_attributes())
    lowered = [function for code, function, _ in imputils.builtin_registry.functions if not is_numbas(code)]
    for function in [template.key for template in _outside(templates.builtin_registry.functions)] + lowered:
        if isinstance(function, str):  # a method, as in "array.sum"
            names.add(function.rpartition(".")[2])
        elif _home(function) not in OPERATORS and not _is_users(function):
            names.add(getattr(function, "__name__", ""))
            names.update(alias for alias, value in vars(np).items() if value is function)
    return names


def has_used_extended_operator() -> bool:
    """Tell whether an outside overload of an operator or a built-in function has accepted any types yet."""
    return any(
        dispatcher is not None
        for template in _outside(templates.builtin_registry.functions)
        if _home(template.key) in OPERATORS
        for dispatcher, _ in template._impl_cache.values()
    )


def _extended_attributes() -> Iterator[str]:
    """List the methods and attributes that outside code gives to Numba's own types."""
    for template in _outside(templates.builtin_registry.attributes):
        if is_numbas(template.key):
            yield template._attr


def _outside(registered: list[Any]) -> list[Any]:
    """Return the templates among `registered` that an overload outside Numba has made."""
    kinds = {templates._OverloadFunctionTemplate, templates._OverloadAttributeTemplate}
    # These are abstract classes, for which `issubclass` would try each of their hundreds of subclasses.
    overloads = [each for each in registered if kinds.intersection(each.__mro__)]
    return [each for each in overloads if not is_numbas(each._overload_func)]


def _is_users(function: object) -> bool:
    """Tell whether it is a Python function from no library, whose callers are never kept anyway."""
    return isinstance(function, FunctionType) and _home(function).partition(".")[0] not in LIBRARIES


def _home(value: object) -> str:
    return getattr(value, "__module__", None) or ""
