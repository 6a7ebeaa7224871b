"""Tables in the terminal."""

from collections.abc import Sequence

from rich.console import Console
from rich.text import Text

from noma_gym.tasks import Metric

from ...utils.text_table import TextTable, print_table, printed
from ..scores.captions import (
    all_notes,
    caption,
    gap_notes,
    point_columns,
)
from ..scores.data import ResultsData
from .contents import results_table, standings_table

NAME_WIDTH = 22  # characters; in a narrow terminal, longer names are broken into lines


def print_results(
    console: Console,
    results: ResultsData,
    metrics: Sequence[Metric] = (),
    difference: bool = False,
    with_gaps: bool = False,
) -> None:
    """Print the chosen `metrics`, or else those that the task is about. A suite ends in its standings.

    The notes on gaps are printed only if `with_gaps` is true, since a report gives them as warnings.
    """
    table = results_table(results, metrics or [results.metric(name) for name in results.headline], difference)
    names = len(point_columns(results)) + 1
    console.print(Text(caption(results)))
    for part in _fitting(table, names, console.width):
        print_table(console, part, names)
    for note in all_notes(results):
        if with_gaps or note not in gap_notes(results):
            console.print(Text(note))
    if standings := standings_table(results):
        print_table(console, standings)


def results_text(results: ResultsData) -> str:
    """Return the table of the terminal as a string, with all its notes."""
    return printed(lambda console: print_results(console, results, with_gaps=True))


def _fitting(table: TextTable, names: int, room: int) -> list[TextTable]:
    """Split a wide table into parts that each repeat the first `names` columns. The score is in part one."""
    widths = [max(map(len, [*column, *label.split()])) + 2 for label, *column in zip(*table, strict=True)]
    room -= sum(min(width, NAME_WIDTH) for width in widths[:names])
    parts: list[list[int]] = [[]]
    for column in range(names, len(widths)):
        if column >= names + 2 and sum(widths[each] for each in [*parts[-1], column]) > room:
            parts.append([])
        parts[-1].append(column)
    return [[[*row[:names], *(row[each] for each in part)] for row in table] for part in parts]
