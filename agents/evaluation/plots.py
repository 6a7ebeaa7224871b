"""Results as pictures. They are drawn without pyplot, so no display is needed."""

import io
import textwrap
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from noma_gym.tasks import Metric

from ..storage import write_bytes
from .results import Results
from .statistics import Estimate, mean
from .tables import caption, printable

MAX_PANELS = 24


def plain(text: object, width: int = 40) -> str:
    """A label that Matplotlib shows as it is: not as mathematics, and not hidden by a leading underscore."""
    return (
        textwrap.fill(printable(text), width)
        .replace("$", r"\$")
        .replace("_", " _", str(text).startswith("_"))
    )


def save(figure: Figure, path: Path) -> None:
    data = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(data, format=path.suffix[1:], dpi=110)
    write_bytes(path, data.getvalue())


def band(
    axes: Axes, places: Sequence[float], estimates: Sequence[Estimate], scale: float, **style: Any
) -> None:
    """A line through the estimates, with their intervals as a band."""
    centre, margin = _scaled(estimates, scale)
    style.setdefault("marker", "o")
    (line,) = axes.plot(places, centre, markersize=4, **style)
    axes.fill_between(
        places, centre - margin, centre + margin, color=line.get_color(), alpha=0.15, linewidth=0
    )
    axes.grid(alpha=0.3)


def comparison_figure(results: Results, score: Metric) -> Figure:
    rows = results.rows
    figure = Figure(figsize=(10, 1.6 + 0.4 * len(rows)), layout="constrained")
    panels = {
        score.label: [mean(row.columns[score.name]) for row in rows],
        plain(f"less {results.reference}, paired", 60): [
            results.differences(row, score.name) for row in rows
        ],
    }
    for axes, (label, estimates) in zip(figure.subplots(1, 2, sharey=True), panels.items(), strict=True):
        centre, margin = _scaled(estimates, score.scale)
        axes.errorbar(centre, range(len(rows)), xerr=margin, fmt="o", capsize=3)
        axes.set_xlabel(label)
        axes.grid(alpha=0.3)
    axes.axvline(0, color="0.4", linewidth=0.8)
    axes.set_yticks(range(len(rows)), [plain(f"{row.label} ({row.power_control})") for row in rows])
    axes.set_ylim(len(rows) - 0.5, -0.5)
    figure.suptitle(plain(caption(results), 110), fontsize=10)
    return figure


def sweep_figure(results: Results, score: Metric) -> Figure:
    """The score against the first swept keyword, with a panel for each setting of the others."""
    key, *others = results.swept
    panels: dict[str, dict[str, list[Any]]] = {}
    for row in results.rows:
        title = ", ".join(f"{name}={row.point[name]}" for name in others)
        panels.setdefault(title, {}).setdefault(row.label, []).append(row)
    count = min(len(panels), MAX_PANELS)
    columns = min(count, 3)
    lines = -(-count // columns)
    figure = Figure(figsize=(3.5 + 3.5 * columns, 1 + 3.2 * lines), layout="constrained")
    grid = figure.subplots(lines, columns, sharey=True, squeeze=False)
    for axes, (title, agents) in zip(grid.flat, list(panels.items())[:count], strict=False):
        for index, (agent, rows) in enumerate(agents.items()):
            numeric = all(type(row.point[key]) in (int, float) for row in rows)
            rows = sorted(rows, key=lambda row: row.point[key]) if numeric else rows
            places = [row.point[key] for row in rows] if numeric else list(range(len(rows)))
            estimates = [mean(row.columns[score.name]) for row in rows]
            band(
                axes,
                places,
                estimates,
                score.scale,
                label=plain(agent),
                marker="os^vDx+"[index % 7],
            )
        if numeric and min(places) > 0 and max(places) >= 50 * min(places):
            axes.set_xscale("log")
        elif len(places) <= 8 or not numeric:
            axes.set_xticks(
                places, [plain(f"{row.point[key]:g}" if numeric else row.point[key], 16) for row in rows]
            )
        axes.set(xlabel=key, title=plain(title))
    for axes in grid.flat[count:]:
        axes.remove()
    for axes in grid[:, 0]:
        axes.set_ylabel(score.label)
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside right center")
    left_out = f" (the first {count} of {len(panels)} panels)" if count < len(panels) else ""
    figure.suptitle(plain(caption(results) + left_out, 40 + 35 * columns), fontsize=10)
    return figure


def plot_learning(
    path: Path,
    title: str,
    score: Metric,
    logs: dict[str, list[dict[str, float]]],
    baselines: dict[str, float],
) -> None:
    """Each run's validation score, with the baselines' on the same episodes; then the top, enlarged."""
    figure = Figure(figsize=(11, 4.2), layout="constrained")
    whole, top = figure.subplots(1, 2)
    for axes in (whole, top):
        for label, log in logs.items():
            scores = [row["score"] * score.scale for row in log]
            axes.plot([row["timesteps"] for row in log], scores, marker=".", linewidth=2, label=plain(label))
        for index, (name, value) in enumerate(baselines.items()):
            dashes = (4 * index, (4, 4)) if index % 2 else (0, (1, 2))
            axes.axhline(value * score.scale, color=f"C{len(logs) + index}", linestyle=dashes, label=name)
        axes.set(xlabel="training steps", ylabel=score.label)
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    leaders = [*sorted(baselines.values())[-3:], *(max(row["score"] for row in log) for log in logs.values())]
    low, high = min(leaders) * score.scale, max(leaders) * score.scale
    if high > low:
        top.set_ylim(low - 0.15 * (high - low), high + 0.15 * (high - low))
    whole.set_title("on validation episodes", fontsize=10)
    top.set_title("the top, enlarged", fontsize=10)
    figure.legend(*whole.get_legend_handles_labels(), loc="outside right center")
    figure.suptitle(plain(title, 120), fontsize=11)
    save(figure, path)


def _scaled(estimates: Sequence[Estimate], scale: float) -> Any:
    return scale * np.array([(each.mean, each.margin or 0.0) for each in estimates]).T
