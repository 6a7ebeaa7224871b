"""Results as tables: for the terminal, Markdown, LaTeX and CSV. What users named stays plain text."""

import re
from collections.abc import Sequence
from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from noma_gym.tasks import Metric

from ..storage import FORMAT_VERSION, write_bytes, write_csv
from .episodes import DECISION_TIME, FIFTH_PERCENTILE, LOSSES, SHARE_OF_BOUND, SHARE_OF_OPTIMUM
from .latex import escaped
from .results import Results, Row
from .statistics import mean

Cells = list[list[str]]  # the header, then the rows


def printable(text: object) -> str:
    """Text with its control characters spelled out, so that it cannot steer a terminal."""
    return "".join(each if each.isprintable() else repr(each)[1:-1] for each in str(text))


def caption(results: Results) -> str:
    last = results.seed + results.episodes - 1
    return printable(
        f"{results.scenario}: {results.episodes:,} episodes (seeds {results.seed} to {last}), 95% intervals"
    )


def cells(results: Results, metrics: Sequence[Metric]) -> Cells:
    """The score, if it is among `metrics`, comes with the power control and the paired difference."""
    scored = metrics[0].name == "score"

    def line(row: Row) -> list[str]:
        figures = [mean(row.columns[metric.name]).show(metric.scale, metric.digits) for metric in metrics]
        if DECISION_TIME in metrics:  # a batch shares one time, so an interval would say nothing
            figures[metrics.index(DECISION_TIME)] = f"{row.columns[DECISION_TIME.name].mean() * 1e6:,.1f}"
        if scored:
            difference = results.differences(row).show(metrics[0].scale, metrics[0].digits + 1, "+")
            figures[:1] = row.power_control, figures[0], "" if row.agent == results.reference else difference
        return [*map(printable, (*row.point.values(), row.label)), *figures]

    labels = [metric.label for metric in metrics]
    if scored:
        labels[:1] = "power", labels[0], printable(f"less {results.reference}, paired")
    return [[*results.swept, "agent", *labels], *map(line, results.rows)]


def print_results(console: Console, results: Results) -> None:
    """Two tables, so that they fit a terminal: the other figures, and then the headline."""
    headline = [
        results.metrics[0],
        *(each for each in results.metrics if each in (SHARE_OF_OPTIMUM, SHARE_OF_BOUND, *LOSSES)),
    ]
    headline += [metric for metric in results.metrics if metric.name == "outage"]
    if len(headline) == 1 and results.metrics[0].label == "fairness index":  # a network has no bound to show
        headline += [metric for metric in results.metrics if metric == FIFTH_PERCENTILE]
    shown = {metric.label for metric in headline}
    console.print(Text(caption(results)))
    for metrics in ([metric for metric in results.metrics if metric.label not in shown], headline):
        print_cells(console, cells(results, metrics), names=len(results.swept) + 1)


def print_cells(console: Console, table_cells: Cells, names: int = 1) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for index, (label, *column) in enumerate(zip(*table_cells, strict=True)):
        width = None if index < names else max(map(len, [*column, *label.split()]))
        fits = width is not None and width < 25
        table.add_column(
            Text(label), justify="right" if fits else "left", overflow="fold", width=width if fits else None
        )
    for row in table_cells[1:]:
        table.add_row(*map(Text, row))
    console.print(table)


def markdown(table_cells: Cells) -> str:
    header, *rows = ([re.sub(r"([\\`*_\[\]<>|$~&])", r"\\\1", cell) for cell in row] for row in table_cells)
    return "".join(f"| {' | '.join(row)} |\n" for row in (header, ["---"] * len(header), *rows))


def latex(table_cells: Cells) -> str:
    header, *rows = (" & ".join(map(escaped, row)) + r" \\" for row in table_cells)
    begin = rf"\begin{{tabular}}{{{'l' * len(table_cells[0])}}}"
    return "\n".join([begin, r"\hline", header, r"\hline", *rows, r"\hline", r"\end{tabular}", ""])


def write_tables(folder: Path, stem: str, results: Results) -> None:
    """The summary as stem.csv (in SI units, in full), stem.md and stem.tex."""
    score = results.metrics[0]
    table = cells(
        results, [score, *(metric for metric in results.metrics[1:] if metric.label != score.label)]
    )
    write_bytes(folder / f"{stem}.md", markdown(table).encode())
    write_bytes(folder / f"{stem}.tex", latex(table).encode())
    names = [metric.name for metric in results.metrics]
    figures = [name + part for name in (*names, "score_less_reference") for part in ("", "_ci95")]
    lines = (
        [FORMAT_VERSION, *row.point.values(), row.agent, row.power_control]
        + [part for name in names for part in mean(row.columns[name])]
        + list(results.differences(row))
        for row in results.rows
    )
    write_csv(
        folder / f"{stem}.csv", ["format_version", *results.swept, "agent", "power_control", *figures], lines
    )
