"""The figures that compare agents at one setting: their means, and the distribution of their users' rates."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from noma_gym.tasks import Metric

from .learning_plot import plot_learning
from .results import Results
from .style import COLOURS, PANEL, add_legend, band, column_figure, look, plain, save, scaled, styled
from .sweep_plot import MAX_ENTRIES, MAX_STYLES, legend_handles, sweep_figure
from .wording import agent_labels, difference_label, setting

__all__ = [
    "band",
    "cdf_figure",
    "comparison_figure",
    "plain",
    "plot_comparison",
    "plot_learning",
    "plot_sweep",
    "save",
    "sweep_figure",
]

CDF_POINTS = 2_000  # more users than this are drawn by their quantiles
CDF_MARKERS = 6
CDF_REACH = 0.95  # the axis ends where every line has passed this share, since the tails are long


def plot_comparison(path: Path, results: Results) -> None:
    """Write the figure of each agent's score to `path`."""
    save(comparison_figure(results, results.metrics[0]), path)


def plot_sweep(path: Path, results: Results) -> None:
    """Write the figure of the score against the first swept keyword to `path`."""
    save(results.plot(), path)


def comparison_figure(results: Results, score: Metric, difference: bool = True) -> Figure:
    lines, labels = results.lines, agent_labels(results)
    panels: list[tuple[str, list[Any]]] = [(score.label, [line.estimate(score.name) for line in lines])]
    if difference and len(lines) > 1:
        differences = [results.line_difference(line, score.name) for line in lines]
        panels.append((difference_label(results, score), differences))
    names = [plain(labels[line.agent], 18) for line in lines]
    with styled():
        figure = column_figure(
            0.85 + (0.08 + 0.12 * max(name.count("\n") + 1 for name in names)) * len(lines)
        )
        grid = figure.subplots(1, len(panels), sharey=True, squeeze=False)[0]
        for axes, (label, estimates) in zip(grid, panels, strict=True):
            centre, margin = scaled(estimates, score.scale)
            axes.errorbar(centre, range(len(lines)), xerr=margin, fmt="o", color=COLOURS[0], capsize=2, ms=3)
            axes.set_xlabel(plain(label, 40 // len(panels)))
            axes.xaxis.set_major_locator(MaxNLocator(6 // len(panels)))
        for axes in grid[1:]:
            axes.axvline(0, color="0.4", linewidth=0.6)
        grid[0].set_yticks(range(len(lines)), names, linespacing=1.0)
        axes.set_ylim(len(lines) - 0.5, -0.5)
    return figure


def cdf_figure(results: Results) -> Figure:
    """A sweep is cut down to the last value of each keyword, until few enough lines are left."""
    fixed: dict[str, Any] = {}
    while len(points := list({repr(row.point): row.point for row in results.rows}.values())) > 1:
        if len(points) <= MAX_STYLES and len(results.lines) <= MAX_ENTRIES:
            break
        keyword = max(results.swept, key=lambda name: len({repr(point[name]) for point in points}))
        fixed[keyword] = points[-1][keyword]
        results = results.at(**{keyword: fixed[keyword]})
    if any(row.rates is None for row in results.rows):
        raise ValueError("This report does not hold its users' rates, so it has no CDF. Evaluate again.")
    labels, lines = agent_labels(results), results.lines
    variants = [setting(results, point) for point in points] if results.swept else []
    with styled():
        figure = column_figure(PANEL)
        axes, reach = figure.subplots(), 0.0
        for at, line in enumerate(lines):
            rates = np.sort(np.concatenate([np.ravel(row.rates) for row in line.rows])) / 1e6  # type: ignore[arg-type]
            ranks = np.unique(np.linspace(0, rates.size - 1, CDF_POINTS).round().astype(int))
            reach = max(reach, rates[int(CDF_REACH * rates.size)])
            # Each line has its markers at other heights, so those that coincide stay visible.
            marks = 1 + ((np.arange(CDF_MARKERS) + (at + 0.5) / len(lines)) / CDF_MARKERS * ranks.size)
            axes.plot(
                [rates[0], *rates[ranks]],
                [0.0, *((ranks + 1) / rates.size)],
                drawstyle="steps-post",
                markevery=np.unique(marks.astype(int)).tolist(),
                **look(list(labels).index(line.agent), points.index(line.point) if variants else None),
            )
        axes.set(xlabel="a user's mean rate (Mbit/s)", ylabel="share of users (CDF)", ylim=(0, 1.02))
        axes.set_xlim(-0.03 * reach, 1.05 * reach or 1.0)
        add_legend(
            figure, legend_handles(list(labels.values()), variants), plain(setting(results, fixed), 60)
        )
    return figure
