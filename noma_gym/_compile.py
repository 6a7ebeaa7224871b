"""The one way in which kernels are compiled."""

import contextlib
import functools
import hashlib
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first use, without the GIL and without fast-math, and keep the result on disk.

    Division follows IEEE 754, so a zero gain gives an infinite noise and no exception.
    """
    return _compile(function)


def inner_kernel(function: Function) -> Function:
    """A `kernel` for hot loops that makes and returns no array, and so need not count references.

    Numba's counts are atomic: they slow a short kernel, most of all when threads share an array.
    """
    return _compile(function, _nrt=False)


def _compile(function: Function, **options: bool) -> Function:
    compiled = numba.njit(nogil=True, error_model="numpy", **options)(function)
    if not numba.config.DISABLE_JIT:
        with contextlib.suppress(RuntimeError):  # no writable folder at all: compile in each process
            compiled._cache = _Cache(function)
    return cast(Function, compiled)


class _Cache(FunctionCache):
    """Numba's cache, made to notice a change in the kernels that a kernel calls.

    Numba watches only a function's own file, so after an update it could run old code from another.
    """

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        folders = Path(__file__).parent / "solvers", Path(inspect.getfile(self._py_func)).parent
        return (*super()._index_key(signature, codegen), *map(_digest, folders))

    def save_overload(self, signature: Any, data: Any) -> None:
        with contextlib.suppress(OSError):  # a full disk costs the next start some time, nothing more
            super().save_overload(signature, data)


@functools.cache
def _digest(folder: Path) -> str:
    sources = (path.read_bytes() for path in sorted(folder.glob("*.py")))
    return hashlib.sha256(b"".join(source for source in sources if b"kernel" in source)).hexdigest()
