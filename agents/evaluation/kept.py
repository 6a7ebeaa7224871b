"""The folder in which an evaluation keeps its plan and its finished jobs, so that it can be resumed."""

import json
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from noma_gym import InputError

from ..baselines import BASELINES
from ..factory import run_path
from ..utils.code_digests import edited, source_digests
from ..utils.spelling import argument
from ..utils.storage import read_json, write_json

PLAN, KEPT = "plan.json", "cells"
# A kept result says which revision of the baselines and the bounds gave it. An older one of these is played
# again, since they have been corrected.
REVISION, CORRECTED = 3, ("oma", "search", "cover", "pricing", "best-rule")
BOUND = "bound"


def job_key(point: int, agent: int | str) -> str:
    """Name a job and its file by the numbers of its point and its agent, or by `BOUND` for the agent."""
    return f"{point}-{agent}"


@dataclass(frozen=True)
class KeptResults:
    """The outcomes of the jobs that have finished.

    Attributes:
        folder: the evaluation's own.
        names: each agent as the plan stores it, or None for an object.
        has_losses: whether the report splits what agents lose to their powers and to their sets.
    """

    folder: Path
    names: list[str | None]
    has_losses: bool

    def claim(self, description: dict[str, Any], modules: list[str]) -> None:
        """Store the plan, or check that it is the stored one and that no code has been edited since.

        `modules` are those that define the environment.
        """
        folder, named = self.folder, [name for name in self.names if name and not run_path(name)]
        factories = [
            BASELINES[name].__module__ if name in BASELINES else name.rpartition(":")[0] for name in named
        ]
        sources = source_digests(filter(None, [*factories, *modules]))
        if not (folder / PLAN).exists():
            write_json(folder / PLAN, description | {"sources": sources})
        stored = read_json(folder / PLAN)
        if any(json.dumps(stored.get(name)) != json.dumps(value) for name, value in description.items()):
            raise InputError(
                f"{folder} holds an evaluation with other settings, weights or channels, and nothing is ever "
                f"overwritten. Choose another {argument('out')}."
            )
        (folder / KEPT).mkdir(exist_ok=True)
        if "sources" not in stored:
            self._upgrade(sources)
            write_json(folder / PLAN, description | {"sources": sources})
        elif changed := edited(stored["sources"], sources):
            raise InputError(
                f"The code of {changed} has changed since {folder} was begun, so its old and new results "
                f"would be mixed. Undo the edit, or start again with another {argument('out')}."
            )

    def read(self, keys: list[str]) -> dict[str, Any]:
        """Return the outcomes of those among the jobs `keys` that need not run again."""
        # Nothing shows whether an object is still what it was, so it plays again.
        objects = tuple(f"-{number}" for number, name in enumerate(self.names) if name is None)
        paths = {key: self._path(key) for key in keys if not key.endswith(objects)}
        outcomes = {key: read_json(path) for key, path in paths.items() if path.exists()}
        return {key: outcome for key, outcome in outcomes.items() if self._is_current(key, outcome)}

    def write(self, key: str, outcome: dict[str, Any]) -> None:
        """Keep the outcome of the job `key`."""
        write_json(self._path(key), outcome | {"revision": REVISION})

    def _path(self, key: str) -> Path:
        return self.folder / KEPT / f"{key}.json"

    def _is_current(self, key: str, outcome: dict[str, Any]) -> bool:
        if not outcome.get("columns") or outcome.get("revision") == REVISION:
            return bool(outcome.get("columns"))
        job = key.partition("-")[2]
        is_corrected = job == BOUND or self.names[int(job)] in CORRECTED
        return not is_corrected and not self.has_losses

    def _upgrade(self, sources: dict[str, str]) -> None:
        """A plan without digests of code is from a release whose JSPA could stop early: play it again."""
        if sources:
            warnings.warn(
                f"{self.folder} does not record the code of {', '.join(sources)}. If that was edited since, "
                f"old and new results are mixed: start again with another {argument('out')}.",
                stacklevel=2,
            )
        for number, name in enumerate(self.names):
            for path in (self.folder / KEPT).glob(f"*-{number}.json") if name == "jspa" else ():
                path.unlink()
