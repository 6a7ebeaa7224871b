"""The text of a table, whatever its format."""

from collections.abc import Sequence

from noma_gym.tasks import Metric

from ...utils.printable import printable
from ...utils.text_table import TextTable
from ..lines import Line
from ..scores.captions import (
    agent_labels,
    difference_label,
    point_columns,
    with_unit,
)
from ..scores.data import ResultsData
from ..scores.metrics import DECISION_TIME


def figures(line: Line, metric: Metric) -> str:
    estimate = line.estimate(metric.name)
    if metric.name == DECISION_TIME.name:  # a batch shares one time, so an interval would say nothing
        estimate = estimate._replace(margin=None)
    return estimate.show(metric.scale, metric.digits)


def results_table(results: ResultsData, metrics: Sequence[Metric], difference: bool = False) -> TextTable:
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
        return [printable(line.label), *shown]

    labels = [metric.label for metric in metrics]
    if compared:
        labels[:1] = "power rule", labels[0], difference_label(results, first)
    rows = ["agent", *labels], *map(row, results.lines)
    places = ([title, *map(printable, column)] for title, column in point_columns(results, rows[0]))
    return [[*place, *rest] for *place, rest in zip(*places, rows, strict=True)]


def standings_table(results: ResultsData) -> TextTable:
    """A line for each agent of a suite, with its mean and its worst difference from best-rule."""
    score, labels = results.metrics[0], agent_labels(results)
    count = len(results.suite.points) if results.suite else 0
    header = [with_unit(f"{which} difference from best-rule", score) for which in ("mean", "worst")]
    rows = [
        [
            printable(labels[each.agent])
            + f", in {each.played} of {count} scenarios" * (each.played < count),
            *(estimate.show(score.scale, score.digits + 1, "+") for estimate in (each.mean, each.worst)),
            each.worst_scenario,
        ]
        for each in (results.standings if results.suite else ())
    ]
    return [["agent", *header, "worst scenario"], *rows] if rows else []
