"""Plots validation scores against training steps."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from noma_gym.tasks import Metric

from ..lines import families
from ..statistics import Estimate, mean
from ..style import DASHES, PANEL, add_legend, band, column_figure, look, plain, save_both, styled

Log = Sequence[Mapping[str, float]]  # "timesteps" and "score" at each validation
NEAR = 0.15  # the enlarged panel shows baselines within this share of the range from the best score
ENLARGEMENT = 3.0  # the least zoom that is worth a panel
# A log holds only each validation's mean, so the luck of its episodes cannot be told from it.
BANDS = "bands: 95% intervals over training seeds only, for these validation episodes"


def learning_figure(
    score: Metric, logs: Mapping[str, Log], baselines: Mapping[str, float], enlarged: bool | None = False
) -> Figure:
    """Draw a line for each run or group of seeds, and a horizontal line for each baseline.

    `enlarged` adds a panel that zooms in on the best scores. With None, it is added only if it shows more.
    """
    lines: dict[str, list[Log]] = {}
    for label, family in families(logs).items():
        lines.setdefault(family, []).append(logs[label])
    curves = {
        f"{name} ({len(own)} seeds)" if len(own) > 1 else name: _mean(own) for name, own in lines.items()
    }
    scores = [[each.mean for each in _after_the_start(estimates)] for _, estimates in curves.values()]
    everything = np.concatenate([*scores, list(baselines.values())])
    near = [height for height in baselines.values() if everything.max() - height <= NEAR * np.ptp(everything)]
    leaders = np.array([*near, *map(max, scores)])
    if enlarged is None:
        enlarged = bool(0 < ENLARGEMENT * np.ptp(leaders) < np.ptp(everything))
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
            for at, (label, height) in enumerate(baselines.items()):
                # Markers at other places on each line keep those that coincide visible.
                places = (np.arange(3) + (at + 0.5) / len(baselines)) / 3
                style = look(len(curves) + at)
                style.update(linestyle=DASHES[1 + at % (len(DASHES) - 1)], linewidth=0.8)
                style |= {"markevery": [1, 2, 3], "transform": axes.get_yaxis_transform()}
                axes.plot([0, *places, 1], [height * score.scale] * 5, label=plain(label), **style)
        if (span := np.ptp(everything)) > 0:
            limits = np.array([everything.min() - 0.08 * span, everything.max() + 0.08 * span])
            whole.set_ylim(sorted(score.scale * limits))
        whole.set_ylabel(plain(score.label, 34))
        for top in tops:
            if (span := np.ptp(leaders) or NEAR * np.ptp(everything)) > 0:
                top.set_ylim(
                    sorted(score.scale * np.array([leaders.min() - 0.15 * span, leaders.max() + 0.15 * span]))
                )
            top.set_ylabel("the top, enlarged")
        axes.set_xlabel("training steps")
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
        add_legend(figure, list(whole.lines), plain(BANDS, 48) if len(lines) < len(logs) else "")
    return figure


def plot_learning(
    path: Path, title: str, score: Metric, logs: Mapping[str, Log], baselines: Mapping[str, float]
) -> None:
    """Write the figure that ends a training, as PNG and as PDF.

    Args:
        path: The path of either file. The other is written beside it.
        title: The text above the figure.
        score: The task's score, whose label gives the unit that is shown.
        logs: Each run's validations by its label. A validation has "timesteps", and "score" in SI units.
        baselines: Each baseline's score in SI units by its label, which is drawn as a horizontal line.
    """
    figure = learning_figure(score, logs, baselines, enlarged=None)
    with styled():
        figure.axes[0].set_title(plain(title, 60))
    save_both(figure, path.parent, path.stem)


def _after_the_start(estimates: list[Estimate]) -> list[Estimate]:
    """Return the points that the axis must show. The untrained score and all bands may lie outside it."""
    return estimates[1:] if len(estimates) > 2 else estimates


def _mean(logs: list[Log]) -> tuple[list[float], list[Estimate]]:
    """Average the logs at the first log's steps, within the range of steps that all logs cover.

    A log with other steps is interpolated.
    """
    first, last = max(log[0]["timesteps"] for log in logs), min(log[-1]["timesteps"] for log in logs)
    steps = [row["timesteps"] for row in logs[0] if first <= row["timesteps"] <= last] or [last]
    columns = ([[row[name] for row in log] for name in ("timesteps", "score")] for log in logs)
    return steps, [mean(each) for each in np.array([np.interp(steps, x, y) for x, y in columns]).T]
