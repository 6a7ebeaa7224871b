"""What ends a training: its learning curve, and a comparison with the baselines."""

import dataclasses
import warnings
from pathlib import Path
from typing import Any

from rich.console import Console

from noma_gym.tasks import Task
from noma_gym.utils.quantities import is_number

from ..baselines import BASELINES, baselines_for, why_left_out
from ..evaluation.plots.learning import plot_learning
from ..evaluation.run.plan import Plan
from ..presets import preset_for
from ..scenario.points import Sweep, swept_keywords
from ..scenario.scenario import Scenario
from ..training.config import RunConfig
from ..training.folder import Log
from ..utils.workers import Workers
from .curves import validation_scores
from .job_progress import job_progress
from .report_options import ReportOptions

EVALUATION_SLOTS = 10_000
# These are shown where they can play, beside those that are made for the task.
RIVALS = (
    "random",
    "greedy",
    "jspa",
    "optimal",
    "near-far",
    "hungarian",
    "swap",
    "uplink-greedy",
    "best-rule",
)
NETWORK_RIVALS = ("optimal", "best-rule")


def draw_curve(path: Path, runs: dict[Path, RunConfig], logs: dict[Path, Log], scenario: Scenario) -> None:
    config = next(iter(runs.values()))
    baselines = validation_scores(
        scenario, {name: name for name in _rivals(scenario)}, config.recipe.validation_episodes
    )
    labelled = {_label(runs[run]): logs[run] for run in runs}
    task = scenario.description.task
    plot_learning(path, _title(task, config.keywords), task.metrics[0], labelled, baselines)


def compare(console: Console, pool: Workers, folder: Path, runs: dict[Path, RunConfig], sweep: Sweep) -> None:
    first = next(iter(runs.values()))
    scenario = first.eval_scenario
    agents = {name: name for name in _rivals(scenario)}
    agents |= {_label(config): str((run.parent if sweep else run).resolve()) for run, config in runs.items()}
    episodes = max(2, EVALUATION_SLOTS // scenario.description.settings.episode_slots)
    fixed = Scenario(
        scenario.env,
        {key: value for key, value in scenario.keywords.items() if key not in swept_keywords(sweep)},
    )
    study = Plan(fixed, agents, episodes, sweep=sweep, unpickle=True)  # the runs have just been trained here
    study = dataclasses.replace(study, episodes=first.eval_episodes or study.at_most_once(episodes))
    with job_progress(console, "evaluating") as progress:
        results = study.run(pool, None, progress)
    (folder / "evaluation").mkdir(exist_ok=True)
    ReportOptions().report(console, folder / "evaluation", results)


def _rivals(scenario: Scenario) -> list[str]:
    wrapping = scenario.description.wrapping
    if wrapping.changer:
        warnings.warn(
            f"No baseline can play behind the wrapper {wrapping.changer}, so none is shown.", stacklevel=2
        )
        return []
    able, in_one_cell = baselines_for(wrapping.layout.task), wrapping.layout.n_cells == 1
    if "optimal" not in able and (reason := why_left_out(wrapping.layout.task)):
        warnings.warn(reason, stacklevel=2)
    if in_one_cell:
        return [name for name in able if name in RIVALS or BASELINES[name].task_type is not Task]
    return [name for name in able if name in NETWORK_RIVALS or BASELINES[name].needs_network]


def _title(task: Task, keywords: dict[str, Any]) -> str:
    """The task and its size in words, and then the other keywords that were given as numbers."""
    settings = task.settings
    size = {name: getattr(settings, name) for name in ("n_users", "n_subcarriers", "max_multiplexed")}
    shown = size | {name: value for name, value in keywords.items() if is_number(value)}
    phrases = (settings.quantity_of(name).phrase(value) for name, value in shown.items())
    return f"{preset_for(task).title}: {', '.join(phrases)}"


def _label(config: RunConfig) -> str:
    return f"{config.algo} {config.policy.rpartition(':')[2].rpartition('.')[2]}, seed {config.seed}"
