"""The finished jobs of an evaluation, which its folder keeps so that it can be resumed."""

import hashlib
import json
import warnings
from pathlib import Path
from typing import Any

from noma_gym import InputError
from noma_gym.utils.class_names import Named

from ...baselines import BASELINES
from ...utils.code_digests import code_digests, edited, names_in
from ...utils.spelling import argument
from ...utils.storage import damaged, read_json, write_json
from ..scores.metrics import DECISION_LATENCY, LOSSES
from .plan import Plan
from .stored_plan import PLAN, stored_form

JOBS_FOLDER = "cells"
# A stored outcome says which revision of the baselines and the bounds gave it. The jobs of these baselines
# run again if their revision is older, since the baselines have been corrected.
REVISION = 4
CORRECTED = ("oma", "search", "cover", "pricing", "best-rule", "pairing-search", "swap", "uplink-refine")
BOUND, FLOOR = "bound", "floor"  # a point's other jobs: its bound, and the scores of `random`


def job_key(point: int, agent: int | str) -> str:
    """Name a job and its file by the number of its point, and its agent's number, `BOUND` or `FLOOR`."""
    return f"{point}-{agent}"


class FinishedJobs:
    """The outcomes of those jobs of `plan` that have finished, as files in the evaluation's `folder`."""

    def __init__(self, folder: Path, plan: Plan) -> None:
        self.folder, self.plan, self.description = folder, plan, stored_form(plan)
        self.names = [source.stored_name for source in plan.agents.values()]

    def claim(self) -> None:
        """Store the plan, or check that it is the stored one and that no code has been edited since."""
        folder, sources = self.folder, code_digests(_code_names(self.plan))
        if not (folder / PLAN).exists():
            write_json(folder / PLAN, self.description | {"sources": sources})
        stored = read_json(folder / PLAN)
        if any(json.dumps(stored.get(name)) != json.dumps(value) for name, value in self.description.items()):
            raise InputError(
                f"{folder} holds an evaluation with other settings, weights or channels, and nothing is ever "
                f"overwritten. Choose another {argument('out')}."
            )
        (folder / JOBS_FOLDER).mkdir(exist_ok=True)
        if "sources" not in stored:
            self._upgrade(sources)
            write_json(folder / PLAN, self.description | {"sources": sources})
        elif not isinstance(stored["sources"], dict):
            raise damaged(folder / PLAN, "its sources are no dictionary")
        elif changed := edited(stored["sources"], sources):
            raise InputError(
                f"The code of {changed} has changed since {folder} was begun, so its old and new results "
                f"would be mixed. Undo the edit, or start again with another {argument('out')}."
            )

    def read(self, keys: list[str]) -> dict[str, Any]:
        """Return the outcomes of those among the jobs `keys` that need not run again."""
        # Nothing shows whether an object is still what it was, so it runs again.
        objects = tuple(f"-{number}" for number, name in enumerate(self.names) if name is None)
        wanted = (key for key in keys if not key.endswith(objects) and self._path(key).exists())
        outcomes = {key: self._checked(key) for key in wanted}
        return {
            key: each
            for key, each in outcomes.items()
            if self._is_current(key, each) and self._is_whole(each)
        }

    def write(self, key: str, outcome: dict[str, Any]) -> None:
        """Keep the outcome of the job `key`."""
        write_json(self._path(key), outcome | {"revision": REVISION, "plan": self._digest(key)})

    def _digest(self, key: str) -> str:
        return hashlib.sha256(json.dumps([key, self.description]).encode()).hexdigest()

    def _checked(self, key: str) -> dict[str, Any]:
        """Read an outcome, and refuse it unless it belongs to the plan. Earlier releases kept no digest."""
        path, episodes = self._path(key), self.description["study"]["episodes"]
        outcome = read_json(path)
        columns = outcome.get("columns", {})
        if not (isinstance(columns, dict) and all(isinstance(each, list) for each in columns.values())):
            raise damaged(path, "its columns are no lists")
        if columns and not columns.keys() & {"score", BOUND, FLOOR}:
            raise damaged(path, KeyError("score"))
        is_planned = outcome.get("plan", self._digest(key)) == self._digest(key)
        if not is_planned or any(len(each) != episodes for each in columns.values()):
            raise InputError(
                f"{self.folder / PLAN} does not match the finished part {path}, so two evaluations would be "
                f"mixed. Undo the edit, or start again with another {argument('out')}."
            )
        return outcome

    def _path(self, key: str) -> Path:
        return self.folder / JOBS_FOLDER / f"{key}.json"

    def _is_current(self, key: str, outcome: dict[str, Any]) -> bool:
        if not outcome.get("columns") or outcome.get("revision") == REVISION:
            return bool(outcome.get("columns"))
        job = key.partition("-")[2]
        if "outage" in outcome["columns"]:  # which counted the users without a minimum too
            return False
        is_corrected = job in (BOUND, FLOOR) or self.names[int(job)] in CORRECTED
        return not is_corrected and not self.plan.measures(LOSSES[0])

    def _is_whole(self, outcome: dict[str, Any]) -> bool:
        """Tell whether an outcome has the latency, if that is asked for now."""
        columns = outcome["columns"]
        return not self.plan.times_decisions or bool(columns.keys() & {DECISION_LATENCY.name, BOUND, FLOOR})

    def _upgrade(self, sources: dict[str, str]) -> None:
        """Drop the outcomes of jspa, which could stop early in the release that stored no digests of code."""
        if sources:
            warnings.warn(
                f"{self.folder} does not record the code of {', '.join(sources)}. If that was edited since, "
                f"old and new results are mixed: start again with another {argument('out')}.",
                stacklevel=2,
            )
        for number, name in enumerate(self.names):
            for path in (self.folder / JOBS_FOLDER).glob(f"*-{number}.json") if name == "jspa" else ():
                path.unlink()


def _code_names(plan: Plan) -> list[str]:
    """Name the code of every agent and environment, and the code with which each run was trained."""
    named = [source.stored_name for source in plan.agents.values() if not source.file]
    factories = [Named(BASELINES[name]) if name in BASELINES else name for name in named if name]
    scenarios = {str(entry.scenario): entry.scenario for entry in plan.entries}.values()
    runs = [run for entry in plan.entries if not entry.source.points for run in entry.source.runs]
    return [
        *(name for name in factories if ":" in name),
        *(name for scenario in scenarios for name in scenario.code_names),
        *(name for run in runs for name in (*names_in(run.digests), *run.design.named_classes())),
    ]
