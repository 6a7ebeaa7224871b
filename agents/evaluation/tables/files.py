"""Tables as Markdown, LaTeX and CSV."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from noma_gym.tasks import Metric

from ...utils.storage import FORMAT_VERSION, write_bytes, write_csv
from ...utils.text_table import TextTable
from ..lines import Line
from ..scores.captions import all_notes
from ..scores.column_names import column_names
from ..scores.data import ResultsData
from ..scores.suite import scenario_column
from ..statistics import mean
from .contents import results_table, standings_table
from .escaping import escaped
from .ieee import column_table

ENDINGS = "", "_ci95"  # the suffixes of an estimate's two columns


def markdown(texts: TextTable) -> str:
    header, *rows = (list(map(_plain_markdown, row)) for row in texts)
    return "".join(f"| {' | '.join(row)} |\n" for row in (header, ["---"] * len(header), *rows))


def _plain_markdown(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|$~&])", r"\\\1", text)


def latex(texts: TextTable) -> str:
    header, *rows = (" & ".join(map(escaped, row)) + r" \\" for row in texts)
    begin = rf"\begin{{tabular}}{{{'l' * len(texts[0])}}}"
    return "\n".join([begin, r"\hline", header, r"\hline", *rows, r"\hline", r"\end{tabular}", ""])


def write_tables(
    folder: Path, stem: str, results: ResultsData, metrics: Sequence[Metric] = (), difference: bool = False
) -> None:
    """Write the summary as stem.md, stem.tex and stem.csv. The CSV has every metric and run, in SI units."""
    score, *others = results.metrics
    others = [each for each in others if each.label != score.label]  # the score's heading stands only once
    table = results_table(results, metrics or [score, *others], difference)
    notes = "".join(f"\n{_plain_markdown(note)}\n" for note in all_notes(results))
    ending = f"\n{markdown(standings)}" if (standings := standings_table(results)) else ""
    write_bytes(folder / f"{stem}.md", (markdown(table) + notes + ending).encode())
    if standings:
        _write_standings(folder / "standings.csv", results)
    latex_table = column_table(results, metrics, difference or bool(standings))
    write_bytes(folder / f"{stem}.tex", latex_table.encode())
    _write_summary(folder / f"{stem}.csv", results.each_seed())
    if len(results.lines) < len(results.rows):
        _write_summary(folder / f"{stem}_over_seeds.csv", results)


def _write_summary(path: Path, results: ResultsData) -> None:
    def difference(line: Line) -> Sequence[float | None]:
        if line.agent == results.line_names[results.reference]:
            return mean(np.zeros(results.episodes))
        return results.line_difference(line) or (None, None)

    last = [f"score_less_reference{ending}" for ending in ENDINGS]
    last += "played", *scenario_column(results.suite, results.rows[0].point)
    fixed = "format_version", "agent", "power_control", *last
    swept, names = column_names(fixed, results.swept, (metric.name for metric in results.metrics), ENDINGS)
    header = [column + ending for column in names.values() for ending in ENDINGS]
    rows = (
        [FORMAT_VERSION, *line.point.values(), line.agent, line.power_control]
        + [part for name in names for part in line.estimate(name)]
        + [*difference(line), line.rows[0].played, *scenario_column(results.suite, line.point).values()]
        for line in results.lines
    )
    write_csv(path, ["format_version", *swept.values(), "agent", "power_control", *header, *last], rows)


def _write_standings(path: Path, results: ResultsData) -> None:
    header = [name + part for name in ("mean_difference", "worst_difference") for part in ENDINGS]
    rows = (
        [FORMAT_VERSION, agent, *overall, *worst, *rest] for agent, overall, worst, *rest in results.standings
    )
    write_csv(path, ["format_version", "agent", *header, "worst_scenario", "scenarios_played"], rows)
