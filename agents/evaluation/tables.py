"""Results as tables: for the terminal, Markdown, LaTeX and CSV. What users named stays plain text."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from noma_gym.tasks import Metric

from ..storage import FORMAT_VERSION, write_bytes, write_csv
from .episodes import DECISION_TIME, FIFTH_PERCENTILE, LOSSES, SHARE_OF_BOUND, SHARE_OF_OPTIMUM
from .latex import escaped
from .lines import Line
from .results import Results
from .statistics import mean
from .wording import caption, difference_label, gap_notes, printable

Cells = list[list[str]]  # the header, then the rows


def figures(line: Line, metric: Metric) -> str:
    estimate = line.estimate(metric.name)
    if metric == DECISION_TIME:  # a batch shares one time, so an interval would say nothing
        estimate = estimate._replace(margin=None)
    return estimate.show(metric.scale, metric.digits)


def cells(results: Results, metrics: Sequence[Metric], difference: bool = False) -> Cells:
    """If the first metric is the score, or with `difference`, it comes with the power rule and that."""
    first, compared = metrics[0], difference or metrics[0].name == "score"

    def row(line: Line) -> list[str]:
        shown = [figures(line, metric) for metric in metrics]
        if compared:
            less = results.line_difference(line, first.name)
            shown[:1] = (
                line.power_control,
                shown[0],
                less.show(first.scale, first.digits + 1, "+") if less else "",
            )
        point = (results.quantity(keyword).shown(value) for keyword, value in line.point.items())
        return [*map(printable, (*point, line.label)), *shown]

    labels = [metric.label for metric in metrics]
    if compared:
        labels[:1] = "power rule", labels[0], difference_label(results, first)
    titles = (results.quantity(keyword).title for keyword in results.swept)
    return [[*titles, "agent", *labels], *map(row, results.lines)]


def headline(results: Results) -> list[Metric]:
    """The score, and what says most about it."""
    score, *others = results.metrics
    chosen = [each for each in others if each in (SHARE_OF_OPTIMUM, SHARE_OF_BOUND, *LOSSES)]
    chosen += [each for each in others if each.name == "outage"]
    if not chosen and score.label == "fairness index":  # a network has no bound to show
        chosen = [each for each in others if each == FIFTH_PERCENTILE]
    return [score, *chosen]


def print_results(
    console: Console, results: Results, metrics: Sequence[Metric] = (), difference: bool = False
) -> None:
    """The chosen `metrics`; or two tables that fit a terminal: the other figures, and then the headline."""
    shown = {metric.label for metric in headline(results)}
    others = [metric for metric in results.metrics if metric.label not in shown]
    console.print(Text(caption(results)))
    for each in [metrics] if metrics else [others, headline(results)]:
        print_cells(console, cells(results, each, difference and each is not others), len(results.swept) + 1)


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
    header, *rows = (list(map(_plain_markdown, row)) for row in table_cells)
    return "".join(f"| {' | '.join(row)} |\n" for row in (header, ["---"] * len(header), *rows))


def _plain_markdown(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|$~&])", r"\\\1", text)


def latex(table_cells: Cells) -> str:
    header, *rows = (" & ".join(map(escaped, row)) + r" \\" for row in table_cells)
    begin = rf"\begin{{tabular}}{{{'l' * len(table_cells[0])}}}"
    return "\n".join([begin, r"\hline", header, r"\hline", *rows, r"\hline", r"\end{tabular}", ""])


def write_tables(
    folder: Path, stem: str, results: Results, metrics: Sequence[Metric] = (), difference: bool = False
) -> None:
    """The summary as stem.md, stem.tex and stem.csv. The last has every metric and every run, in SI units."""
    score, *others = results.metrics
    table = cells(
        results, metrics or [score, *(each for each in others if each.label != score.label)], difference
    )
    notes = "".join(f"\n{_plain_markdown(note)}\n" for note in gap_notes(results))
    write_bytes(folder / f"{stem}.md", (markdown(table) + notes).encode())
    latex_table = results.to_latex(*(metric.name for metric in metrics), difference=difference)
    write_bytes(folder / f"{stem}.tex", latex_table.encode())
    _write_summary(folder / f"{stem}.csv", results.each_seed())
    if len(results.lines) < len(results.rows):
        _write_summary(folder / f"{stem}_over_seeds.csv", results)


def _write_summary(path: Path, results: Results) -> None:
    def difference(line: Line) -> Sequence[float | None]:
        if line.agent == results.line_names[results.reference]:
            return mean(np.zeros(results.episodes))
        return results.line_difference(line) or (None, None)

    names = [metric.name for metric in results.metrics]
    header = [name + part for name in (*names, "score_less_reference") for part in ("", "_ci95")]
    rows = (
        [FORMAT_VERSION, *line.point.values(), line.agent, line.power_control]
        + [part for name in names for part in line.estimate(name)]
        + list(difference(line))
        for line in results.lines
    )
    write_csv(path, ["format_version", *results.swept, "agent", "power_control", *header], rows)
