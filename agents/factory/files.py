"""Which file an agent's name stands for, and what that file holds."""

import os
import re
import zipfile
from pathlib import Path
from typing import Any

from noma_gym import InputError, checks

from ..baselines import BASELINES
from ..policies.weights import Weights, read_weights, stored_digests
from ..utils.code_digests import warn_if_edited
from ..utils.spelling import argument
from ..utils.storage import POINTS
from ..utils.stored_names import check_stored_names
from .outside.stable_baselines import Model
from .per_point import PerPoint
from .shipped import SHIPPED


def run_path(name: Any) -> Path | None:
    """The file behind the name of a run or a model; None for any other agent."""
    if not isinstance(name, str | os.PathLike) or name in BASELINES or name in SHIPPED:
        return None
    path = Path(name).expanduser()
    if path.exists():
        return path / (POINTS if (path / POINTS).exists() else "best.npz") if path.is_dir() else path
    if re.fullmatch(r"[\w.-]+:[\w.]+", str(name)):
        return None
    raise InputError(
        f"{str(name)!r} is no baseline, no run's folder and no module:factory. "
        + checks.suggestion(str(name), [*BASELINES, *SHIPPED])
    )


def read_agent_file(path: Path, unpickle: bool) -> Weights | PerPoint | Model:
    """The contents of a file that `run_path` gave. Only `unpickle` lets it run code that came with it."""
    if _is_archive(path):
        return _archive(path, unpickle)
    if path.name != POINTS:
        return _checked(read_weights(path), unpickle)
    runs = PerPoint.read(path.parent)
    if not unpickle:
        check_stored_names(runs.points, path)
    for weights in runs.weights:
        _checked(weights, unpickle)
    return runs


def _checked(weights: Weights, unpickle: bool) -> Weights:
    if not unpickle:
        check_stored_names(weights.config, weights.path)
    warn_if_edited(weights.path.parent, weights.digests)
    return weights


def _is_archive(path: Path) -> bool:
    if not (path.is_file() and zipfile.is_zipfile(path)):
        return False
    try:
        with zipfile.ZipFile(path) as archive:
            names = set(archive.namelist())
            return "data" in names and bool(names & {"policy.pth", "_stable_baselines3_version"})
    except zipfile.BadZipFile:
        return False


def _archive(path: Path, unpickle: bool) -> Model:
    if not unpickle:
        own = " This run's folder plays without that." if path.with_name("best.npz").exists() else ""
        raise InputError(
            f"{path} is a Stable-Baselines3 model. Opening it unpickles, which runs whatever code the file "
            f"holds. If you trust it, pass {argument('unpickle', True)}.{own}"
        )
    from .outside.archives import load_archive  # which imports torch

    warn_if_edited(path.parent, stored_digests(path.parent))
    return load_archive(path)
