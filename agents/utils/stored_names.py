"""Keeps the names in a run or a report from importing code that came with its folder."""

import importlib
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from noma_gym import InputError
from noma_gym.utils.class_names import is_remembered

from .importing import is_ours, look_in_current_folder, module_spec
from .spelling import argument
from .storage import POINTS, SEEDS


def check_stored_names(stored: Any, path: Path) -> None:
    """Refuse any "module:name" in `stored` that would import code from the folder of the file `path`.

    That is a module inside the folder, or one in a package that contains the folder. A module that the user
    has imported already is allowed, since naming it runs nothing new.

    Args:
        stored: JSON values that were read from `path`. Every text among them is checked, whatever its key,
            because a user's task may have keywords of its own that name classes.
        path: The file, for a run of several seeds or points in any of their folders.
    """
    look_in_current_folder()
    importlib.invalidate_caches()  # as the import itself would
    folder = _whole_folder(path.absolute().parent)
    for name in _texts(stored):
        module = name.rpartition(":")[0]
        if not module or is_ours(module) or module in sys.modules or is_remembered(name):
            continue
        if cause := _why_refused(module, path.absolute().parent, folder):
            raise InputError(f"{path} names {name!r}, and the module {module} {cause}")


def _why_refused(module: str, own_folder: Path, folder: Path) -> str | None:
    """Return the cause and the fixes if `module` may have come with `folder`, which holds `own_folder`."""
    unpickle, places = argument("unpickle", True), list(_places(module))
    overlapping = [place for place in places if _overlaps(place, folder)]
    if not overlapping:
        if not places and (home := _folder_with(module, own_folder, folder)):
            return (
                f"lies in {home}, which is not on the Python path. Importing it would run its code. If you "
                f"trust it, add that folder to PYTHONPATH and also pass {unpickle}."
            )
        return None
    file = next((place for place in reversed(places) if place.is_file()), places[-1])
    if any(place.resolve().is_relative_to(folder.resolve()) for place in overlapping):
        return f"lies in {folder}. Importing it would run {file}. If you trust it, pass {unpickle}."
    return (
        f"belongs to a package that contains {folder}. Importing it would run {file}. If the package is your "
        f"own, move {folder.name} out of it, or import the module yourself first. Otherwise pass {unpickle}, "
        "but only if you trust everything in the package."
    )


def _folder_with(module: str, *folders: Path) -> Path | None:
    """Return the first of the `folders` that holds the source of `module`, if any does."""
    parts = module.split(".")
    if not all(part.isidentifier() for part in parts):
        return None
    files = Path(*parts).with_suffix(".py"), Path(*parts, "__init__.py")
    return next((folder for folder in folders for file in files if os.path.isfile(folder / file)), None)


def _whole_folder(folder: Path) -> Path:
    """Go up from the run of one seed or point to the folder that holds them all."""
    while folder != folder.parent and any((folder.parent / name).exists() for name in (SEEDS, POINTS)):
        folder = folder.parent
    return folder


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for each in value.values() if isinstance(value, dict) else value:
            yield from _texts(each)


def _places(module: str) -> Iterator[Path]:
    """Yield the files and the packages' folders that an import of `module` would go through."""
    parts = module.split(".")
    for count in range(1, len(parts) + 1):
        if spec := module_spec(".".join(parts[:count])):
            files = [spec.origin] if spec.has_location and spec.origin else []
            yield from map(Path, [*files, *(spec.submodule_search_locations or ())])


def _overlaps(place: Path, folder: Path) -> bool:
    """Tell whether one path lies in the other, as they are written or with their links followed."""
    prefixes = (Path(prefix).resolve() for prefix in (sys.prefix, sys.base_prefix))
    if any(
        prefix.is_relative_to(folder.resolve()) and place.resolve().is_relative_to(prefix)
        for prefix in prefixes
    ):
        return False  # a library of the running Python, whose environment happens to lie in the folder
    return any(
        one.is_relative_to(other) or other.is_relative_to(one)
        for one in (place.absolute(), place.resolve())
        for other in (folder, folder.resolve())
    )
