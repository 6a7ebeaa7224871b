"""The folder into which an evaluation writes its report."""

import contextlib
import dataclasses
import shutil
from collections.abc import Iterator
from pathlib import Path

from noma_gym import InputError

from ..evaluation.results import SUMMARY
from ..evaluation.run import recording
from ..evaluation.run.plan import Plan
from ..evaluation.run.resuming import JOBS_FOLDER
from ..evaluation.run.stored_plan import PLAN
from ..utils.locking import locked
from ..utils.signals import resumable
from ..utils.spelling import argument
from ..utils.storage import claimed
from .arguments import with_channels_saved


@contextlib.contextmanager
def report_folder(
    folder: Path | None, is_needed: bool, plan: Plan, is_resumed: bool
) -> Iterator[Path | None]:
    """Lock the evaluation's folder while it is written, and say how to resume if that is interrupted.

    Without a `folder`, this makes a new one under runs/ if one `is_needed`, and otherwise gives None. The
    outcomes of the jobs are deleted at the end, except in a sweep.
    """

    def is_finished(folder: Path) -> bool:
        return (folder / SUMMARY).exists() and not (folder / JOBS_FOLDER).is_dir()

    def can_resume(folder: Path) -> bool:
        return (folder / PLAN).exists() and all(source.stored_name for source in plan.agents.values())

    if folder is None and not is_needed:
        yield None
        return
    with contextlib.ExitStack() as stack:
        if folder is not None and (folder / PLAN).exists() and (is_resumed or not is_finished(folder)):
            stack.enter_context(locked(folder))
        else:
            kind = "suite" if plan.suite else "sweep" if plan.sweep else "evaluation"
            folder = stack.enter_context(claimed(folder, kind))
        if is_finished(folder) and not plan.sweep:
            raise InputError(
                f"The evaluation in {folder} is finished. Choose another {argument('out')} for a new one."
            )
        with resumable(folder, can_resume):
            yield folder
            if not plan.sweep:
                shutil.rmtree(folder / JOBS_FOLDER)


def with_saved_channels(plan: Plan, folder: Path | None) -> Plan:
    """Save channels that were given as an array into `folder`, and return a plan that names that file."""
    given = plan.scenario.keywords
    saved = given if folder is None else with_channels_saved(plan.scenarios[0], given, folder)
    return (
        plan if saved is given else dataclasses.replace(plan, scenario=plan.scenario.with_keywords(**saved))
    )


def record_episodes(plan: Plan, folder: Path) -> None:
    """Write each agent's first episode into `folder` as a GIF. The plan has one point."""
    for entry in plan.entries:
        stem = "".join(each if each.isalnum() else "-" for each in Path(entry.label).name)[:60]
        path = folder / f"{entry.number + 1}-{stem}.gif"
        recording.record(path, plan.scenarios[0], entry.source, plan.seed)
