"""Training each run, in this process or in legs on workers, with a progress bar for each."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rich.console import Console

from noma_gym.tasks import Task
from noma_gym.utils.quantities import assignment

from ..scenario.scenario import Scenario
from ..scenario.worker_setup import Definitions
from ..training import folder as files
from ..training import trainer
from ..training.config import RunConfig
from ..utils.printable import printable
from ..utils.signals import deferred_signals
from ..utils.workers import Workers
from . import console as shown

LEG_SECONDS = 20.0  # a worker sends its run back this often


def train_runs(
    console: Console,
    pool: Workers,
    runs: dict[Path, RunConfig],
    points: dict[Path, dict[str, Any]],
    scenarios: dict[Path, Scenario],
    device: str,
) -> dict[Path, trainer.Status]:
    """Take each of the `runs` to its end, and return its last status by its folder."""
    statuses = {}
    names = {
        run: printable(
            ", ".join([*(assignment(*pair) for pair in points[run].items()), f"seed {config.seed}"])
        )
        for run, config in runs.items()
    }
    with shown.progress_bars(console) as progress:
        describers = {run: _describer(scenario.description.task) for run, scenario in scenarios.items()}
        bars = {
            run: progress.add_task(names[run], total=config.timesteps, note="compiling")
            for run, config in runs.items()
        }

        def show(run: Path, status: trainer.Status) -> None:
            statuses[run], note = status, describers[run](status.log[-1])
            progress.update(bars[run], completed=status.timesteps, note=note)
            if not console.is_terminal and status.log[-1]["timesteps"] == status.timesteps:
                console.print(f"{names[run]}, {status.timesteps:,} steps: {note}")

        def submit(run: Path, packed: dict[str, bytes]) -> None:
            needed = Definitions.of(scenarios[run], runs[run].design.named_classes())
            job = trainer.train_elsewhere, packed, scenarios[run], LEG_SECONDS, device
            pool.submit(run, needed.install_and_call, *job)

        for run in runs:
            if pool.in_this_process:
                with deferred_signals() as signalled:
                    trainer.train(run, scenarios[run], signalled, functools.partial(show, run), device)
            else:
                submit(run, files.pack(run))
        for run, (packed, status) in pool.results():
            files.unpack(run, packed)
            files.write_log(run, status.log)
            show(run, status)
            if not status.finished:
                submit(run, packed)
    return statuses


def _describer(task: Task) -> Callable[[dict[str, float]], str]:
    score = task.metrics[0]
    if task.is_slot_optimum_a_ceiling:
        return lambda row: f"{row['share_of_optimum']:.2%} of the optimum"
    return lambda row: f"{score.label} {row['score'] * score.scale:.{score.digits}f}"
