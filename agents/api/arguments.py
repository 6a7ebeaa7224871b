"""A caller's keywords, in the form in which a folder can store them."""

import hashlib
import io
import math
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from noma_gym import checks
from noma_gym.naming import Named
from noma_gym.settings import READING_KEYWORDS

from ..evaluation.study import MAX_POINTS
from ..scenario import Scenario
from ..storage import write_bytes

DEFAULT_ENV = "NomaWSR-v0"


def plain_keywords(argument: str, keywords: Mapping[str, Any] | None) -> dict[str, Any]:
    """Arrays become lists and classes names. An array of channels stays until `with_channels_saved`."""
    if not isinstance(keywords, Mapping | None):
        raise ValueError(f"{argument}={keywords!r} is no dictionary. Pass one such as {{'n_users': 20}}.")
    return {name: plain(name, value) for name, value in (keywords or {}).items()}


def plain(name: str, value: Any) -> Any:
    if name == "channels":
        return os.path.abspath(os.path.expanduser(value)) if isinstance(value, str | os.PathLike) else value
    if name.startswith("channel_") and isinstance(value, slice | range) and value.step in (None, 1):
        return f"{value.start or 0}:{'' if value.stop is None else value.stop}"
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [plain(name, each) for each in value]
    return Named(value) if isinstance(value, type) else value


def checked_sweep(
    sweep: Mapping[str, Iterable[Any]] | None, keywords: dict[str, Any]
) -> dict[str, list[Any]]:
    """Each swept keyword with its plain values. None of them may be among the fixed `keywords`."""
    checked = {}
    for key, given in dict(sweep or {}).items():
        if isinstance(given, str) or not isinstance(given, Iterable):
            raise ValueError(f"sweep gives {key} the single value {given!r}. Pass a list of values.")
        values = checked[key] = [plain(key, value) for value in given]
        if key == "channels" and not all(isinstance(value, str | None) for value in values):
            raise ValueError(
                "A sweep names each point by its value, so save these channels and sweep their paths."
            )
        if key in keywords or not values or any(each in values[:at] for at, each in enumerate(values)):
            raise ValueError(
                f"{key} is given the same value twice, or none, or by both --set and --sweep. Keep one."
            )
    if len({"total_power", "total_power_dbm"} & {*keywords, *checked}) > 1:
        raise ValueError("total_power (W) and total_power_dbm (dBm) are one quantity. Pass one of them.")
    checks.whole("the number of swept points", math.prod(map(len, checked.values())), 1, MAX_POINTS)
    return checked


def with_channels_saved(scenario: Scenario, keywords: dict[str, Any], folder: Path) -> dict[str, Any]:
    """`keywords`, which `scenario` includes, with an array of channels replaced by a file in `folder`."""
    if isinstance(keywords.get("channels"), str | None):
        return keywords
    data = io.BytesIO()
    np.save(data, scenario.make().settings.channels.gain)
    path = folder.resolve() / f"channels-{hashlib.sha256(data.getbuffer()).hexdigest()[:12]}.npy"
    if not path.exists():
        write_bytes(path, data.getvalue())
    unread = {name: None for name in READING_KEYWORDS if name in scenario.all_keywords}
    return keywords | unread | {"channels": str(path), "channel_unit": "linear"}


def refuse_others(option: str, reason: str, **others: Any) -> None:
    """Refuse arguments that `option` would silently ignore."""
    for name, value in others.items():
        if not (value is None or value is False or (isinstance(value, Mapping | tuple | list) and not value)):
            flag = {"keywords": "set", "eval_keywords": "eval-set"}.get(name, name.replace("_", "-"))
            raise ValueError(f"--{flag} cannot go with --{option}, {reason}. Leave it out.")
