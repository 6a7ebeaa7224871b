"""An evaluation as a grid of cells, one for each agent and swept point. Finished cells are kept."""

import functools
import hashlib
import json
import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from noma_gym import checks
from noma_gym.limits import MAX_EPISODES
from noma_gym.settings import READING_KEYWORDS
from noma_gym.tasks import Metric

from ..baselines import BASELINES
from ..factory import agent_from, run_path, source_of
from ..jobs import Workers
from ..per_point import PerPoint, points_of
from ..scenario import Scenario
from ..seeds import EVALUATION_END
from ..sources import edited, source_digests
from ..storage import damaged, read_json, write_json
from .bounds import bound_holds, score_bounds
from .entrants import as_played
from .episodes import LOSSES, SHARE_OF_BOUND, measure, metrics_of, reads_true_state
from .lines import Gap, Row
from .results import Results

PLAN, CELLS = "plan.json", "cells"
MAX_POINTS = 10_000
MISFITS = (ValueError, RuntimeError, IndexError)  # how agents fail at a size that they were not made for


class Entry(NamedTuple):
    """An agent at one point, with its own power rule; or the reason why it cannot play there."""

    scenario: Scenario
    source: Any
    refusal: Exception | None = None


@dataclass(frozen=True)
class Study:
    """Agents to play on the same episodes.

    Attributes:
        agents: each agent's label, and what `make_agent` takes for it.
        sweep: keywords, each with the values to try. Every combination is a point.
    """

    scenario: Scenario
    agents: dict[str, Any]
    episodes: int
    seed: int = 0
    sweep: dict[str, list[Any]] = field(default_factory=dict)
    unpickle: bool = False

    @functools.cached_property
    def sources(self) -> list[Any]:
        return [source_of(agent, self.unpickle) for agent in self.agents.values()]

    @property
    def names(self) -> dict[str, str | None]:
        """Each agent as a plan stores it. An object has no name by which it could be found again."""
        return {
            label: str(path.resolve())
            if (path := run_path(agent))
            else agent
            if isinstance(agent, str)
            else None
            for label, agent in self.agents.items()
        }

    @property
    def points(self) -> list[dict[str, Any]]:
        return points_of(self.sweep)

    @functools.cached_property
    def scenarios(self) -> list[Scenario]:
        """One for each point, with the channel file read."""
        reads_files = any(name in ("channels", *READING_KEYWORDS) for name in self.sweep)
        base = self.scenario if reads_files else self.scenario.with_keywords(**self.points[0]).loaded()
        return [base.with_keywords(**point).loaded() for point in self.points]

    @functools.cached_property
    def entries(self) -> list[list[Entry]]:
        """For each point and agent."""
        pairs = zip(self.scenarios, self.points, strict=True)
        return [
            [self._entry(scenario, point, source) for source in self.sources] for scenario, point in pairs
        ]

    @functools.cached_property
    def metrics(self) -> tuple[Metric, ...]:
        layouts = [each.scenario.make().layout for row in self.entries for each in row]
        in_one_cell = all(each.n_cells == 1 for each in layouts)
        metrics = metrics_of(layouts[0].task, in_one_cell and any(each.takes_powers for each in layouts))
        return tuple(each for each in metrics if in_one_cell or each != SHARE_OF_BOUND)

    def check(self) -> None:
        """Raise now for whatever would fail later. An agent that can play only some points leaves gaps."""
        checks.whole("episodes", self.episodes, 1, MAX_EPISODES)
        checks.whole("seed", self.seed, 0, EVALUATION_END - self.episodes)
        checks.whole("the number of swept points", math.prod(map(len, self.sweep.values())), 1, MAX_POINTS)
        for own in zip(*self.entries, strict=True):
            if own[0].refusal is not None and all(each.refusal for each in own):
                raise own[0].refusal

    def description(self) -> dict[str, Any]:
        """The study as stored. Its digests notice weights or gains that changed under the same name."""
        paths = [path for path in map(run_path, self.agents.values()) if path]
        swept = (source for source in self.sources if isinstance(source, PerPoint))
        paths += [each.path for source in swept for each in source.weights]
        recordings = {
            id(each): each for s in self.scenarios if (each := s.keywords.get("channels")) is not None
        }
        contents = [*(path.read_bytes() for path in paths), *(each.gain.data for each in recordings.values())]
        digests = [hashlib.sha256(content).hexdigest() for content in contents]
        scenario = {"env": self.scenario.env, "keywords": self.scenario.keywords}
        study = {"scenario": scenario, "agents": self.names, "episodes": self.episodes, "seed": self.seed}
        return dict(json.loads(json.dumps({"study": study | {"sweep": self.sweep}, "digests": digests})))

    @classmethod
    def stored_in(cls, folder: Path, unpickle: bool = False) -> Self:
        plan = read_json(folder / PLAN)
        try:
            study = cls(
                **plan["study"] | {"scenario": Scenario(**plan["study"]["scenario"])}, unpickle=unpickle
            )
        except (KeyError, TypeError) as error:
            raise damaged(folder / PLAN, error) from None
        if objects := [label for label, name in study.agents.items() if name is None]:
            raise ValueError(
                f"{folder} compares objects from Python ({', '.join(objects)}), which were not stored. "
                "Call evaluate again as before, with this folder as out."
            )
        return study

    def run(
        self,
        workers: Workers,
        folder: Path | None = None,
        report: Callable[[int, int], None] = lambda *_: None,
    ) -> Results:
        """Play every cell that `folder` does not hold yet. `report` gets the cells done and their total."""
        jobs: dict[str, tuple[Any, ...]] = {}
        losses, player = LOSSES[0] in self.metrics, _play_or_leave_gap if len(self.points) > 1 else play_cell
        for index, scenario in enumerate(self.scenarios):
            for number, entry in enumerate(self.entries[index]):
                if entry.refusal is None:
                    jobs[f"{index}-{number}"] = player, entry.scenario, entry.source, losses
            if SHARE_OF_BOUND in self.metrics:
                jobs[f"{index}-bound"] = _bound_cell, scenario

        cells = {} if folder is None else self._open(folder, list(jobs))
        for key, job in jobs.items():
            if key not in cells:
                workers.submit(key, *job, self.seed, self.episodes)
        report(len(cells), len(jobs))
        for key, cell in workers.results():
            cells[key] = cell
            if folder is not None:
                write_json(folder / CELLS / f"{key}.json", cell)
            report(len(cells), len(jobs))
        return self._results(cells)

    def _entry(self, scenario: Scenario, point: dict[str, Any], source: Any) -> Entry:
        settings = scenario.make().settings  # a point that is wrong in itself is an error, and no gap
        try:
            if isinstance(source, PerPoint):
                source = source.at(settings, self.scenario.keywords | point)
            played = as_played(scenario, source)
            agent_from(source, played.make_single(), self.seed)
        except MISFITS as error:
            return Entry(scenario, source, error)
        return Entry(played, source)

    def _results(self, cells: dict[str, Any]) -> Results:
        task, rows, gaps = self.scenarios[0].make().task, [], []
        for index, point in enumerate(self.points):
            for number, (label, entry) in enumerate(zip(self.agents, self.entries[index], strict=True)):
                cell: Any = {"gap": _reason(entry.refusal)} if entry.refusal else cells[f"{index}-{number}"]
                if "gap" in cell:
                    gaps.append(Gap(point, label, cell["gap"]))
                    continue
                columns = {name: np.array(values) for name, values in cell["columns"].items()}
                if SHARE_OF_BOUND in self.metrics and bound_holds(task, columns):
                    bound = np.array(cells[f"{index}-bound"]["columns"]["bound"])
                    columns[SHARE_OF_BOUND.name] = task.share_of_bound(columns["score"], bound)
                rule = str(entry.scenario.make().settings.power_control)
                rates = np.array(cell["rates"]) if "rates" in cell else None
                rows.append(Row(point, label, rule, columns, cell.get("reads_true_state", False), rates))
        for gap in gaps:
            if not any(row.agent == gap.agent for row in rows):
                raise ValueError(f"{gap.agent} can play no point of the sweep. {gap.reason}")
        shared = set.intersection(*(set(row.columns) for row in rows))  # an earlier release's cell has fewer
        for row in rows:
            for name in row.columns.keys() - shared:
                del row.columns[name]
        metrics = tuple(metric for metric in self.metrics if metric.name in shared)
        quantities = {keyword: task.settings.quantity_of(keyword) for keyword in self.sweep}
        return Results(self.scenario, self.seed, metrics, rows, gaps, quantities)

    def _open(self, folder: Path, keys: list[str]) -> dict[str, Any]:
        """Claim `folder` for this study, and return the cells that it holds."""
        description = self.description()
        named = [name for name in self.names.values() if name and not run_path(name)]
        factories = [
            BASELINES[name].__module__ if name in BASELINES else name.rpartition(":")[0] for name in named
        ]
        sources = source_digests(filter(None, [*factories, *self.scenarios[0].modules]))
        if not (folder / PLAN).exists():
            write_json(folder / PLAN, description | {"sources": sources})
        stored = read_json(folder / PLAN)
        if any(json.dumps(stored.get(name)) != json.dumps(value) for name, value in description.items()):
            raise ValueError(
                f"{folder} holds an evaluation with other settings, weights or channels, and nothing is ever "
                "overwritten. Choose another --out."
            )
        (folder / CELLS).mkdir(exist_ok=True)
        if "sources" not in stored:
            self._upgrade(folder, sources)
            write_json(folder / PLAN, description | {"sources": sources})
        elif changed := edited(stored["sources"], sources):
            raise ValueError(
                f"The code of {changed} has changed since {folder} was begun, so its old and new results "
                "would be mixed. Undo the edit, or start again with another --out."
            )
        # Nothing shows whether an object is still what it was, so it plays again.
        objects = tuple(f"-{number}" for number, name in enumerate(self.names.values()) if name is None)
        paths = {key: folder / CELLS / f"{key}.json" for key in keys if not key.endswith(objects)}
        cells = {key: read_json(path) for key, path in paths.items() if path.exists()}
        return {key: cell for key, cell in cells.items() if cell.get("columns")}

    def _upgrade(self, folder: Path, sources: dict[str, str]) -> None:
        """A plan without digests of code is from a release whose JSPA could stop early: play it again."""
        if sources:
            warnings.warn(
                f"{folder} does not record the code of {', '.join(sources)}. If that was edited since, "
                "old and new results are mixed: start again with another --out.",
                stacklevel=2,
            )
        for number, name in enumerate(self.names.values()):
            for path in (folder / CELLS).glob(f"*-{number}.json") if name == "jspa" else ():
                path.unlink()


def play_cell(scenario: Scenario, source: Any, losses: bool, seed: int, episodes: int) -> dict[str, Any]:
    env = scenario.make_single()
    agent = agent_from(source, env, seed)
    columns, rates = measure(scenario, agent, seed, episodes, env, losses)
    listed = {name: values.tolist() for name, values in columns.items()}
    return {"columns": listed, "rates": rates.tolist(), "reads_true_state": reads_true_state(agent)}


def _play_or_leave_gap(*arguments: Any) -> dict[str, Any]:
    try:
        return play_cell(*arguments)
    except MISFITS as error:
        return {"gap": _reason(error)}


def _reason(error: Exception) -> str:
    return str(error) if type(error) is ValueError else f"{type(error).__name__}: {error}"


def _bound_cell(scenario: Scenario, seed: int, episodes: int) -> dict[str, Any]:
    return {"columns": {"bound": score_bounds(scenario, seed, episodes).tolist()}}
