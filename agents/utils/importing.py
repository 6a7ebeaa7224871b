"""Import a module that a user named."""

import importlib
import os
import sys
from types import ModuleType
from typing import Any

from noma_gym import InputError
from noma_gym.utils.class_names import resolve


def look_in_current_folder() -> None:
    """An installed command does not, though a script does."""
    if os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())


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
            f"{name!r} cannot be imported: {error}. Run from its folder, or set PYTHONPATH."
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
