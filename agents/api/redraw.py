"""The mode of `evaluate` that shows a stored report again."""

import warnings
from pathlib import Path
from typing import Any

from rich.console import Console

from ..evaluation.results import Results, load_results
from ..utils.storage import new_folder
from .console import print_saved
from .report_options import ReportOptions


def redraw_report(
    console: Console, report: Path, out: Path | None, agents: Any, options: ReportOptions
) -> Results:
    """Write the tables and figures of `report` into `out`, for `agents` or for all, and run nothing."""
    results = load_results(report)
    results = options.applied(results if agents is None else results.select(agents))
    with warnings.catch_warnings(action="ignore"):  # a wrong option shows here, before any folder is made
        options.figures(results.at(**options.at) if options.at else results)
    folder = new_folder(out, "figures")
    options.report(console, folder, results)
    print_saved(console, folder)
    return options.with_headline(results)
