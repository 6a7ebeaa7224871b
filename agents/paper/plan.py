"""Lists and runs the simulations that the figures and the claims need."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from noma_gym.utils.types import Floats

from ..evaluation.run.episodes import Columns
from ..utils.workers import Workers
from .experiments import GRIDS, JSPA, LDDP, OPTIMUM, PRINTED, run_frames, solve_slots
from .readings import BEST_RANKING, CELLS, DEFAULT, FAR_CELL, RANKINGS

USERS = (5, 10, 15, 20, 25, 30)
PLACES = (1, 2, 3)
FRAME_PLACES = (1, 2)
FAR, FROM_NOTHING = "4 km", "first average of 1 bit/s"
GRID_USERS, GRID_PLACES = 10, 2
GRID_SHARE = 10  # the finest grid is slow, so grids get one instance in this many
BATCH = 1_000


class Findings(NamedTuple):
    """The results for each seed. Keys are (reading, K, M, solver), or (reading, K, M, scheme) for frames."""

    slots: dict[tuple[str, int, int, str], Columns]
    frames: dict[tuple[str, int, int, str], Columns]

    def jspa_gaps(self, reading: str, n_users: int, places: int) -> Floats:
        """Return the share of the optimum that JSPA misses, for each seed."""
        found, best = (self.slots[reading, n_users, places, name]["wsr"] for name in (JSPA, OPTIMUM))
        return np.maximum(1 - found / best, 0.0)


def simulate(workers: Workers, seed: int, episodes: int, report: Callable[[int, int], None]) -> Findings:
    total = 0
    for key, (count, *job) in _jobs(episodes).items():
        for start in range(0, count, BATCH):
            workers.submit((key, start), *job, seed + start, min(BATCH, count - start))
            total += 1
    report(0, total)
    finished = {}
    for key, result in workers.results():
        finished[key] = result
        report(len(finished), total)

    findings = Findings({}, {})
    for ((kind, *point), _), result in sorted(finished.items(), key=lambda item: item[0][1]):
        target = findings.frames if kind in (JSPA, *RANKINGS) else findings.slots
        for name, columns in ({kind: result} if target is findings.frames else result).items():
            joined = target.setdefault((*point, name), {})
            joined |= {key: np.append(joined.get(key, []), values) for key, values in columns.items()}
    return findings


def _jobs(episodes: int) -> dict[tuple[str, str, int, int], tuple[Any, ...]]:
    """Return each job's number of seeds, function and first arguments, keyed by (kind, reading, K, M)."""
    jobs: dict[tuple[str, str, int, int], tuple[Any, ...]] = {}

    def slots(reading: str, n_users: int, places: int, *solvers: str) -> None:
        cell = CELLS.get(reading, FAR_CELL)
        jobs["slots", reading, n_users, places] = episodes, solve_slots, cell, n_users, places, solvers

    def frames(reading: str, n_users: int, *schemes: str) -> None:
        cell, first = (CELLS[DEFAULT], 1.0) if reading == FROM_NOTHING else (CELLS[reading], None)
        for places in FRAME_PLACES:
            for scheme in schemes:
                job = episodes, run_frames, cell, n_users, places, scheme, first
                jobs[scheme, reading, n_users, places] = job

    for n_users in reversed(USERS):
        frames(DEFAULT, n_users, JSPA, BEST_RANKING)
        for places in PLACES:
            slots(DEFAULT, n_users, places, OPTIMUM, JSPA, PRINTED, LDDP)
            slots(FAR, n_users, places, OPTIMUM, JSPA)
    frames(DEFAULT, USERS[-1], *RANKINGS)
    frames(FROM_NOTHING, USERS[-1], JSPA, BEST_RANKING)
    for reading in CELLS.keys() - {DEFAULT}:
        frames(reading, USERS[-1], JSPA, BEST_RANKING)
        for places in PLACES:
            slots(reading, USERS[-1], places, JSPA)
    grids = CELLS[DEFAULT], GRID_USERS, GRID_PLACES, [f"{LDDP} {levels}" for levels in GRIDS]
    jobs["grids", DEFAULT, GRID_USERS, GRID_PLACES] = -(-episodes // GRID_SHARE), solve_slots, *grids
    return jobs
