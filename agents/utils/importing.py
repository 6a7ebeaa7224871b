"""Finds and imports the modules that a user names."""

import importlib
import importlib.util
import os
import sys
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

from noma_gym import InputError
from noma_gym.utils.class_names import resolve


def look_in_current_folder() -> None:
    """Put the current folder on the Python path, where an installed command does not have it."""
    if os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())


def is_ours(module: str) -> bool:
    """Tell whether a module of this name is part of noma-gym."""
    return module.partition(".")[0] in ("noma_gym", "noma_agents")


def module_spec(name: str) -> ModuleSpec | None:
    """Find where a module is, without running it or its packages."""
    if name in sys.modules:
        spec = getattr(sys.modules[name], "__spec__", None)
        return spec if isinstance(spec, ModuleSpec) else None
    parent, dot, child = name.rpartition(".")
    if not dot:
        return importlib.util.find_spec(name) if name else None
    package = module_spec(parent)
    folders = package.submodule_search_locations if package else None
    # By its full name, a package without __init__.py could be found only once its parent is imported.
    return PathFinder.find_spec(child, list(folders)) if folders and child else None


def users_module(name: str) -> ModuleType:
    """The module of "module:something", from the Python path or the current folder."""
    module = name.rpartition(":")[0]
    if not all(module.split(".")) or module.endswith(".py") or os.sep in module:
        raise InputError(f"{name!r} starts with no module's name. For the file mine.py, write mine:...")
    look_in_current_folder()
    importlib.invalidate_caches()  # the file may be newer than Python's list of its folder
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"{name!r} cannot be imported: {error}. Run from its folder, or add that folder to PYTHONPATH."
        ) from None


def users_object(name: str) -> Any:
    """The class or function of "module:name"."""
    look_in_current_folder()
    try:
        return resolve(name)
    except InputError:
        module, attribute = users_module(name), name.rpartition(":")[2]
    if not hasattr(module, attribute):
        raise InputError(f"{module.__name__} has no function or class {attribute!r}. Define it there.")
    return getattr(module, attribute)
