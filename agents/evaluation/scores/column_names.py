"""Gives the columns of CSV files and data frames distinct names, whatever a custom task's names are."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple


class ColumnNames(NamedTuple):
    """The column of each swept keyword and of each metric, by its own name."""

    swept: dict[str, str]
    metrics: dict[str, str]


def column_names(
    fixed: Iterable[str], swept: Iterable[str], metrics: Iterable[str], endings: Sequence[str] = ("",)
) -> ColumnNames:
    """Name the columns of one table, so that no two are alike.

    The `fixed` columns keep their names. A metric whose name is taken gets "metric_" before it, and then a
    keyword whose name is taken gets "swept_". A metric has a column for each of the `endings`.
    """
    taken = set(fixed)
    of_metrics = _claim(taken, metrics, "metric_", endings)
    return ColumnNames(_claim(taken, swept, "swept_", ("",)), of_metrics)


def _claim(taken: set[str], names: Iterable[str], prefix: str, endings: Sequence[str]) -> dict[str, str]:
    """Give each of `names` a column, and add it to `taken`. A prefixed name never displaces a plain one."""
    columns = {name: name for name in names}
    for name, column in columns.items():
        while any(column + ending in taken for ending in endings) or (column != name and column in columns):
            column = prefix + column
        columns[name] = column
        taken.update(column + ending for ending in endings)
    return columns
