"""A report's three files: results.json, episodes.csv and rates.npz."""

import csv
import dataclasses
import io
import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from noma_gym import checks
from noma_gym.kernels import Floats
from noma_gym.quantities import PREFIXES, Quantity
from noma_gym.tasks import Metric

from ..scenario import Scenario
from ..storage import (
    FORMAT_VERSION,
    check_version,
    csv_text,
    damaged,
    read_arrays,
    read_json,
    versions,
    write_bytes,
    write_csv,
    write_json,
)
from .lines import Gap, Row
from .statistics import mean

if TYPE_CHECKING:
    from .results import Results

SUMMARY, EPISODES, RATES = "results.json", "episodes.csv", "rates.npz"


def save_results(folder: Path, results: "Results") -> None:
    """results.json goes last, since it marks the folder as finished."""
    names = list(results.rows[0].columns)
    header = ["format_version", *results.swept, "agent", "power_control", "seed", *names]
    lines = (
        [FORMAT_VERSION, *row.point.values(), row.agent, row.power_control, results.seed + episode, *values]
        for row in results.rows
        for episode, values in enumerate(zip(*(row.columns[name].tolist() for name in names), strict=True))
    )
    write_csv(folder / EPISODES, header, lines)
    rates: dict[str, Any] = {
        f"row-{at}": row.rates for at, row in enumerate(results.rows) if row.rates is not None
    }
    content = io.BytesIO()
    np.savez(content, format_version=FORMAT_VERSION, **rates)
    write_bytes(folder / RATES, content.getvalue())
    summary = {**dataclasses.asdict(results.scenario), "seed": results.seed, "episodes": results.episodes}
    summary |= {"reference": results.reference, "metrics": [metric._asdict() for metric in results.metrics]}
    summary["quantities"] = {name: results.quantity(name)._asdict() for name in results.swept}
    summary["rows"] = [_described(results, row) for row in results.rows]
    summary["gaps"] = [gap._asdict() for gap in results.gaps]
    write_json(folder / SUMMARY, {**summary, "versions": versions()})


def _described(results: "Results", row: Row) -> dict[str, Any]:
    difference = results.differences(row)
    return {
        "point": row.point,
        "agent": row.agent,
        "power_control": row.power_control,
        "reads_true_state": row.reads_true_state,
        "has_rates": row.rates is not None,
        "means": {name: mean(values)._asdict() for name, values in row.columns.items()},
        "score_less_reference": None if math.isnan(difference.mean) else difference._asdict(),
    }


def read_report(folder: Path) -> dict[str, Any]:
    """The fields of `Results`."""
    summary = read_json(folder / SUMMARY)
    try:
        fields = _fields(summary)
        count = checks.whole("episodes", summary["episodes"], 1)
        stored = [
            (dict(row["point"]), str(row["agent"]), str(row["power_control"])) for row in summary["rows"]
        ]
        names = [list(row["means"]) for row in summary["rows"]]
        if not (names and all("score" in each for each in names)):
            raise ValueError("it has no scores")
        if summary.get("reference") in [agent for _, agent, _ in stored]:
            fields["chosen_reference"] = summary["reference"]
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise damaged(folder / SUMMARY, error) from None
    columns = _read_columns(
        folder / EPISODES, [agent for _, agent, _ in stored], names, fields["seed"], count
    )
    rates = _read_rates(folder / RATES, [row.get("has_rates", False) for row in summary["rows"]], count)
    rows = [
        Row(*stored[at], columns[at], bool(row.get("reads_true_state")), rates[at])
        for at, row in enumerate(summary["rows"])
    ]
    return fields | {"rows": rows}


def _fields(summary: dict[str, Any]) -> dict[str, Any]:
    quantities = {name: Quantity(**each) for name, each in summary.get("quantities", {}).items()}
    for each in quantities.values():
        checks.choice("prefix", each.prefix, PREFIXES)
    return {
        "scenario": Scenario(summary["env"], dict(summary["keywords"])),
        "seed": checks.whole("seed", summary["seed"], 0),
        "metrics": tuple(Metric(**metric) for metric in summary["metrics"]),
        "gaps": [Gap(**gap) for gap in summary.get("gaps", [])],
        "quantities": quantities,
    }


def _read_columns(
    path: Path, agents: list[str], names: list[list[str]], seed: int, count: int
) -> list[dict[str, Floats]]:
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            lines = list(csv.DictReader(file))
        if len(lines) != count * len(agents):
            raise ValueError(f"it has {len(lines)} episodes, not {count * len(agents)}")
        columns = []
        for index, agent in enumerate(agents):
            own = lines[index * count : (index + 1) * count]
            expected = [(agent, seed + episode) for episode in range(count)]
            if [(csv_text(line["agent"]), int(line["seed"])) for line in own] != expected:
                raise ValueError(f"the lines of {agent!r} are not in the order written")
            columns.append({name: np.array([float(line[name]) for line in own]) for name in names[index]})
    except (KeyError, TypeError, ValueError, AttributeError, csv.Error, FileNotFoundError) as error:
        raise damaged(path, error) from None
    return columns


def _read_rates(path: Path, expected: list[bool], count: int) -> list[Floats | None]:
    """A report that was copied without this file still opens, and only lacks its CDF."""
    if not (any(expected) and path.exists()):
        return [None] * len(expected)
    arrays = read_arrays(path)
    check_version(arrays["format_version"].tolist() if "format_version" in arrays else None, path)
    rates = [arrays.get(f"row-{at}") for at in range(len(expected))]
    for at, (each, wanted) in enumerate(zip(rates, expected, strict=True)):
        if wanted and (each is None or each.ndim != 2 or len(each) != count or each.dtype.kind != "f"):
            raise damaged(path, f"it lacks the rates of {count} episodes for row {at}")
    return rates
