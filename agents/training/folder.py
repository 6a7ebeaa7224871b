"""A run's folder."""

import contextlib
import csv
import hashlib
import io
import json
import pickle
import uuid
import warnings
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from noma_gym import InputError

from ..scenario.scenario import Scenario
from ..utils.code_digests import code_digests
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
from ..utils.stored_names import check_stored_names
from .config import RunConfig
from .events import Event, append_events
from .variation import by_keyword

SETTINGS, LOG, BEST, MODEL, CHECKPOINT = RUN, "progress.csv", "best.npz", "model.zip", "checkpoint.pt"
TRAINING_LOG, EVENTS = "training.csv", "events.out.tfevents.0.noma"
LOG_COLUMNS = ("timesteps", "seconds", "score")
SHARE = "share_of_optimum"  # one more column, which a row may lack

Log = list[dict[str, float]]  # rows of numbers by name, in the order of their steps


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
    """Write run.json. The first time, the run gets a random id, by which it knows its own checkpoints."""
    run_id = _run_id(folder) if (folder / SETTINGS).exists() else uuid.uuid4().hex
    content = {"config": config.stored(), "id": run_id, "digests": digests or {}, "versions": versions()}
    write_json(folder / SETTINGS, content)


def _run_id(folder: Path) -> str | None:
    """Return the run's id, or None for a run of an earlier release."""
    return read_json(folder / SETTINGS).get("id")


def input_digests(config: RunConfig, scenario: Scenario) -> dict[str, str]:
    """Return digests of the user's code and channels on which a run in `scenario` rests."""
    among = (value for entry in by_keyword(config.vary).values() for value in entry.get("among", ()))
    varied = [value for value in among if isinstance(value, str) and ":" in value]
    names = [*scenario.code_names, *config.design.named_classes(), *varied]
    channels = scenario.description.settings.channels
    digests = {} if channels is None else {"channels": hashlib.sha256(channels.gain.data).hexdigest()}
    return code_digests(names) | digests


def read_config(folder: Path) -> RunConfig:
    return RunConfig.from_stored(read_json(folder / SETTINGS), folder / SETTINGS)


def open_config(folder: Path, unpickle: bool) -> RunConfig:
    """Read the settings of a run that may be someone else's. Only with `unpickle` may they name its code."""
    config = read_config(folder)
    if not unpickle:
        check_stored_names(config.stored(), folder / SETTINGS)
    return config


def write_checkpoint(folder: Path, config: RunConfig, content: dict[str, Any]) -> None:
    import torch

    data, run = io.BytesIO(), json.dumps({"config": config.stored(), "id": _run_id(folder)})
    torch.save({"format_version": FORMAT_VERSION, "run": run, **content}, data)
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
    if "run" in content:  # which the checkpoints of earlier releases lack
        _check_belongs(folder, content["run"])
    return content


def steps_taken(folder: Path) -> int:
    """Return the number of training steps at the last validation that the checkpoint holds."""
    checkpoint = read_checkpoint(folder)
    return int(checkpoint["log"][-1]["timesteps"]) if checkpoint else 0


def _check_belongs(folder: Path, record: str) -> None:
    """Refuse a checkpoint whose `record` of its run is not what the folder's run.json says."""
    path = folder / CHECKPOINT
    try:
        run = dict(json.loads(record))
    except (TypeError, ValueError) as error:
        raise damaged(path, error) from None
    if run.get("id") != _run_id(folder):
        raise InputError(
            f"{path} is from another run than {folder / SETTINGS}. Restore this run's own files, or start a "
            "new run."
        )
    then, now = _what_is_learned(RunConfig.from_stored(run, path)), _what_is_learned(read_config(folder))
    if changed := [name for name in then | now if then.get(name) != now.get(name)]:
        differences = "; ".join(
            f"{name} is {now.get(name, 'not set')} but was {then.get(name, 'not set')}" for name in changed
        )
        raise InputError(
            f"{folder / SETTINGS} no longer matches its checkpoint: {differences}. A run goes on only with "
            "the settings that it began with. Undo the edit, or start a new run."
        )


def _what_is_learned(config: RunConfig) -> dict[str, Any]:
    """List the settings that a run must keep. It may get longer, and its channel file may move."""
    stored = config.stored()
    has_channels = stored["keywords"].pop("channels", None) is not None
    tables = {"keywords": "the keyword", "recipe": "the hyperparameter", "arguments": "the hyperparameter"}
    inner = {f"{kind} {name}": value for key, kind in tables.items() for name, value in stored[key].items()}
    outer = {name: stored[name] for name in ("env", "algo", "policy", "seed", "views", "vary")}
    return outer | inner | ({"the keyword channels": "set"} if has_channels else {})


def write_log(folder: Path, log: Log, training_log: Sequence[dict[str, float]] = ()) -> None:
    """Write the logs of validation and of training as CSV, and for TensorBoard if that is installed.

    A value that a row lacks is a blank cell. The checkpoint holds the logs too, so a file that cannot be
    written only gives a warning.
    """
    names = (*LOG_COLUMNS, SHARE) if any(SHARE in row for row in log) else LOG_COLUMNS
    of_training = tuple(dict.fromkeys(name for row in training_log for name in row))
    for file, rows, columns in (LOG, log, names), (TRAINING_LOG, training_log, of_training):
        if rows:
            with _warning_on_failure():
                write_csv(folder / file, columns, ([row.get(name) for name in columns] for row in rows))
    events = [*_tagged("train", training_log, of_training[2:]), *_tagged("validation", log, names[2:])]
    with _warning_on_failure():
        append_events(folder / EVENTS, sorted(events, key=lambda each: each.step))


def _tagged(prefix: str, log: Sequence[dict[str, float]], names: Sequence[str]) -> Iterator[Event]:
    for row in log:
        values = {f"{prefix}/{name}": row[name] for name in row if name in names}
        yield Event(int(row["timesteps"]), row["seconds"], values)


@contextlib.contextmanager
def _warning_on_failure() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        warnings.warn(
            f"{error.filename} cannot be written ({error.strerror}), so it is out of date. Training goes on. "
            "Close any program that has it open: the next checkpoint, or a resume, then writes it whole.",
            stacklevel=1,
        )


def read_log(folder: Path) -> Log:
    """Read progress.csv. A row whose share of the optimum is blank has no such key."""
    path = folder / LOG
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            rows = list(csv.DictReader(file))
        log = [_parsed(row) for row in rows]
        steps = [row["timesteps"] for row in log]
        if not log or steps != sorted(steps):
            raise InputError("it has no rows in the order of their steps")
    except (KeyError, TypeError, ValueError, csv.Error, FileNotFoundError) as error:
        raise damaged(path, error) from None
    return log


def _parsed(row: dict[str, str]) -> dict[str, float]:
    """Convert a line of progress.csv to numbers. Only the share may be blank or absent."""
    names = (*LOG_COLUMNS, SHARE) if row.get(SHARE, "") != "" else LOG_COLUMNS
    return {name: float(row[name]) for name in names}


def pack(folder: Path) -> dict[str, bytes]:
    """A run's own files, the checkpoint first, for a machine that does not share our disk."""
    names = (CHECKPOINT, SETTINGS, BEST, MODEL)
    return {name: (folder / name).read_bytes() for name in names if (folder / name).exists()}


def unpack(folder: Path, files: dict[str, bytes]) -> None:
    for name, data in files.items():
        write_bytes(folder / Path(name).name, data)
