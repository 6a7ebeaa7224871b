"""What an evaluation found, and its two files: results.json and episodes.csv."""

import csv
import dataclasses
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from noma_gym import checks
from noma_gym.tasks import Metric

from ..scenario import Scenario
from ..storage import FORMAT_VERSION, csv_text, damaged, read_json, versions, write_csv, write_json
from .episodes import Columns
from .statistics import Estimate, mean

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure

SUMMARY, EPISODES = "results.json", "episodes.csv"


@dataclass(frozen=True)
class Row:
    """One agent at one `point` of a sweep (empty without one), with a value for each episode."""

    point: dict[str, Any]
    agent: str
    power_control: str
    columns: Columns
    reads_true_state: bool = False

    @property
    def label(self) -> str:
        """The agent as tables and plots name it."""
        return f"{self.agent} (true state)" if self.reads_true_state else self.agent


@dataclass(frozen=True)
class Results:
    """Rows on the same episodes, those of the seeds from `seed` on. The first metric is the score."""

    scenario: Scenario
    seed: int
    metrics: tuple[Metric, ...]
    rows: list[Row]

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
        return "optimal" if "optimal" in names else names[0]

    def differences(self, row: Row, metric: str = "score") -> Estimate:
        """The paired difference between a row's score and that of the reference at the same point."""
        base = next(
            other for other in self.rows if other.point == row.point and other.agent == self.reference
        )
        return mean(row.columns[metric] - base.columns[metric])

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

    def metric(self, name: str) -> Metric:
        """A column, with the label and scale under which it is shown."""
        checks.choice("metric", name, self.rows[0].columns)
        return next((metric for metric in self.metrics if metric.name == name), Metric(name, name))

    def plot(self, metric: str = "score") -> "Figure":
        """The metric against the first swept keyword; or without a sweep, for each agent."""
        from .plots import comparison_figure, sweep_figure

        return (sweep_figure if self.swept else comparison_figure)(self, self.metric(metric))


def save_results(folder: Path, results: Results) -> None:
    names = list(results.rows[0].columns)
    header = ["format_version", *results.swept, "agent", "power_control", "seed", *names]
    lines = (
        [FORMAT_VERSION, *row.point.values(), row.agent, row.power_control, results.seed + episode, *values]
        for row in results.rows
        for episode, values in enumerate(zip(*(row.columns[name].tolist() for name in names), strict=True))
    )
    write_csv(folder / EPISODES, header, lines)
    rows = [
        {
            "point": row.point,
            "agent": row.agent,
            "power_control": row.power_control,
            "reads_true_state": row.reads_true_state,
            "means": {name: mean(row.columns[name])._asdict() for name in names},
            "score_less_reference": results.differences(row)._asdict(),
        }
        for row in results.rows
    ]
    summary = {**dataclasses.asdict(results.scenario), "seed": results.seed, "episodes": results.episodes}
    summary |= {"reference": results.reference, "metrics": [metric._asdict() for metric in results.metrics]}
    write_json(folder / SUMMARY, {**summary, "rows": rows, "versions": versions()})


def load_results(folder: str | Path) -> Results:
    """Read back what evaluate.py wrote into `folder`."""
    path = Path(folder) / SUMMARY
    summary = read_json(path)
    try:
        scenario, count = Scenario(summary["env"], summary["keywords"]), summary["episodes"]
        metrics, seed = tuple(Metric(**metric) for metric in summary["metrics"]), summary["seed"]
        stored = [(row["point"], row["agent"], row["power_control"], row["means"]) for row in summary["rows"]]
        path = path.with_name(EPISODES)
        with path.open(encoding="utf-8-sig", newline="") as file:
            lines = list(csv.DictReader(file))
        if len(lines) != count * len(stored):
            raise ValueError(f"it has {len(lines)} episodes, not {count * len(stored)}")
        rows = []
        for index, (point, agent, power_control, names) in enumerate(stored):
            own = lines[index * count : (index + 1) * count]
            expected = [(agent, seed + episode) for episode in range(count)]
            if [(csv_text(line["agent"]), int(line["seed"])) for line in own] != expected:
                raise ValueError(f"the lines of {agent!r} are not in the order written")
            columns = {name: np.array([float(line[name]) for line in own]) for name in names}
            rows.append(
                Row(
                    point,
                    agent,
                    power_control,
                    columns,
                    summary["rows"][index].get("reads_true_state", False),
                )
            )
    except (KeyError, TypeError, ValueError, csv.Error, FileNotFoundError) as error:
        raise damaged(path, error) from None
    return Results(scenario, seed, metrics, rows)
