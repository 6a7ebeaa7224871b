"""The paper's four figures and one of our own, each as PNG, PDF and CSV."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from ..evaluation.plots import band, save
from ..evaluation.statistics import Estimate, mean, ratio
from ..storage import FORMAT_VERSION, write_csv
from .experiments import GRIDS, JSPA, LDDP, OPTIMUM, PRINTED
from .plan import FAR, FRAME_PLACES, GRID_PLACES, GRID_USERS, PLACES, USERS, Findings
from .readings import BEST_RULE, DEFAULT

STYLES: dict[str, dict[str, Any]] = {
    OPTIMUM: {"linestyle": "-", "marker": "", "linewidth": 4, "alpha": 0.3},
    JSPA: {"linestyle": "-", "marker": "o", "linewidth": 1},
    PRINTED: {"linestyle": "-.", "marker": "^"},
    LDDP: {"linestyle": "--", "marker": "s"},
    "FTPC": {"linestyle": "--", "marker": "x"},
    "mean": {"linestyle": "-", "marker": "o"},
    "worst": {"linestyle": ":", "marker": "v"},
}


class Panel(NamedTuple):
    """A line for each name and M. Estimates are in the unit of the `label`."""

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
            scale * findings.frames[DEFAULT, users, places, JSPA if name == JSPA else BEST_RULE][column]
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
        "fairness": [Panel("fairness index", rivals, frame("fairness_index"), FRAME_PLACES)],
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
    figure = Figure(figsize=(2.2 + 4.2 * len(panels), 4.2), layout="constrained")
    rows = []
    legend: dict[Any, Any] = {}
    for axes, panel in zip(figure.subplots(1, len(panels), squeeze=False)[0], panels, strict=True):
        for name in panel.names:
            for places in panel.places:
                line = [panel.estimate(x, places, name) for x in panel.xs]
                label = f"{name}, M = {places}"
                band(axes, panel.xs, line, 1.0, color=f"C{places - 1}", label=label, **STYLES[name])
                rows += [
                    (FORMAT_VERSION, panel.label, name, places, panel.x_label, x, *estimate)
                    for x, estimate in zip(panel.xs, line, strict=True)
                ]
        axes.set(xlabel=panel.x_label, ylabel=panel.label, xscale="linear" if panel.xs == USERS else "log")
        if panel.log and axes.dataLim.ymax > 0:
            axes.set_yscale("log", nonpositive="mask")
        axes.set_xticks(panel.xs, map(str, panel.xs))
        axes.tick_params(axis="x", which="minor", bottom=False, labelbottom=False)
        legend |= {line.get_label(): line for line in axes.lines}
    figure.legend(handles=legend.values(), loc="outside right center", fontsize=9, handlelength=3)
    for suffix in (".png", ".pdf"):
        save(figure, stem.with_suffix(suffix))
    header = "format_version", "quantity", "line", "max_multiplexed", "x_axis", "x", "value", "ci95"
    write_csv(stem.with_suffix(".csv"), header, rows)
