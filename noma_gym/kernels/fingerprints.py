"""Computes a digest of everything in a kernel's machine code, by which the cache knows stale code.

It is taken from the objects in memory, and never from files, which may have changed since the import.
"""

import dis
import enum
import functools
import hashlib
import sys
from collections.abc import Iterator
from types import CodeType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core import types

from .extensions import LIBRARIES, extended_names, is_numbas

VERSIONS = sys.hexversion, numba.__version__, np.__version__
PLAIN = (type(None), type(...), bool, int, float, complex, str, bytes)


class Untraceable(Exception):
    """The machine code would depend on something whose changes cannot be seen."""


class Fingerprints:
    """Knows the kernels of this process, and what each was made of when it was first used."""

    def __init__(self) -> None:
        self._first: dict[Any, tuple[Any, list[Any]] | None] = {}

    def add(self, kernel: object) -> None:
        self._first[kernel] = None

    def remove(self, kernel: object) -> None:
        self._first.pop(kernel, None)

    def of(self, kernel: object) -> bytes:
        """Covers the kernel's bytecode, the constants and classes that it reads, and so for all it calls."""
        kernels, described, extended = [kernel], [], extended_names()
        for each in kernels:  # the list grows as calls are found
            own, called = self._parts(each, extended)
            kernels += [other for other in dict.fromkeys(called) if other not in kernels]
            described.append((own, [kernels.index(other) for other in called]))
        return digest(VERSIONS, described)

    def _parts(self, kernel: Any, extended: set[str]) -> tuple[Any, list[Any]]:
        if kernel not in self._first:
            raise Untraceable(f"{kernel} is compiled by other rules than ours")
        function, called = kernel.py_func, list[Any]()
        own = (
            function.__module__,
            function.__qualname__,
            sorted(kernel.targetoptions.items()),
            function.__code__,
            function.__defaults__,
            sorted((function.__kwdefaults__ or {}).items()),
            [cell.cell_contents for cell in function.__closure__ or ()],
            [_looked_up(function, names) for names in _global_names(function.__code__)],
        )
        if extended and not extended.isdisjoint(_names_in(own)):
            raise Untraceable(f"{kernel} may call code that was added to Numba from outside")
        parts = repr(describe(own, called)), called
        self._first[kernel] = self._first[kernel] or parts
        if parts != self._first[kernel]:
            raise Untraceable(f"{kernel} may hold code from before one of its globals was replaced")
        return parts


def digest(*described: object) -> bytes:
    return hashlib.sha256(repr(described).encode()).digest()


def describe(value: object, called: list[object]) -> object:
    """`value` as plain data that is the same in every process. Kernels in it are added to `called`."""
    inner = functools.partial(describe, called=called)
    match value:
        case _ if type(value) in PLAIN:
            return value
        case numba.core.dispatcher.Dispatcher():
            called.append(value)
            return ("kernel",)
        case tuple() | list():
            return inner(type(value)), [inner(each) for each in value]
        case frozenset():
            return "set", sorted(repr(inner(each)) for each in value)
        case slice():
            return "slice", inner((value.start, value.stop, value.step))
        case CodeType():
            names = value.co_names, value.co_varnames, value.co_freevars, value.co_argcount
            return value.co_code, value.co_exceptiontable, names, inner(value.co_consts)
        case np.ndarray() | np.generic():
            layout = inner(value.dtype), value.shape, value.strides, type(value).__name__
            return layout, hashlib.sha256(value.tobytes()).digest()
        case np.dtype():
            return "dtype", repr(value)
        case types.misc.Omitted():
            return "omitted", inner(value.value)
        case types.Type() if is_numbas(type(value)):
            return type(value).__name__, inner(value.key)
        case enum.Enum():
            return inner(type(value)), value.name
        case enum.EnumMeta():
            members = [(name, each.value) for name, each in value.__members__.items()]  # type: ignore[var-annotated]
            return value.__module__, value.__qualname__, issubclass(value, int), inner(members)
        case type() if issubclass(value, tuple) and hasattr(value, "_fields"):
            defaults = sorted(getattr(value, "_field_defaults", {}).items())
            return value.__module__, value.__qualname__, value._fields, inner(defaults)
        case type() if issubclass(value, BaseException):
            return value.__module__, value.__qualname__
    return _name_in_library(value)


def _names_in(value: object) -> Iterator[str]:
    """The globals and attributes that the code in `value` names, and the names of the functions in it."""
    if isinstance(value, CodeType):
        yield from value.co_names
        yield from _names_in(value.co_consts)
    elif isinstance(value, tuple | list):
        for each in value:
            yield from _names_in(each)
    elif callable(value) and hasattr(value, "__name__"):
        yield value.__name__


def _name_in_library(value: object) -> tuple[str, str]:
    name = getattr(value, "__name__", "")
    if isinstance(value, ModuleType) and _is_library(name):
        return "module", name
    home = "numpy" if isinstance(value, np.ufunc) else getattr(value, "__module__", None) or ""
    if _is_library(home) and getattr(sys.modules.get(home), name, None) is value:
        return home, name
    raise Untraceable(f"Nothing shows what {type(value).__name__} {name} stands for")


def _is_library(module: str) -> bool:
    return module.partition(".")[0] in LIBRARIES


def _looked_up(function: Any, names: tuple[str, ...]) -> object:
    """The global that `names` begin with; or, if that is a module, what they lead to inside it."""
    value = function.__globals__.get(names[0], function.__builtins__.get(names[0]))
    for name in names[1:]:
        if isinstance(value, ModuleType) and not _is_library(value.__name__):
            value = getattr(value, name, None)
        else:
            break
    return value


@functools.cache
def _global_names(code: CodeType) -> list[tuple[str, ...]]:
    """Each global that `code` reads, with the attributes that follow it, as in ("limits", "MAX_USERS")."""
    return list(dict.fromkeys(_chains(code)))


def _chains(code: CodeType) -> Iterator[tuple[str, ...]]:
    chain: tuple[str, ...] = ()
    for instruction in dis.get_instructions(code):
        if chain and instruction.opname in ("LOAD_ATTR", "LOAD_METHOD"):
            chain += (instruction.argval,)
        elif instruction.opname != "EXTENDED_ARG":
            if chain:
                yield chain
            chain = (instruction.argval,) if instruction.opname == "LOAD_GLOBAL" else ()
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _chains(constant)
