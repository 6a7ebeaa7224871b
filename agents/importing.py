"""Import a module that a user named."""

import importlib
import os
import sys
from types import ModuleType


def users_module(name: str) -> ModuleType:
    """The module of "module:something", from the Python path or the current folder."""
    module = name.rpartition(":")[0]
    if not all(part.isidentifier() for part in module.split(".")):
        raise ValueError(f"{name!r} starts with no module's name. For the file mine.py, write mine:...")
    if os.getcwd() not in sys.path:  # an installed command does not look in the current folder
        sys.path.append(os.getcwd())
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ValueError(
            f"{name!r} cannot be imported: {error}. Run from its folder, or set PYTHONPATH."
        ) from None
