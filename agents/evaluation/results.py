"""What an evaluation found, and the ways to look at it."""

import dataclasses
import functools
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from noma_gym import checks
from noma_gym.quantities import Quantity, quantity
from noma_gym.tasks import Metric

from ..scenario import Scenario
from .lines import Gap, Line, Row, families
from .statistics import Estimate, mean
from .stored import EPISODES, SUMMARY, read_report, save_results

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure

__all__ = ["EPISODES", "SUMMARY", "Results", "Row", "load_results", "save_results"]


@dataclass(frozen=True)
class Results:
    """Rows on the same episodes, those of the seeds from `seed` on. The first metric is the score."""

    scenario: Scenario
    seed: int
    metrics: tuple[Metric, ...]
    rows: list[Row]
    gaps: list[Gap] = field(default_factory=list)
    quantities: dict[str, Quantity] = field(default_factory=dict)  # of the swept keywords
    chosen_reference: str | None = None
    merges_seeds: bool = True

    @property
    def episodes(self) -> int:
        return len(self.rows[0].columns["score"])

    @property
    def swept(self) -> list[str]:
        return list(self.rows[0].point)

    @property
    def reference(self) -> str:
        """The agent from which differences are measured."""
        names = [row.agent for row in self.rows]
        return self.chosen_reference or ("optimal" if "optimal" in names else names[0])

    @functools.cached_property
    def line_names(self) -> dict[str, str]:
        """The line of tables and figures to which each agent belongs."""
        agents = [each.agent for each in (*self.rows, *self.gaps)]  # type: ignore[attr-defined]
        return families(agents) if self.merges_seeds else {agent: agent for agent in agents}

    @property
    def lines(self) -> list[Line]:
        """One for each point and agent, where the seeds of one agent count as one."""
        return list(self._lines.values())

    @functools.cached_property
    def _lines(self) -> dict[tuple[str, str], Line]:
        lines: dict[tuple[str, str], Line] = {}
        for row in self.rows:
            name = self.line_names[row.agent]
            lines.setdefault((repr(row.point), name), Line(name, [])).rows.append(row)
        return lines

    def line_difference(self, line: Line, metric: str = "score") -> Estimate | None:
        """A line less the reference's; None for the reference itself, and where that has a gap."""
        base = self._lines.get((repr(line.point), self.line_names[self.reference]))
        return None if base is None or base.agent == line.agent else line.difference(base, metric)

    def differences(self, row: Row, metric: str = "score") -> Estimate:
        """The paired difference between a row and the reference at the same point; NaN if that has a gap."""
        reference = self.reference
        base = next((each for each in self.rows if each.point == row.point and each.agent == reference), None)
        return Estimate(math.nan, None) if base is None else mean(row.columns[metric] - base.columns[metric])

    def metric(self, name: str) -> Metric:
        """A column, with the label and scale under which it is shown."""
        checks.choice("metric", name, self.rows[0].columns)
        return next((metric for metric in self.metrics if metric.name == name), Metric(name, name))

    def quantity(self, keyword: str) -> Quantity:
        """A swept keyword's label and unit."""
        return self.quantities.get(keyword) or quantity(keyword)

    def at(self, **point: Any) -> Self:
        """The part of a sweep in which some keywords have these values."""
        for keyword, value in point.items():
            check_swept("at", keyword, self.swept)
            check_value(keyword, value, [row.point[keyword] for row in self.rows])

        def kept(items: list[Any]) -> list[Any]:
            return [each for each in items if each.point == each.point | point]

        def rest(whole: dict[str, Any]) -> dict[str, Any]:
            return {keyword: value for keyword, value in whole.items() if keyword not in point}

        rows = [dataclasses.replace(row, point=rest(row.point)) for row in kept(self.rows)]
        gaps = [gap._replace(point=rest(gap.point)) for gap in kept(self.gaps)]
        if not rows:
            raise ValueError(f"No agent could play at {point}. Choose another point.")
        return self._with(rows, gaps, self.chosen_reference, scenario=self.scenario.with_keywords(**point))

    def select(self, agents: Iterable[str] | Mapping[str, str]) -> Self:
        """Only these agents, in this order. A mapping gives them new labels, as in {"PPO": "runs/a"}."""
        agents = [agents] if isinstance(agents, str) else agents
        pairs = agents.items() if isinstance(agents, Mapping) else ((name, name) for name in agents)
        named = [
            (agent, label + agent.removeprefix(name))
            for label, name in pairs
            for agent in self._members(name)
        ]
        if not 0 < len(labels := dict(named)) == len(set(labels.values())) == len(named):
            raise ValueError(f"{agents} selects no agent, or one twice. Name each agent and label once.")
        points = {point: at for at, point in enumerate(dict.fromkeys(repr(row.point) for row in self.rows))}
        rows = [row for agent in labels for row in self.rows if row.agent == agent]
        rows.sort(key=lambda row: points[repr(row.point)])
        return self._with(
            [dataclasses.replace(row, agent=labels[row.agent]) for row in rows],
            [gap._replace(agent=labels[gap.agent]) for gap in self.gaps if gap.agent in labels],
            labels.get(self.reference),
        )

    def against(self, agent: str) -> Self:
        """The same results, with differences measured from `agent`."""
        return dataclasses.replace(self, chosen_reference=self._members(agent)[0])

    def each_seed(self) -> Self:
        """The same results, with a line for each training seed."""
        return dataclasses.replace(self, merges_seeds=False)

    def to_frame(self) -> "pandas.DataFrame":
        """A line for each agent, point and episode, with every metric in SI units."""
        import pandas

        seeds = self.seed + np.arange(self.episodes)
        frames = (
            pandas.DataFrame(
                {name: [value] * self.episodes for name, value in row.point.items()}
                | {"agent": row.agent, "power_control": row.power_control, "seed": seeds}
                | {"reads_true_state": row.reads_true_state, **row.columns}
            )
            for row in self.rows
        )
        return pandas.concat(frames, ignore_index=True)

    def to_latex(self, *metrics: str, difference: bool = False) -> str:
        """A table that fits an IEEE column. By default it has the score and its share of the ceiling."""
        from .column_table import column_table

        return column_table(self, [self.metric(name) for name in metrics], difference)

    def plot(
        self,
        metric: str = "score",
        *,
        x_axis: str | None = None,
        line_style: str | None = None,
        difference: bool | None = None,
    ) -> "Figure":
        """The metric against a swept keyword; or without a sweep, for each agent.

        Args:
            metric: any column of `to_frame`.
            x_axis: a swept keyword; the first by default.
            line_style: a swept keyword whose values share a panel, or "none". By default it is the next
                one, if that has at most four values. Other swept keywords get a panel for each value.
            difference: add a panel with the paired difference from `reference`. Without a sweep, that is
                the default.
        """
        from .plots import comparison_figure
        from .sweep_plot import sweep_figure

        if self.swept or x_axis or line_style:
            return sweep_figure(self, self.metric(metric), x_axis, line_style, bool(difference))
        return comparison_figure(self, self.metric(metric), difference is not False)

    def plot_cdf(self) -> "Figure":
        """The distribution of the users' mean rates, over all users and episodes."""
        from .plots import cdf_figure

        return cdf_figure(self)

    def _members(self, name: str) -> list[str]:
        names = families(row.agent for row in self.rows)
        checks.choice("agent", name, dict.fromkeys([*names.values(), *names]))
        return [agent for agent, family in names.items() if name in (agent, family)]

    def _with(self, rows: list[Row], gaps: list[Gap], reference: str | None, **changes: Any) -> Self:
        reference = reference if any(row.agent == reference for row in rows) else None
        return dataclasses.replace(self, rows=rows, gaps=gaps, chosen_reference=reference, **changes)


def load_results(folder: str | Path) -> Results:
    """Read back the report in `folder`, or the closing comparison of the run in it."""
    folder = Path(folder).expanduser()
    is_run = not (folder / SUMMARY).exists() and (folder / "evaluation").is_dir()
    return Results(**read_report(folder / "evaluation" if is_run else folder))


def check_swept(argument: str, keyword: str, swept: list[str]) -> str:
    if not swept:
        raise ValueError(f"{argument} names the keyword {keyword}, but nothing is swept. Leave it out.")
    return checks.choice(argument, keyword, swept)


def check_value(keyword: str, value: Any, values: list[Any]) -> None:
    if value not in values:
        swept = ", ".join(dict.fromkeys(map(str, values)))
        raise ValueError(f"{keyword}={value!r} is not in the sweep. Choose from: {swept}.")
