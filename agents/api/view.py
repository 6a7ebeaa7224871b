"""How a report is shown: its metrics, its axes, and the files that follow from them."""

import re
import warnings
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from rich.console import Console

from noma_gym import checks

from ..evaluation import tables
from ..evaluation.lines import families
from ..evaluation.results import Results, check_swept, check_value, save_results
from ..evaluation.study import Study
from ..evaluation.style import save_both
from ..evaluation.sweep_plot import roles
from ..evaluation.wording import gap_notes


@dataclass(frozen=True)
class View:
    """The arguments of `evaluate` that change no result."""

    metrics: tuple[str, ...] = ()
    x_axis: str | None = None
    line_style: str | None = None
    difference: bool = False
    reference: str | None = None
    each_seed: bool = False
    at: dict[str, Any] = field(default_factory=dict)

    def check(self, study: Study) -> None:
        """Raise before any episode is played."""
        for name in self.metrics:
            checks.choice("metrics", name, dict.fromkeys([*(each.name for each in study.metrics), "return"]))
        for keyword, value in self.at.items():
            check_value(keyword, value, study.sweep[check_swept("at", keyword, list(study.sweep))])
        lines = families(study.agents)
        if self.reference is not None:
            checks.choice("reference", self.reference, dict.fromkeys([*lines.values(), *lines]))
        if self.difference and len(lines if self.each_seed else set(lines.values())) < 2:
            raise ValueError("difference needs two agents to compare. Add one, or leave it out.")
        if self.x_axis or self.line_style:
            swept = {keyword: values for keyword, values in study.sweep.items() if keyword not in self.at}
            roles(swept, self.x_axis, self.line_style)

    def applied(self, results: Results) -> Results:
        results = results.each_seed() if self.each_seed else results
        return results if self.reference is None else results.against(self.reference)

    def figures(self, results: Results) -> dict[str, Any]:
        """By the stems of their files."""
        first, *others = self.metrics or ["score"]
        stem = _stem(results)
        names = {stem: first} | {f"{stem}_{re.sub(r'[^A-Za-z0-9_-]', '_', name)}": name for name in others}
        options: Any = {
            "x_axis": self.x_axis,
            "line_style": self.line_style,
            "difference": self.difference or None,
        }
        figures = {name: results.plot(metric, **options) for name, metric in names.items()}
        if all(row.rates is not None for row in results.rows):
            return figures | {"cdf": results.plot_cdf()}
        warnings.warn("This report does not hold its users' rates, so it has no CDF.", stacklevel=2)
        return figures

    def report(self, console: Console, folder: Path | None, results: Results) -> None:
        """Print the tables. Write them, the figures and all the results into `folder`."""
        shown = results.at(**self.at) if self.at else results
        metrics = [shown.metric(name) for name in self.metrics]
        tables.print_results(console, shown, metrics, self.difference)
        for note in gap_notes(shown):
            warnings.warn(note, stacklevel=2)
        if folder is not None:
            for stem, figure in self.figures(shown).items():
                save_both(figure, folder, stem)
            tables.write_tables(folder, _stem(shown), shown, metrics, self.difference)
            save_results(folder, results)


def _stem(results: Results) -> str:
    return "sweep" if results.swept else "comparison"
