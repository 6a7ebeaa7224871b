"""The decorators that compile kernels with Numba, and the cache that keeps their machine code on disk."""

import contextlib
import functools
import hashlib
import pickle
import re
import sys
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher
from numba.core.serialize import dumps

from ..utils.errors import InputError
from . import notice
from .fingerprints import Fingerprints, Untraceable, describe, digest

Function = TypeVar("Function", bound=Callable[..., Any])

SEAL_BYTES = hashlib.sha256().digest_size
OPTIONS = {"nopython": True, "nogil": True, "error_model": "numpy"}
NO_ENTRY = {"no_cpython_wrapper": True}
_FINGERPRINTS = Fingerprints()

failed_writes: dict[Path, OSError] = {}  # the files of machine code that this process could not store


def kernel(function: Function) -> Function:
    """Compile a function with Numba on its first use, and keep the machine code on disk.

    It runs without the GIL and without fast-math. Division follows IEEE 754, so a zero gain gives an
    infinite noise and no exception. Indices are not checked.

    Args:
        function: a function that Numba can compile in nopython mode.

    Returns:
        The compiled function, which Python and other kernels can call.
    """
    return _compile(function, CPUDispatcher, OPTIONS)


def subkernel(function: Function) -> Function:
    """Compile a function as `kernel` does, but for other kernels to call.

    That leaves out the code which converts Python's arguments, and which often takes longer to compile than
    the function itself. Python can still call it, at the cost of compiling it a second time.

    Args:
        function: a function that Numba can compile in nopython mode.

    Returns:
        The compiled function.
    """
    return _compile(function, _Subkernel, OPTIONS | NO_ENTRY)


def inner_kernel(function: Function) -> Function:
    """Compile a function as `subkernel` does, but without counting references to its arrays.

    Numba's counts are atomic: they slow a short kernel, most of all when threads share an array.

    Args:
        function: a function for a hot loop. It must neither make nor return an array.

    Returns:
        The compiled function.
    """
    return _compile(function, _Subkernel, OPTIONS | NO_ENTRY | {"_nrt": False})


def inner_kernel_with_entry(function: Function) -> Function:
    """Compile a function as `inner_kernel` does, but with an entry, for one that Python calls often."""
    return _compile(function, CPUDispatcher, OPTIONS | {"_nrt": False})


def cache_folder(compiled: Any) -> Path | None:
    """Return the folder that keeps a kernel's machine code, or None if there is none to write to."""
    cache = getattr(compiled, "_cache", None)
    return Path(cache.cache_path) if isinstance(cache, _Cache) else None


def _compile(function: Function, dispatcher: Any, options: dict[str, Any]) -> Function:
    if numba.config.DISABLE_JIT:
        return function
    compiled = dispatcher(function, locals={}, targetoptions=dict(options), pipeline_class=_Compiler)
    _FINGERPRINTS.add(compiled)
    with contextlib.suppress(RuntimeError, OSError):  # no writable folder: compile in each process
        compiled._cache = _Cache(compiled)
    notice.watch(compiled, is_kept=cache_folder(compiled) is not None)
    return cast(Function, compiled)


class _Subkernel(CPUDispatcher):
    """A kernel whose machine code has no entry from Python. A call from there goes to a copy that has one."""

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self._with_entry(*arguments, **keywords)

    @functools.cached_property
    def _with_entry(self) -> Any:
        options = {name: value for name, value in self.targetoptions.items() if name not in NO_ENTRY}
        return _compile(self.py_func, CPUDispatcher, options)


class _Compiler(Compiler):
    """Gives machine code a symbol that is its own among all processes.

    Numba counts symbols from 1 in each process. Two stored versions of a function, from a factory or from
    before and after a reload, could then share a symbol, and a caller would be linked with the wrong one.
    """

    def define_pipelines(self) -> Any:
        self.state.func_id.unique_id = int(uuid.uuid4().hex[:16], 16)
        return super().define_pipelines()

    def compile_extra(self, function: Any) -> Any:
        """Refuse an array that is returned without a counted reference, since it would be freed too early."""
        result = super().compile_extra(function)
        if not self.state.flags.nrt and _holds_array(result.signature.return_type):
            raise InputError(
                f"{function.__qualname__} returns an array, which an inner kernel may not. Fill an argument "
                "and return nothing, or use @subkernel."
            )
        return result


def _holds_array(kind: Any) -> bool:
    if isinstance(kind, numba.types.Optional):
        return _holds_array(kind.type)
    if isinstance(kind, numba.types.BaseTuple):
        return any(map(_holds_array, kind))
    return isinstance(kind, numba.types.Array)


class _Cache(FunctionCache):
    """Keeps machine code in the folder that Numba chooses, as one file for each signature.

    Numba's own cache watches only a function's file, and its index can come to name another version's code.
    Here there is no index. A file begins with a seal over its content and the kernel's fingerprint, so one
    that is stale or damaged is passed over, and then replaced.
    """

    def __init__(self, compiled: Any) -> None:
        super().__init__(compiled.py_func)
        self._kernel = compiled

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        try:
            path, fingerprint = self._entry(signature, context.codegen())
            stored = path.read_bytes()
        except (Untraceable, OSError):
            return None
        seal, content = stored[:SEAL_BYTES], stored[SEAL_BYTES:]
        if seal != _seal(fingerprint, content):
            return None
        stored_signature, reduced = pickle.loads(content)
        # A class from a script is stored as a copy, which is not this process's class.
        return self._impl.rebuild(context, reduced) if stored_signature == signature else None

    def save_overload(self, signature: Any, result: Any) -> None:
        with contextlib.suppress(Untraceable, OSError):  # that costs the next start some time, nothing more
            path, fingerprint = self._entry(signature, result.codegen)
            if self._impl.check_cachable(result):
                content = dumps((signature, self._impl.reduce(result)))
                _replace(path, _seal(fingerprint, content) + content)

    def _entry(self, signature: Any, codegen: Any) -> tuple[Path, bytes]:
        """The file for these types of arguments on this processor, and the fingerprint that it must have."""
        function = self._kernel.py_func
        closure = [cell.cell_contents for cell in function.__closure__ or ()]  # a factory makes many kernels
        target = sorted(self._kernel.targetoptions.items()), codegen.magic_tuple(), numba.config.BOUNDSCHECK
        variant = digest(describe([signature, closure], []), target)
        stem = re.sub(r"[<>]", "", f"{Path(function.__code__.co_filename).stem}.{function.__qualname__}")
        name = f"{stem}-{variant.hex()[:16]}.{sys.implementation.cache_tag}.nbc"
        return Path(self.cache_path, name), variant + _FINGERPRINTS.of(self._kernel)


def _seal(fingerprint: bytes, content: bytes) -> bytes:
    return hashlib.sha256(fingerprint + content).digest()


def _replace(path: Path, data: bytes) -> None:
    partial = path.with_suffix(f".{uuid.uuid4().hex[:16]}.partial")  # others may be writing the same kernel
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        partial.write_bytes(data)
        partial.replace(path)
    except OSError as error:
        failed_writes[path] = error
    finally:
        partial.unlink(missing_ok=True)
