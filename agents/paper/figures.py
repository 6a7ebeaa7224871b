"""The paper's four figures and one of our own, each as PNG, PDF and CSV."""

import itertools
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from matplotlib.lines import Line2D

from ..evaluation.statistics import Estimate, mean, ratio
from ..evaluation.style import (
    DASHES,
    PANEL,
    add_legend,
    column_figure,
    line_with_bars,
    look,
    save_both,
    styled,
)
from ..utils.storage import FORMAT_VERSION, write_csv
from .experiments import GRIDS, JSPA, LDDP, OPTIMUM, PRINTED
from .plan import FAR, FRAME_PLACES, GRID_PLACES, GRID_USERS, PLACES, USERS, Findings
from .readings import BEST_RANKING, DEFAULT

# The dashes tell the schemes apart, and the colour and the marker tell M.
STYLES: dict[str, dict[str, Any]] = {
    OPTIMUM: {"linestyle": "-", "linewidth": 3.5, "alpha": 0.3},
    JSPA: {"linestyle": "-"},
    PRINTED: {"linestyle": DASHES[2]},
    LDDP: {"linestyle": DASHES[1]},
    "FTPC": {"linestyle": DASHES[1]},
    "mean": {"linestyle": "-"},
    "worst": {"linestyle": DASHES[2]},
}


class Panel(NamedTuple):
    """One panel of a figure, with a line for each name and M. Estimates are in the unit of `label`."""

    label: str
    names: Sequence[str]
    estimate: Callable[[int, int, str], Estimate]  # of x, M and the name
    places: Sequence[int] = PLACES
    log: bool = False
    xs: Sequence[int] = USERS
    x_label: str = "users, K"


def draw_figures(folder: Path, findings: Findings) -> None:
    def slot(column: str, scale: float = 1.0) -> Callable[[int, int, str], Estimate]:
        return lambda users, places, name: mean(scale * findings.slots[DEFAULT, users, places, name][column])

    def share(users: int, places: int, name: str) -> Estimate:
        own, best = (findings.slots[DEFAULT, users, places, each]["wsr"] for each in (name, OPTIMUM))
        return ratio(100 * own, best[: len(own)])

    def frame(column: str, scale: float = 1.0) -> Callable[[int, int, str], Estimate]:
        return lambda users, places, name: mean(
            scale * findings.frames[DEFAULT, users, places, JSPA if name == JSPA else BEST_RANKING][column]
        )

    def far_gap(users: int, places: int, name: str) -> Estimate:
        gaps = 100 * findings.jspa_gaps(FAR, users, places)
        return Estimate(float(gaps.max()) if name == "worst" else float(gaps.mean()), None)

    def grid(levels: int, places: int, name: str) -> Estimate:
        return share(GRID_USERS, places, f"{name} {levels}")

    rivals, of_optimum = (JSPA, "FTPC"), "share of the optimum (%)"
    figures = {
        "weighted_sum_rate": [
            Panel("weighted sum-rate (Mbit/s)", (OPTIMUM, JSPA, LDDP), slot("wsr", 1e-6)),
            Panel(of_optimum, (JSPA, LDDP), share),
        ],
        "cost": [
            Panel("basic operations", (LDDP, PRINTED, JSPA), slot("operations"), log=True),
            Panel("time (s)", (LDDP, PRINTED, JSPA, OPTIMUM), slot("seconds"), log=True),
        ],
        "fairness": [Panel("mean log rate", rivals, frame("fairness_index"), FRAME_PLACES)],
        "sum_rate": [Panel("sum-rate (Mbit/s)", rivals, frame("sum_rate", 1e-6), FRAME_PLACES)],
        "gaps": [
            Panel("JSPA's gap in the 4 km cell (%)", ("mean", "worst"), far_gap, log=True),
            Panel(
                of_optimum, (LDDP,), grid, (GRID_PLACES,), xs=GRIDS, x_label=f"levels, at K = {GRID_USERS}"
            ),
        ],
    }
    for stem, panels in figures.items():
        _draw(folder / stem, panels)


def _draw(stem: Path, panels: list[Panel]) -> None:
    rows = []
    with styled():
        figure = column_figure(PANEL * len(panels))
        for axes, panel in zip(figure.subplots(len(panels), squeeze=False)[:, 0], panels, strict=True):
            for name, places in itertools.product(panel.names, panel.places):
                line = [panel.estimate(x, places, name) for x in panel.xs]
                style = look(places - 1) | STYLES[name] | ({"marker": ""} if name == OPTIMUM else {})
                line_with_bars(axes, panel.xs, line, 1.0, **style)
                rows += [
                    (FORMAT_VERSION, panel.label, name, places, panel.x_label, x, *estimate)
                    for x, estimate in zip(panel.xs, line, strict=True)
                ]
            axes.set(
                xlabel=panel.x_label, ylabel=panel.label, xscale="linear" if panel.xs == USERS else "log"
            )
            if panel.log and axes.dataLim.ymax > 0:
                axes.set_yscale("log", nonpositive="mask")
            axes.set_xticks(panel.xs, map(str, panel.xs))
            axes.tick_params(axis="x", which="minor", bottom=False, labelbottom=False)
        names = dict.fromkeys(name for panel in panels for name in panel.names)
        handles = [Line2D([], [], color="0.2", label=name, **STYLES[name]) for name in names]
        handles += [Line2D([], [], label=f"M = {m}", **look(m - 1, 0), linewidth=0) for m in panels[0].places]
        add_legend(figure, handles)
    save_both(figure, stem.parent, stem.name)
    header = "format_version", "quantity", "line", "max_multiplexed", "x_axis", "x", "value", "ci95"
    write_csv(stem.with_suffix(".csv"), header, rows)
