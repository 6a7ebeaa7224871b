"""A policy's weights as an .npz file of plain arrays, which is read without unpickling."""

import io
import zipfile
import zlib
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from noma_gym.kernels import Array
from noma_gym.limits import check_memory

from ..storage import damaged, from_json, to_json, write_bytes
from .design import Design

DESCRIPTION = "description.json"


class Weights(NamedTuple):
    path: Path
    config: dict[str, Any]  # the run's settings
    design: Design
    trained_on: dict[str, Any]  # a `signature`
    arrays: dict[str, Array]

    def __reduce__(self) -> tuple[Any, ...]:
        return _arrived, (tuple(self), self.design.named_classes())


def _arrived(values: tuple[Any, ...], classes: object) -> Weights:
    """In a worker. Unpickling the `classes` has made their names known."""
    return Weights(*values)


def write_weights(
    path: Path, config: dict[str, Any], trained_on: dict[str, Any], arrays: dict[str, Array]
) -> None:
    description = to_json({"config": config, "trained_on": trained_on})
    content = io.BytesIO()
    np.savez(content, **arrays, **{DESCRIPTION: np.frombuffer(description.encode(), np.uint8)})  # type: ignore[arg-type]
    write_bytes(path, content.getvalue())


def read_weights(path: Path) -> Weights:
    if not path.is_file():
        raise ValueError(f"{path} is missing. Pass the folder of one run that train.py wrote.")
    if (path.parent / "run.json").exists():  # a newer run may have moved anything, so ask it first
        from_json((path.parent / "run.json").read_bytes(), path.parent / "run.json")
    try:
        with zipfile.ZipFile(path) as archive:
            check_memory(sum(entry.file_size for entry in archive.infolist()), "its content", "")
        with np.load(path, allow_pickle=False) as stored:
            arrays = dict(stored)
        text = arrays.pop(DESCRIPTION).tobytes()
        if not all(array.dtype.kind in "fiub" and np.isfinite(array).all() for array in arrays.values()):
            raise ValueError("some weights are not finite numbers")
    except (
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        KeyError,
        ValueError,
        MemoryError,
        NotImplementedError,
    ) as error:
        raise damaged(path, error) from None
    description = from_json(text, path)
    design = Design.stored(description, path)
    if not isinstance(description.get("trained_on"), dict):
        raise damaged(path, KeyError("trained_on"))
    return Weights(path, description["config"], design, description["trained_on"], arrays)
