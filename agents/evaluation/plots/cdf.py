"""Plots the distribution of the users' mean rates."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from noma_gym import InputError

from ..scores.captions import agent_labels, setting
from ..scores.data import ResultsData
from ..style import PANEL, add_legend, column_figure, look, plain, styled
from .sweep import MAX_ENTRIES, MAX_STYLES, legend_handles

CDF_POINTS = 2_000  # more users than this are drawn by their quantiles
CDF_MARKERS = 6
CDF_REACH = 0.95  # the axis ends where every line has passed this share, since the tails are long


def cdf_figure(results: ResultsData) -> Figure:
    """Return a figure of the distribution of the users' mean rates in `results`, in Mbit/s.

    A sweep is cut down to the last value of each keyword, until few enough lines are left. A suite is shown
    in its first scenario.
    """
    fixed: dict[str, Any] = {}
    scenario = ""
    if results.suite:
        name = results.suite.name_of(results.rows[0].point)
        scenario, results = f"scenario: {name}", results.at(scenario=name)
    while len(points := list({repr(row.point): row.point for row in results.rows}.values())) > 1:
        if len(points) <= MAX_STYLES and len(results.lines) <= MAX_ENTRIES:
            break
        keyword = max(results.swept, key=lambda name: len({repr(point[name]) for point in points}))
        fixed[keyword] = points[-1][keyword]
        results = results.at(**{keyword: fixed[keyword]})
    if any(row.rates is None for row in results.rows):
        raise InputError("This report does not hold its users' rates, so it has no CDF. Evaluate again.")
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
            figure,
            legend_handles(list(labels.values()), variants),
            plain(scenario or setting(results, fixed), 60),
        )
    return figure
