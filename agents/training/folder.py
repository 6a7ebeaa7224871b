"""A run's folder."""

import csv
import hashlib
import io
import pickle
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from noma_gym import InputError

from ..environments.scenario import Scenario
from ..utils.code_digests import source_digests
from ..utils.storage import (
    FORMAT_VERSION,
    POINTS,
    RUN,
    SEEDS,
    all_runs,
    check_version,
    damaged,
    point_names,
    preparing,
    read_json,
    versions,
    write_bytes,
    write_csv,
    write_json,
)
from .config import RunConfig
from .events import append_events

SETTINGS, LOG, BEST, MODEL, CHECKPOINT = RUN, "progress.csv", "best.npz", "model.zip", "checkpoint.pt"
EVENTS = "events.out.tfevents.0.noma"
LOG_COLUMNS = ("timesteps", "seconds", "score", "share_of_optimum")

Log = list[dict[str, float]]  # a row for each validation


def create(
    folder: Path, configs: list[RunConfig], several: bool, points: Sequence[dict[str, Any]] = ({},)
) -> None:
    """Fill a new folder with a run's settings.

    With `several`, each seed gets a folder. With `points`, each of those gets one inside it, and `configs`
    run through the points for one seed after another.
    """
    seeds, names = configs[:: len(points)], point_names(points)
    with preparing(folder):
        for at, config in enumerate(configs):
            own = folder / f"seed-{config.seed}" if several else folder
            (own / names[at % len(points)]).mkdir(parents=True, exist_ok=True)
            write_config(own / names[at % len(points)], config)
            if points[0] and (at + 1) % len(points) == 0:
                write_json(own / POINTS, {"points": dict(zip(names, points, strict=True))})
        if several:
            write_json(folder / SEEDS, {"seeds": [config.seed for config in seeds]})


def can_resume(folder: Path) -> bool:
    """Whether every run in `folder` has its settings, and a checkpoint if it has begun."""
    try:
        runs = {run: read_config(run) for run in all_runs(folder)}
        return all((run / CHECKPOINT).exists() or not (run / LOG).exists() for run in runs)
    except (ValueError, OSError):
        return False


def write_config(folder: Path, config: RunConfig, digests: dict[str, str] | None = None) -> None:
    write_json(
        folder / SETTINGS, {"config": config.stored(), "digests": digests or {}, "versions": versions()}
    )


def read_digests(folder: Path) -> dict[str, str]:
    return dict(read_json(folder / SETTINGS).get("digests", {}))


def input_digests(modules: list[str], scenario: Scenario) -> dict[str, str]:
    """Of the user's code and channels."""
    channels = scenario.make().settings.channels
    digests = {} if channels is None else {"channels": hashlib.sha256(channels.gain.data).hexdigest()}
    return source_digests(modules) | digests


def read_config(folder: Path) -> RunConfig:
    return RunConfig.from_stored(read_json(folder / SETTINGS), folder / SETTINGS)


def write_checkpoint(folder: Path, content: dict[str, Any]) -> None:
    import torch

    data = io.BytesIO()
    torch.save({"format_version": FORMAT_VERSION, **content}, data)
    write_bytes(folder / CHECKPOINT, data.getvalue())


def read_checkpoint(folder: Path) -> dict[str, Any] | None:
    """The last checkpoint, read as tensors and numbers only; None if the run never reached one."""
    import torch

    path = folder / CHECKPOINT
    if not path.exists():
        if (folder / LOG).exists():
            raise InputError(f"{path} is missing, so this run cannot go on. Restore it, or start a new run.")
        return None
    try:
        with zipfile.ZipFile(path) as archive:
            if entry := archive.testzip():
                raise InputError(f"{entry} fails its checksum")
        content = dict(torch.load(path, map_location="cpu", weights_only=True))
    except pickle.UnpicklingError:
        raise damaged(path, "it holds more than tensors and numbers") from None
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, TypeError, ValueError) as error:
        raise damaged(path, error) from None
    check_version(content.get("format_version"), path)
    return content


def write_log(folder: Path, log: Log) -> None:
    """Write the log as CSV, and for TensorBoard if that is installed."""
    names = _columns(log)
    write_csv(folder / LOG, names, ([row[name] for name in names] for row in log))
    write_events(folder, log)


def write_events(folder: Path, log: Log) -> None:
    append_events(folder / EVENTS, log, _columns(log)[2:])


def _columns(rows: list[Any]) -> tuple[str, ...]:
    """The log of a link without an optimum lacks the last column."""
    return LOG_COLUMNS if all(LOG_COLUMNS[-1] in row for row in rows) else LOG_COLUMNS[:-1]


def read_log(folder: Path) -> Log:
    path = folder / LOG
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            rows = list(csv.DictReader(file))
        names = _columns(rows)
        log = [{name: float(row[name]) for name in names} for row in rows]
        steps = [row["timesteps"] for row in log]
        if not log or steps != sorted(steps):
            raise InputError("it has no rows in the order of their steps")
    except (KeyError, TypeError, ValueError, csv.Error, FileNotFoundError) as error:
        raise damaged(path, error) from None
    return log


def pack(folder: Path) -> dict[str, bytes]:
    """A run's own files, the checkpoint first, for a machine that does not share our disk."""
    names = (CHECKPOINT, SETTINGS, BEST, MODEL, LOG)
    return {name: (folder / name).read_bytes() for name in names if (folder / name).exists()}


def unpack(folder: Path, files: dict[str, bytes]) -> None:
    for name, data in files.items():
        write_bytes(folder / Path(name).name, data)
