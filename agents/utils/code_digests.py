"""Digests of a user's own code, by which a resumed evaluation or run notices an edit."""

import ast
import hashlib
import importlib.util
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path

OURS = ("noma_gym", "noma_agents")


def source_digests(modules: Iterable[str]) -> dict[str, str]:
    """A digest for each of `modules`, and for each module that they import which is no installed library."""
    digests: dict[str, str] = {}
    pending = [(name, True) for name in modules]
    while pending:
        name, is_named = pending.pop()
        spec = None if name in digests or name.partition(".")[0] in OURS else _find(name)
        if spec and spec.origin and Path(spec.origin).is_file() and (is_named or not _installed(spec.origin)):
            source = Path(spec.origin).read_bytes()
            digests[name] = hashlib.sha256(source).hexdigest()
            pending += [(imported, False) for imported in _imports(source, spec.parent or "")]
    return dict(sorted(digests.items()))


def edited(stored: dict[str, str], now: dict[str, str]) -> str:
    """The names whose digests differ, as a phrase; empty if none does."""
    return ", ".join(name for name in sorted(stored.keys() & now.keys()) if stored[name] != now[name])


def _find(name: str) -> ModuleSpec | None:
    """Where a module is, without running it or its parents."""
    if spec := getattr(sys.modules.get(name), "__spec__", None):
        return spec if isinstance(spec, ModuleSpec) else None
    parent, _, child = name.rpartition(".")
    if not parent:
        return PathFinder.find_spec(name)
    package = _find(parent)
    folders = package.submodule_search_locations if package else None
    return PathFinder.find_spec(name, list(folders)) if folders and child else None


def _installed(origin: str) -> bool:
    path = Path(origin)
    return path.is_relative_to(sysconfig.get_path("stdlib")) or any(
        part in ("site-packages", "dist-packages") for part in path.parts
    )


def _imports(source: bytes, package: str) -> Iterator[str]:
    """Every module that a source may import, inside functions too."""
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
