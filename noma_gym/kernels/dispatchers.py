"""Numba's dispatchers, with our cache, our symbols and the notice of compiling.

This module and those that only it imports are the ones that use private parts of Numba.
"""

import contextlib
import functools
import uuid
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numba
from numba.core import event
from numba.core.compiler import Compiler
from numba.core.errors import NumbaError
from numba.core.registry import CPUDispatcher

from ..utils.errors import InputError
from . import notice
from .cache import FINGERPRINTS, Cache
from .plain import compile_plainly, warn_of_change


class Kernel(CPUDispatcher):
    """A compiled function whose machine code is kept on disk.

    Numba passes the same three arguments when it unpickles one, so a copy in a worker has the cache too.

    Attributes:
        cache_folder: where the machine code is kept, or None if it is not.
    """

    def __init__(
        self, function: Callable[..., object], local_types: dict[str, object], options: Mapping[str, object]
    ) -> None:
        super().__init__(function, locals=local_types, targetoptions=options, pipeline_class=_Compiler)
        self._is_plain, self._no_cache = False, self._cache  # type: ignore[has-type]
        self.cache_folder: Path | None = None
        with contextlib.suppress(RuntimeError, OSError):  # no writable folder: compile in each process
            self._cache = Cache(self)
            self.cache_folder = Path(self._cache.cache_path)
        FINGERPRINTS.add(self)
        notice.watch(self, is_kept=self.cache_folder is not None)

    def compile(self, *arguments: object, **keywords: object) -> object:
        """Load or compile the code for a signature, and compile plainly if a private part of Numba fails."""
        try:
            return super().compile(*arguments, **keywords)
        except (NumbaError, InputError, Warning):
            raise
        except Exception as error:
            if self._is_plain:
                raise
            self._become_plain()
            entry = super().compile(*arguments, **keywords)  # This raises if the fault lies with the kernel.
            warn_of_change(error)
            return entry

    def _become_plain(self) -> None:
        plain = compile_plainly(self.py_func)
        self._is_plain, self._cache, self.cache_folder = True, self._no_cache, None
        self._compiler, self.targetoptions = plain._compiler, plain.targetoptions
        FINGERPRINTS.remove(self)  # Its callers hold its code, so they may not be kept either.
        notice.unwatch(self)


class Subkernel(Kernel):
    """A kernel whose machine code has no entry from Python. A call from there goes to a copy that has one."""

    def __call__(self, *arguments: object, **keywords: object) -> Any:
        return self._with_entry(*arguments, **keywords)

    @functools.cached_property
    def _with_entry(self) -> Kernel:
        options = {name: value for name, value in self.targetoptions.items() if name != "no_cpython_wrapper"}
        return Kernel(self.py_func, {}, options)


class _Compiler(Compiler):
    """Gives machine code a symbol that is its own among all processes.

    Numba counts symbols from 1 in each process. Two stored versions of a function, from a factory or from
    before and after a reload, could then share a symbol, and a caller would be linked with the wrong one.
    """

    def define_pipelines(self) -> object:
        self.state.func_id.unique_id = int(uuid.uuid4().hex[:16], 16)
        return super().define_pipelines()

    def compile_extra(self, function: Callable[..., object]) -> object:
        """Refuse an array that is returned without a counted reference, since it would be freed too early."""
        result = super().compile_extra(function)
        if not self.state.flags.nrt and _holds_array(result.signature.return_type):
            raise InputError(
                f"{function.__qualname__} returns an array, which an inner kernel may not. Fill an argument "
                "and return nothing, or use @subkernel."
            )
        return result


def _holds_array(kind: numba.types.Type) -> bool:
    if isinstance(kind, numba.types.Optional):
        return _holds_array(kind.type)
    if isinstance(kind, numba.types.BaseTuple):
        return any(map(_holds_array, kind))
    return isinstance(kind, numba.types.Array)


class _Listener(event.Listener):
    """Hands Numba's events of compiling to the notice."""

    def on_start(self, compiling: event.Event) -> None:
        self._hand_to(notice.stopwatch.on_start, compiling)

    def on_end(self, compiling: event.Event) -> None:
        self._hand_to(notice.stopwatch.on_end, compiling)

    def _hand_to(self, handler: Callable[[event.Event], None], compiling: event.Event) -> None:
        with contextlib.suppress(AttributeError, KeyError):  # An event of another form costs only the notice.
            handler(compiling)


event.register("numba:compile", _Listener())
