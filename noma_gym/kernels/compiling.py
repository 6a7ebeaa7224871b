"""The decorators that compile kernels with Numba."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from ..utils.errors import InputError
from .plain import OPTIONS, compile_plainly, warn_of_change
from .sealed import failed_writes as failed_writes

try:
    from .dispatchers import Kernel
    from .dispatchers import Subkernel as _Subkernel  # the name under which a stored `model.zip` can hold it
except Exception as error:  # These build on private parts of Numba, which any release may move.
    _HAS_DISPATCHERS = False
    warn_of_change(error)
else:
    _HAS_DISPATCHERS = True

Function = TypeVar("Function", bound=Callable[..., Any])

OUR_PACKAGES = ("noma_gym.", "noma_agents.")
NO_ENTRY = {"no_cpython_wrapper": True}
NO_COUNTS = {"_nrt": False}


def kernel(function: Function) -> Function:
    """Compile a function with Numba on its first use, and keep the machine code on disk.

    It runs without the GIL and without fast-math. Division follows IEEE 754, so a zero gain gives an
    infinite noise and no exception. Indices are not checked.

    Args:
        function: a function that Numba can compile in nopython mode.

    Returns:
        The compiled function, which Python and other kernels can call.
    """
    return _compile(function, {})


def subkernel(function: Function) -> Function:
    """Compile a function as `kernel` does, but for other kernels to call.

    That leaves out the code which converts Python's arguments, and which often takes longer to compile than
    the function itself. Python can still call it, at the cost of compiling it a second time.

    Args:
        function: a function that Numba can compile in nopython mode.

    Returns:
        The compiled function.
    """
    return _compile(function, NO_ENTRY)


def inner_kernel(function: Function) -> Function:
    """Compile a function as `subkernel` does, but without counting references to its arrays.

    Numba's counts are atomic: they slow a short kernel, most of all when threads share an array.

    Args:
        function: a function for a hot loop. It must neither make nor return an array.

    Returns:
        The compiled function.
    """
    return _compile(function, NO_ENTRY | NO_COUNTS)


def inner_kernel_with_entry(function: Function) -> Function:
    """Compile a function as `inner_kernel` does, but with an entry, for one that Python calls often."""
    return _compile(function, NO_COUNTS)


def cache_folder(compiled: object) -> Path | None:
    """Return the folder that keeps a kernel's machine code, or None if there is none to write to."""
    return getattr(compiled, "cache_folder", None)


def _compile(function: Function, options: dict[str, bool]) -> Function:
    if numba.config.DISABLE_JIT:
        return _uncompiled(function)
    if not _HAS_DISPATCHERS:
        return cast(Function, compile_plainly(function))
    dispatcher = _Subkernel if options.keys() & NO_ENTRY else Kernel
    try:
        compiled = dispatcher(function, {}, OPTIONS | options)
    except Exception as error:
        compiled = compile_plainly(function)  # This raises if the fault lies with the function.
        warn_of_change(error)
    return cast(Function, compiled)


def _uncompiled(function: Function) -> Function:
    """Return a user's kernel as it is, for debugging. One of ours names the cause if Python cannot run it."""
    if not (function.__module__ or "").startswith(OUR_PACKAGES):
        return function

    @functools.wraps(function)
    def explained(*arguments: object, **keywords: object) -> object:
        try:
            return function(*arguments, **keywords)
        except InputError:
            raise
        except Exception as error:
            raise InputError(
                f"NUMBA_DISABLE_JIT is set, but noma-gym's kernel {function.__name__} works only when it is "
                "compiled. Unset that variable. To debug a kernel of your own, call its py_func."
            ) from error

    return cast(Function, explained)
