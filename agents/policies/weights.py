"""A policy's weights as an .npz file of plain arrays, which is read without unpickling."""

import io
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from noma_gym import InputError
from noma_gym.kernels import Array

from ..utils.storage import damaged, from_json, read_arrays, to_json, write_bytes
from .design import Design

DESCRIPTION = "description.json"


class Weights(NamedTuple):
    path: Path
    config: dict[str, Any]  # the run's settings
    design: Design
    trained_on: dict[str, Any]  # a `signature`
    arrays: dict[str, Array]


def write_weights(
    path: Path, config: dict[str, Any], trained_on: dict[str, Any], arrays: dict[str, Array]
) -> None:
    description = to_json({"config": config, "trained_on": trained_on})
    content = io.BytesIO()
    np.savez(content, **arrays, **{DESCRIPTION: np.frombuffer(description.encode(), np.uint8)})  # type: ignore[arg-type]
    write_bytes(path, content.getvalue())


def read_weights(path: Path) -> Weights:
    if not path.is_file():
        raise InputError(
            f"{path} is missing. Pass the folder of one run that a training wrote. If that training was "
            "stopped early, resume it first."
        )
    if (path.parent / "run.json").exists():  # a newer run may have moved anything, so ask it first
        from_json((path.parent / "run.json").read_bytes(), path.parent / "run.json")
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
    return Weights(path, description["config"], design, description["trained_on"], arrays)
