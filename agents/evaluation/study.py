"""An evaluation as a grid of cells, one for each agent and swept point. Finished cells are kept."""

import dataclasses
import functools
import hashlib
import itertools
import json
import math
import tempfile
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import gymnasium
import numpy as np

from noma_gym import checks
from noma_gym.limits import MAX_EPISODES
from noma_gym.settings import READING_KEYWORDS

from ..agent import Predictor
from ..baselines import BASELINES
from ..factory import make_agent, run_path
from ..jobs import Workers
from ..scenario import Scenario
from ..seeds import EVALUATION_END
from ..sources import edited, source_digests
from ..storage import damaged, read_json, write_json
from .episodes import metrics_of, play, score_bounds
from .results import Results, Row

PLAN, CELLS = "plan.json", "cells"
MAX_POINTS = 10_000


@dataclass(frozen=True)
class Study:
    """Agents to play on the same episodes.

    Attributes:
        agents: each agent's label and its name for `make_agent`.
        sweep: keywords, each with the values to try. Every combination is a point.
    """

    scenario: Scenario
    agents: dict[str, str]
    episodes: int
    seed: int = 0
    sweep: dict[str, list[Any]] = field(default_factory=dict)

    @property
    def points(self) -> list[dict[str, Any]]:
        return [
            dict(zip(self.sweep, values, strict=True)) for values in itertools.product(*self.sweep.values())
        ]

    @functools.cached_property
    def scenarios(self) -> list[Scenario]:
        """One for each point, with the channel file read."""
        reads_files = any(name in ("channels", *READING_KEYWORDS) for name in self.sweep)
        base = self.scenario if reads_files else self.scenario.with_keywords(**self.points[0]).loaded()
        return [base.with_keywords(**point).loaded() for point in self.points]

    def check(self) -> None:
        """Raise now for anything that would fail later in some cell."""
        checks.whole("episodes", self.episodes, 1, MAX_EPISODES)
        checks.whole("seed", self.seed, 0, EVALUATION_END - self.episodes)
        checks.whole("the number of swept points", math.prod(map(len, self.sweep.values())), 1, MAX_POINTS)
        for scenario in self.scenarios:
            for name in self.agents.values():
                agent_for(scenario, name, self.seed)

    def description(self) -> dict[str, Any]:
        """The study as stored. Its digests notice weights or gains that changed under the same name."""
        paths = [path for path in map(run_path, self.agents.values()) if path]
        recordings = {
            id(each): each for s in self.scenarios if (each := s.keywords.get("channels")) is not None
        }
        contents = [*(path.read_bytes() for path in paths), *(each.gain.data for each in recordings.values())]
        digests = [hashlib.sha256(content).hexdigest() for content in contents]
        return dict(json.loads(json.dumps({"study": dataclasses.asdict(self), "digests": digests})))

    @classmethod
    def stored_in(cls, folder: Path) -> Self:
        plan = read_json(folder / PLAN)
        try:
            return cls(**plan["study"] | {"scenario": Scenario(**plan["study"]["scenario"])})
        except (KeyError, TypeError) as error:
            raise damaged(folder / PLAN, error) from None

    def run(
        self,
        workers: Workers,
        folder: Path | None = None,
        report: Callable[[int, int], None] = lambda *_: None,
    ) -> Results:
        """Play every cell that `folder` does not hold yet. `report` gets the cells done and their total."""
        task = self.scenarios[0].make().task
        jobs: dict[str, tuple[Any, ...]] = {}
        weights = {name: path.read_bytes() for name in self.agents.values() if (path := run_path(name))}
        for index, scenario in enumerate(self.scenarios):
            for number, name in enumerate(self.agents.values()):
                jobs[f"{index}-{number}"] = _play_cell, as_published(scenario, name), name, weights.get(name)
            if task.bounded:
                jobs[f"{index}-bound"] = _bound_cell, scenario

        cells = {} if folder is None else self._open(folder, list(jobs))
        for key, job in jobs.items():
            if key not in cells:
                workers.submit(key, *job, self.seed, self.episodes)
        report(len(cells), len(jobs))
        for key, cell in workers.results():
            cells[key] = cell
            if folder is not None:
                write_json(folder / CELLS / f"{key}.json", {"columns": cell})
            report(len(cells), len(jobs))

        rows = []
        for index, (point, scenario) in enumerate(zip(self.points, self.scenarios, strict=True)):
            for number, (label, name) in enumerate(self.agents.items()):
                columns = {column: np.array(values) for column, values in cells[f"{index}-{number}"].items()}
                if task.bounded:
                    columns["share_of_bound"] = np.exp(columns["score"] - cells[f"{index}-bound"]["bound"])
                power_control = as_published(scenario, name).keywords.get(
                    "power_control", task.settings.power_control
                )
                rows.append(Row(point, label, power_control, columns))
        return Results(self.scenario, self.seed, metrics_of(task), rows)

    def _open(self, folder: Path, keys: list[str]) -> dict[str, Any]:
        """Claim `folder` for this study, and return the cells that it holds."""
        description = self.description()
        factories = [name.rpartition(":")[0] for name in self.agents.values() if not run_path(name)]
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
        paths = {key: folder / CELLS / f"{key}.json" for key in keys}
        cells = {key: read_json(path).get("columns") for key, path in paths.items() if path.exists()}
        return {key: cell for key, cell in cells.items() if cell}

    def _upgrade(self, folder: Path, sources: dict[str, str]) -> None:
        """A plan without digests of code is from a release whose JSPA could stop early: play it again."""
        if sources:
            warnings.warn(
                f"{folder} does not record the code of {', '.join(sources)}. If that was edited since, "
                "old and new results are mixed: start again with another --out.",
                stacklevel=2,
            )
        for number, name in enumerate(self.agents.values()):
            for path in (folder / CELLS).glob(f"*-{number}.json") if name == "jspa" else ():
                path.unlink()


def as_published(scenario: Scenario, name: str) -> Scenario:
    """The scenario with a baseline's own power control, unless one was asked for."""
    own = BASELINES[name].power_control if name in BASELINES else None
    return (
        scenario.with_keywords(power_control=own)
        if own and "power_control" not in scenario.keywords
        else scenario
    )


def agent_for(scenario: Scenario, name: str, seed: int) -> Predictor:
    scenario.make()  # for its messages
    return make_agent(name, gymnasium.make(scenario.env, **scenario.keywords), seed)


def _play_cell(
    scenario: Scenario, name: str, weights: bytes | None, seed: int, episodes: int
) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        if weights is not None:
            name = str(Path(folder, "best.npz"))
            Path(name).write_bytes(weights)
        agent = agent_for(scenario, name, seed)
    return {column: values.tolist() for column, values in play(scenario, agent, seed, episodes).items()}


def _bound_cell(scenario: Scenario, seed: int, episodes: int) -> dict[str, Any]:
    return {"bound": np.asarray(score_bounds(scenario, seed, episodes)).tolist()}
