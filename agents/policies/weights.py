"""Stores a policy's weights as an .npz file of plain arrays, which is read without unpickling."""

import io
from pathlib import Path
from typing import NamedTuple

import numpy as np

from noma_gym import InputError
from noma_gym.utils.types import Array

from ..utils.storage import RUN, Json, damaged, from_json, read_arrays, read_json, to_json, write_bytes
from .design import Design

DESCRIPTION = "description.json"


class Weights(NamedTuple):
    path: Path
    config: Json  # the run's settings
    design: Design
    trained_on: Json  # a `signature`
    arrays: dict[str, Array]
    digests: dict[str, str]  # hashes of the user's code at the time of training


def write_weights(
    path: Path,
    config: Json,
    trained_on: Json,
    arrays: dict[str, Array],
    digests: dict[str, str] | None = None,
) -> None:
    description = to_json({"config": config, "trained_on": trained_on, "digests": digests or {}})
    content = io.BytesIO()
    np.savez(content, **arrays, **{DESCRIPTION: np.frombuffer(description.encode(), np.uint8)})  # type: ignore[arg-type]
    write_bytes(path, content.getvalue())


def read_weights(path: Path) -> Weights:
    if not path.is_file():
        raise InputError(
            f"{path} is missing. Pass the folder of one run that a training wrote. If that training was "
            "stopped early, resume it first."
        )
    of_folder = stored_digests(path.parent)  # first, since a newer release may have moved anything
    arrays = read_arrays(path)
    if DESCRIPTION not in arrays:
        raise damaged(path, KeyError(DESCRIPTION))
    text = arrays.pop(DESCRIPTION).tobytes()
    if not all(array.dtype.kind in "fiub" and np.isfinite(array).all() for array in arrays.values()):
        raise damaged(path, "some weights are not finite numbers")
    description = from_json(text, path)
    design = Design.stored(description, path)
    if not isinstance(description.get("trained_on"), dict):
        raise damaged(path, KeyError("trained_on"))
    digests = _digests_in(description, path) or of_folder  # earlier releases kept them only in run.json
    return Weights(path, description["config"], design, description["trained_on"], arrays, digests)


def stored_digests(folder: Path) -> dict[str, str]:
    """Return the digests of code and channels in the run.json of `folder`, or none if it has no such file."""
    return _digests_in(read_json(folder / RUN), folder / RUN) if (folder / RUN).exists() else {}


def _digests_in(content: Json, path: Path) -> dict[str, str]:
    if not isinstance(digests := content.get("digests", {}), dict):
        raise damaged(path, "its digests are no dictionary")
    return digests
