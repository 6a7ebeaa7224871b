"""Training each run, in this process or in legs on workers, with a progress bar for each."""

import functools
from pathlib import Path

from rich.console import Console
from stable_baselines3.common.callbacks import BaseCallback

from noma_gym import InputError
from noma_gym.tasks import Task
from noma_gym.utils.quantities import assignment

from ..scenario.scenario import Scenario
from ..scenario.worker_setup import Definitions
from ..training import folder as files
from ..training import trainer
from ..training.config import RunConfig
from ..training.users_callback import as_callbacks
from ..utils.printable import printable
from ..utils.signals import deferred_signals
from ..utils.spelling import argument
from ..utils.workers import Workers
from .console import print_channels, progress_bars
from .run_folder import TrainingRun

LEG_SECONDS = 20.0  # a worker sends its run back this often


def checked_callbacks(callback: object, jobs: int, scheduler: str | None) -> list[BaseCallback]:
    """Return a user's callbacks as a list, or raise `InputError` if they cannot work."""
    callbacks = [] if callback is None else as_callbacks(callback)
    if callbacks and (jobs != 1 or scheduler is not None):
        raise InputError(
            f"callback cannot go with {argument('jobs' if scheduler is None else 'scheduler')}, since a "
            "worker would change only its own copy of it. Leave out one of the two."
        )
    return callbacks


def announce(console: Console, folder: Path, config: RunConfig, scenarios: list[Scenario]) -> None:
    """Say what is trained, on which scenarios, and where."""
    first = f"{config.scenario}{f' and {len(scenarios) - 1} more' * (len(scenarios) > 1)}"
    line = f"Training the {config.policy} policy with {config.algo} on {first} in {folder}"
    console.print(printable(line), soft_wrap=True)
    print_channels(console, scenarios)


def train_runs(
    console: Console, pool: Workers, runs: list[TrainingRun], device: str, callback: object
) -> dict[Path, files.Log]:
    """Train each run to its end, and return its log by its folder."""
    logs, by_folder = {}, {run.folder: run for run in runs}
    with progress_bars(console) as progress:
        bars = {
            run.folder: progress.add_task(_name(run), total=run.config.timesteps, note="compiling")
            for run in runs
        }

        def show(run: TrainingRun, status: trainer.Status) -> None:
            logs[run.folder], note = status.log, _note(run.scenario.description.task, status.log[-1])
            progress.update(bars[run.folder], completed=status.timesteps, note=note)
            if not console.is_terminal and status.log[-1]["timesteps"] == status.timesteps:
                console.print(f"{_name(run)}, {status.timesteps:,} steps: {note}")

        def submit(run: TrainingRun, packed: dict[str, bytes]) -> None:
            needed = Definitions.of(run.scenario, run.config.design.named_classes())
            job = trainer.train_elsewhere, packed, run.scenario, LEG_SECONDS, device
            pool.submit(run.folder, *job, setup=needed.install)

        for run in runs:
            if pool.in_this_process:
                with deferred_signals() as signalled:
                    trainer.train(
                        run.folder, run.scenario, signalled, functools.partial(show, run), device, callback
                    )
            else:
                submit(run, files.pack(run.folder))
        for folder, (packed, status) in pool.results():
            files.unpack(folder, packed)
            files.write_log(folder, status.log, status.training_log)
            show(by_folder[folder], status)
            if not status.finished:
                submit(by_folder[folder], packed)
    return logs


def _name(run: TrainingRun) -> str:
    return printable(
        ", ".join([*(assignment(*pair) for pair in run.point.items()), f"seed {run.config.seed}"])
    )


def _note(task: Task, row: dict[str, float]) -> str:
    """Word the newest row of a log for a progress bar."""
    score = task.metrics[0]
    if task.is_slot_optimum_a_ceiling:
        return f"{row['share_of_optimum']:.2%} of the optimum"
    return f"{score.label} {row['score'] * score.scale:.{score.digits}f}"
