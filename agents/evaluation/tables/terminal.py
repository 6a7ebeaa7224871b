"""Tables in the terminal."""

from collections.abc import Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from noma_gym.tasks import Metric

from ..data import ResultsData
from ..wording import (
    all_notes,
    caption,
    gap_notes,
    point_columns,
)
from .contents import TextTable, results_table, standings_table

NAME_WIDTH = 22  # characters; in a narrow terminal, longer names are broken into lines


def print_results(
    console: Console, results: ResultsData, metrics: Sequence[Metric] = (), difference: bool = False
) -> None:
    """Print the chosen `metrics`, or else those that the task is about. A suite ends in its standings."""
    table = results_table(results, metrics or [results.metric(name) for name in results.headline], difference)
    names = len(point_columns(results)) + 1
    console.print(Text(caption(results)))
    for part in _fitting(table, names, console.width):
        print_table(console, part, names)
    for note in all_notes(results):
        if note not in gap_notes(results):  # which come as warnings
            console.print(Text(note))
    if standings := standings_table(results):
        print_table(console, standings)


def _fitting(table: TextTable, names: int, room: int) -> list[TextTable]:
    """Split a wide table into parts that each start with the `names`. The score is in the first."""
    widths = [max(map(len, [*column, *label.split()])) + 2 for label, *column in zip(*table, strict=True)]
    room -= sum(min(width, NAME_WIDTH) for width in widths[:names])
    parts: list[list[int]] = [[]]
    for column in range(names, len(widths)):
        if column >= names + 2 and sum(widths[each] for each in [*parts[-1], column]) > room:
            parts.append([])
        parts[-1].append(column)
    return [[[*row[:names], *(row[each] for each in part)] for row in table] for part in parts]


def print_table(console: Console, texts: TextTable, names: int = 1) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for index, (label, *column) in enumerate(zip(*texts, strict=True)):
        width = None if index < names else max(map(len, [*column, *label.split()]))
        fits = width is not None and width < 25
        table.add_column(
            Text(label), justify="right" if fits else "left", overflow="fold", width=width if fits else None
        )
    for row in texts[1:]:
        table.add_row(*map(Text, row))
    console.print(table)
