"""A policy's weights as an .npz file of plain arrays, which is read without unpickling."""

import dataclasses
import io
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from noma_gym.kernels import Array
from noma_gym.layout import Layout
from noma_gym.limits import check_memory

from ..storage import damaged, from_json, to_json, write_bytes
from .config import RunConfig

DESCRIPTION = "description.json"


def signature(layout: Layout) -> dict[str, Any]:
    """What a policy may depend on in its environment."""
    return {
        "task": type(layout.task).__name__,
        "n_users": layout.n_users,
        "n_subcarriers": layout.n_subcarriers,
        "max_multiplexed": layout.max_multiplexed,
        "features per user": layout.n_features,
    }


def check_fit(run: object, config: RunConfig, trained_on: dict[str, Any], layout: Layout) -> None:
    """Raise, saying what differs, unless a policy can play in `layout`."""
    here = signature(layout)
    free = ("n_users", "n_subcarriers") if config.policy == "set" else ()
    names = (
        ["task"] if trained_on.get("task") != here["task"] else [name for name in here if name not in free]
    )
    differences = [
        f"{name} is {here[name]} here but was {trained_on.get(name)} in training"
        for name in names
        if here[name] != trained_on.get(name)
    ]
    if differences:
        raise ValueError(
            f"{run} does not fit this environment: {'; '.join(differences)}. Use {config.env} with the "
            "run's settings, or train for these. Only a set policy runs at other n_users and n_subcarriers."
        )


def write_weights(path: Path, config: RunConfig, layout: Layout, arrays: dict[str, Array]) -> None:
    description = to_json({"config": dataclasses.asdict(config), "trained_on": signature(layout)})
    content = io.BytesIO()
    np.savez(content, **arrays, **{DESCRIPTION: np.frombuffer(description.encode(), np.uint8)})  # type: ignore[arg-type]
    write_bytes(path, content.getvalue())


def read_weights(path: Path) -> tuple[RunConfig, dict[str, Any], dict[str, Array]]:
    """The run's settings, the `signature` that it was trained on, and its arrays by name."""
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
        if not all(array.dtype.kind == "f" and np.isfinite(array).all() for array in arrays.values()):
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
    config = RunConfig.from_stored(description, path)
    if "trained_on" not in description:
        raise damaged(path, KeyError("trained_on"))
    return config, description["trained_on"], arrays
