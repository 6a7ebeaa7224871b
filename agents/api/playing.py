"""The usual mode of `evaluate`: playing a study, and writing its report."""

import contextlib
import dataclasses
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from rich.console import Console

from noma_gym import InputError

from ..evaluation.results import SUMMARY, Results
from ..evaluation.run import recording
from ..evaluation.run.plan import Plan
from ..evaluation.run.resuming import JOBS_FOLDER, PLAN
from ..utils.locking import locked
from ..utils.signals import resumable
from ..utils.spelling import argument
from ..utils.storage import claimed
from ..utils.workers import Workers, workers
from . import console as shown
from .arguments import with_channels_saved
from .job_progress import job_progress
from .report_options import ReportOptions


class Output(NamedTuple):
    """Where an evaluation writes, and what."""

    folder: Path | None
    is_new_by_default: bool  # without a folder, make one under runs/; otherwise nothing is written
    is_resumed: bool
    record: bool  # also write each agent's first episode as a GIF


def play_study(
    console: Console, study: Plan, view: ReportOptions, output: Output, jobs: int, scheduler: str | None
) -> Results:
    """Play `study` on `jobs` local processes or on the cluster of `scheduler`, and report it in `view`."""
    study.check()
    view.check(study)
    if output.record and study.sweep:
        raise InputError(
            f"{argument('record')} shows one setting, so it cannot go with {argument('sweep')}. "
            f"Use {argument('keywords')} for it."
        )
    shown.print_channels(console, study.scenarios)
    with workers(jobs, scheduler) as pool:
        if output.folder is None and not output.is_new_by_default:
            return _run(console, pool, study, None, output.record, view)
        with _claimed(output.folder, study, output.is_resumed) as folder:
            saved = with_channels_saved(study.scenarios[0], study.scenario.keywords, folder)
            if saved is not study.scenario.keywords:
                study = dataclasses.replace(study, scenario=study.scenario.with_keywords(**saved))
            results = _run(console, pool, study, folder, output.record, view)
    shown.print_saved(console, folder)
    return results


@contextlib.contextmanager
def _claimed(folder: Path | None, study: Plan, resumed: bool) -> Iterator[Path]:
    """The evaluation's folder, locked before anything is written into it."""

    def is_finished(folder: Path) -> bool:
        return (folder / SUMMARY).exists() and not (folder / JOBS_FOLDER).is_dir()

    def can_resume(folder: Path) -> bool:
        return (folder / PLAN).exists() and None not in study.names.values()

    with contextlib.ExitStack() as stack:
        if folder is not None and (folder / PLAN).exists() and (resumed or not is_finished(folder)):
            stack.enter_context(locked(folder))
        else:
            kind = "suite" if study.suite else "sweep" if study.sweep else "evaluation"
            folder = stack.enter_context(claimed(folder, kind))
        if is_finished(folder) and not study.sweep:
            raise InputError(
                f"The evaluation in {folder} is finished. Choose another {argument('out')} for a new one."
            )
        with resumable(folder, can_resume):
            yield folder


def _run(
    console: Console, pool: Workers, study: Plan, folder: Path | None, record: bool, view: ReportOptions
) -> Results:
    with job_progress(console, "evaluating") as progress:
        results = view.applied(study.run(pool, folder, progress))
    if record and folder is not None:
        for number, (label, entry) in enumerate(zip(study.agents, study.entries[0], strict=True), 1):
            stem = "".join(each if each.isalnum() else "-" for each in Path(label).name)[:60]
            recording.record(folder / f"{number}-{stem}.gif", study.scenarios[0], entry.source, study.seed)
    view.report(console, folder, results)
    if folder is not None and not study.sweep:
        shutil.rmtree(folder / JOBS_FOLDER)
    return results
