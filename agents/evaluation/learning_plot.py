"""Validation scores against training steps."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from noma_gym.tasks import Metric

from .lines import families
from .statistics import Estimate, mean
from .style import DASHES, PANEL, add_legend, band, column_figure, look, plain, save_both, styled

Log = Sequence[Mapping[str, float]]  # "timesteps" and "score" at each validation


def learning_figure(
    score: Metric, logs: Mapping[str, Log], levels: Mapping[str, float], enlarged: bool = False
) -> Figure:
    """A line for each run or family of seeds, and a level for each baseline. `enlarged` adds the top."""
    lines: dict[str, list[Log]] = {}
    for label, family in families(logs).items():
        lines.setdefault(family, []).append(logs[label])
    curves = {
        f"{name} ({len(own)} seeds)" if len(own) > 1 else name: _mean(own) for name, own in lines.items()
    }
    heights = [PANEL, 0.7 * PANEL][: 1 + enlarged]
    with styled():
        figure = column_figure(sum(heights))
        whole, *tops = grid = figure.subplots(
            len(heights), sharex=True, squeeze=False, height_ratios=heights
        )[:, 0]
        for axes in grid:
            for at, (label, (steps, estimates)) in enumerate(curves.items()):
                style = look(at, 0) | {"markevery": max(1, len(steps) // 7), "zorder": 3}
                band(axes, steps, estimates, score.scale, label=plain(label), **style)
            for at, (label, level) in enumerate(levels.items()):
                # Markers at other places on each level keep those that coincide visible.
                places = (np.arange(3) + (at + 0.5) / len(levels)) / 3
                style = look(len(curves) + at)
                style.update(linestyle=DASHES[1 + at % (len(DASHES) - 1)], linewidth=0.8)
                style |= {"markevery": [1, 2, 3], "transform": axes.get_yaxis_transform()}
                axes.plot([0, *places, 1], [level * score.scale] * 5, label=plain(label), **style)
        whole.set_ylabel(plain(score.label, 34))
        for top in tops:
            best = [max(each.mean for each in estimates) for _, estimates in curves.values()]
            leaders = score.scale * np.array([*sorted(levels.values())[-3:], *best])
            if (span := np.ptp(leaders)) > 0:
                top.set_ylim(leaders.min() - 0.15 * span, leaders.max() + 0.15 * span)
            top.set_ylabel("the top, enlarged")
        axes.set_xlabel("training steps")
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
        add_legend(figure, list(whole.lines))
    return figure


def plot_learning(
    path: Path, title: str, score: Metric, logs: Mapping[str, Log], baselines: Mapping[str, float]
) -> None:
    """Write the figure that ends a training, at `path` and beside it in the other of PNG and PDF."""
    figure = learning_figure(score, logs, baselines, enlarged=True)
    with styled():
        figure.axes[0].set_title(plain(title, 60))
    save_both(figure, path.parent, path.stem)


def _mean(logs: list[Log]) -> tuple[list[float], list[Estimate]]:
    """At the first log's steps, as far as all have come. The others are interpolated if theirs differ."""
    first, last = max(log[0]["timesteps"] for log in logs), min(log[-1]["timesteps"] for log in logs)
    steps = [row["timesteps"] for row in logs[0] if first <= row["timesteps"] <= last] or [last]
    columns = ([[row[name] for row in log] for name in ("timesteps", "score")] for log in logs)
    return steps, [mean(each) for each in np.array([np.interp(steps, x, y) for x, y in columns]).T]
