"""The cache that keeps a kernel's machine code on disk."""

import contextlib
import pickle
import re
import sys
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

from .extensions import has_used_extended_operator
from .fingerprints import Fingerprints, Untraceable, describe, digest
from .sealed import read_sealed, write_sealed

FINGERPRINTS = Fingerprints()


class Cache:
    """Keeps machine code in the folder that Numba chooses, as one file for each signature.

    Numba's own cache watches only a function's file, and its index can come to name another version's code.
    Here there is no index, and a file that is stale or damaged is passed over, and then replaced. This is no
    subclass of Numba's cache, so that a method which Numba renames cannot bring that index back.

    Raises:
        RuntimeError, OSError: if there is no folder to write to.
    """

    def __init__(self, compiled: Any) -> None:
        numbas = FunctionCache(compiled.py_func)
        self._kernel, self._impl, self.cache_path = compiled, numbas._impl, numbas.cache_path

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        try:
            content = read_sealed(*self._entry(signature, context.codegen()))
        except Untraceable:
            return None
        if content is None:
            return None
        stored_signature, reduced = pickle.loads(content)
        # A class from a script is stored as a copy, which is not this process's class.
        return self._impl.rebuild(context, reduced) if stored_signature == signature else None

    def save_overload(self, signature: Any, result: Any) -> None:
        with contextlib.suppress(Untraceable, OSError):  # that costs the next start some time, nothing more
            path, fingerprint = self._entry(signature, result.codegen)
            if self._impl.check_cachable(result) and not has_used_extended_operator():
                write_sealed(path, fingerprint, dumps((signature, self._impl.reduce(result))))

    def flush(self) -> None:
        """Do nothing when Numba's `recompile` asks, since the fingerprints already rule out stale code."""

    def _entry(self, signature: Any, codegen: Any) -> tuple[Path, bytes]:
        """The file for these types of arguments on this processor, and the fingerprint that it must have."""
        function = self._kernel.py_func
        closure = [cell.cell_contents for cell in function.__closure__ or ()]  # a factory makes many kernels
        target = sorted(self._kernel.targetoptions.items()), codegen.magic_tuple(), numba.config.BOUNDSCHECK
        variant = digest(describe([signature, closure], []), target)
        stem = re.sub(r"[<>]", "", f"{Path(function.__code__.co_filename).stem}.{function.__qualname__}")
        name = f"{stem}-{variant.hex()[:16]}.{sys.implementation.cache_tag}.nbc"
        return Path(self.cache_path, name), variant + FINGERPRINTS.of(self._kernel)
