"""The folder of a training, which holds a run for each seed and each point of a sweep."""

import contextlib
import dataclasses
import itertools
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from noma_gym.settings import READING_KEYWORDS

from ..policies.weights import stored_digests
from ..scenario.points import Point, points_of
from ..scenario.scenario import Scenario
from ..training import folder as files
from ..training.config import RunConfig
from ..utils.code_digests import edited
from ..utils.locking import locked
from ..utils.signals import resumable
from ..utils.spelling import argument
from ..utils.storage import all_runs, claimed
from .arguments import with_channels_saved
from .run_configs import RunArguments


class TrainingRun(NamedTuple):
    """One seed at one point of a sweep. Its `scenario` has the channel file read."""

    folder: Path
    config: RunConfig
    point: Point
    scenario: Scenario


@contextlib.contextmanager
def run_folder(folder: Path | None, resumed: bool, config: RunConfig) -> Iterator[Path]:
    """Lock the run's folder while it is written, and say how to resume if that is interrupted."""
    with contextlib.ExitStack() as stack:
        if folder is not None and resumed:
            stack.enter_context(locked(folder))
        else:
            label = f"{config.env.rpartition(':')[2].replace('/', '-')}-{config.algo}"
            folder = stack.enter_context(claimed(folder, label, _resume_instead))
        with resumable(folder, files.can_resume):
            yield folder


def _resume_instead(folder: Path) -> str:
    return f", or go on with that run by {argument('resume')}" if files.can_resume(folder) else ""


def create_runs(folder: Path, configs: list[RunConfig], asked: RunArguments) -> list[RunConfig]:
    """Make a folder for each run, and return the settings as they were stored there."""
    configs = [_with_files(config, folder) for config in configs]
    files.create(folder, configs, bool(asked.seeds), points_of(asked.sweep))
    return configs


def open_runs(folder: Path, configs: list[RunConfig], scenarios: list[Scenario]) -> list[TrainingRun]:
    """Pair the runs in `folder` with their settings. Every seed has the same `scenarios`, one for a point."""
    stored = zip(all_runs(folder).items(), configs, strict=True)
    return [
        TrainingRun(path, config, point, scenario)
        for ((path, point), config), scenario in zip(stored, itertools.cycle(scenarios))
    ]


def record_inputs(run: TrainingRun) -> None:
    """Store the run's settings, with digests of its code and channels, and warn if those have changed."""
    before, now = stored_digests(run.folder), files.input_digests(run.config, run.scenario)
    if changed := edited(before, now):
        warnings.warn(
            f"{changed} changed since {run.folder} last trained, so its log mixes old and new.", stacklevel=4
        )
        if files.steps_taken(run.folder) >= run.config.timesteps:  # its weights stay those of the old code
            now = before
    if before != now or run.config != files.read_config(run.folder):
        files.write_config(run.folder, run.config, now)


def _with_files(config: RunConfig, folder: Path) -> RunConfig:
    """Save channels that were given as arrays into `folder`, and return settings that name those files."""
    keywords = with_channels_saved(config.scenario, config.keywords, folder)
    eval_keywords = with_channels_saved(config.eval_scenario, config.eval_keywords, folder)
    if keywords is not config.keywords and eval_keywords.get("channels") is not None:
        # Other channels are read as was asked, and not as the saved ones are.
        given = config.scenario.all_keywords
        eval_keywords = {name: given.get(name) for name in READING_KEYWORDS} | eval_keywords
    return dataclasses.replace(config, keywords=keywords, eval_keywords=eval_keywords)
