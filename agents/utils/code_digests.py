"""Digests of a user's own code, by which a run or a report notices that the code has been edited."""

import ast
import hashlib
import importlib.util
import inspect
import sys
import sysconfig
import warnings
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from noma_gym import InputError
from noma_gym.kernels.fingerprints import describe, digest
from noma_gym.utils.class_names import resolve

from .importing import is_ours, look_in_current_folder, module_spec

# Bytecode differs between versions of Python, so its digest is stored under a name that has the version.
IN_THIS_PYTHON = f" in Python {sys.version_info.major}.{sys.version_info.minor}"


def code_digests(names: Iterable[str]) -> dict[str, str]:
    """Return digests of the code behind `names`, without importing anything.

    A module's digest is that of its file, and each module that it imports gets one too, unless it is an
    installed library. A class or function from a script or a notebook gets a digest of its own bytecode, so
    that the code around it may change.

    Args:
        names: Each is a module's name, or "module:name".
    """
    look_in_current_folder()
    digests, modules = {}, []
    for name in names:
        module = name.partition(":")[0]
        if module != "__main__":
            modules.append(module)
        elif found := _bytecode_digest(name):
            digests[name + IN_THIS_PYTHON] = found
    return dict(sorted((digests | _file_digests(modules)).items()))


def edited(stored: Mapping[str, str], now: Mapping[str, str]) -> str:
    """Return the names whose digests differ, joined by commas. The text is empty if none does."""
    names = (name for name in sorted(stored.keys() & now.keys()) if stored[name] != now[name])
    return ", ".join(name.removesuffix(IN_THIS_PYTHON) for name in names)


def names_in(digests: Mapping[str, str]) -> list[str]:
    """List the names in stored `digests`, in the form that `code_digests` takes."""
    return [name.removesuffix(IN_THIS_PYTHON) for name in digests if name != "channels"]


def warn_if_edited(run: Path, digests: Mapping[str, str]) -> None:
    """Warn if the code with which `run` was trained no longer has the `digests` that the run stored."""
    if changed := edited(digests, code_digests(names_in(digests))):
        warnings.warn(
            f"The code of {changed} has changed since {run} was trained. If the edit touched its network or "
            "its environment, its scores are not those of the trained policy: undo the edit, or train again.",
            stacklevel=3,
        )


def _file_digests(modules: list[str]) -> dict[str, str]:
    digests: dict[str, str] = {}
    pending = [(name, True) for name in modules]
    while pending:
        name, is_named = pending.pop()
        spec = None if name in digests or is_ours(name) else module_spec(name)
        if spec and spec.origin and Path(spec.origin).is_file() and (is_named or not _installed(spec.origin)):
            source = Path(spec.origin).read_bytes()
            digests[name] = hashlib.sha256(source).hexdigest()
            package = name if spec.submodule_search_locations is not None else name.rpartition(".")[0]
            pending += [(imported, False) for imported in _imports(source, package)]
    return digests


def _bytecode_digest(name: str) -> str | None:
    """Digest a function of `__main__`, or the methods that a class and its parents define there."""
    try:
        target = resolve(name)
    except InputError:
        return None
    own = [kind for kind in getattr(target, "__mro__", ()) if kind.__module__ == "__main__"]
    members = [target, *(member for kind in own for member in vars(kind).values())]
    functions = (inspect.unwrap(each.fget if isinstance(each, property) else each) for each in members)  # type: ignore[arg-type]
    codes = [describe(each.__code__, []) for each in functions if inspect.isfunction(each)]
    return digest(codes).hex() if codes else None


def _installed(origin: str) -> bool:
    path = Path(origin)
    return path.is_relative_to(sysconfig.get_path("stdlib")) or any(
        part in ("site-packages", "dist-packages") for part in path.parts
    )


def _imports(source: bytes, package: str) -> Iterator[str]:
    """Yield every module that a source may import, inside functions too."""
    try:
        nodes = list(ast.walk(ast.parse(source)))
    except (SyntaxError, ValueError):  # a compiled module
        return
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.level <= package.count(".") + bool(package):
            base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            yield from (base, *(f"{base}.{alias.name}" for alias in node.names))
