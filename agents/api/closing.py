"""What ends a training: its learning curve, and a comparison with the baselines."""

import warnings
from pathlib import Path
from typing import Any

from rich.console import Console

from ..baselines import HIDDEN_WEIGHTS, baselines_for
from ..evaluation.learning_plot import plot_learning
from ..evaluation.study import Study
from ..jobs import Workers
from ..scenario import Scenario
from ..training.config import RunConfig
from ..training.folder import Log
from ..wrapping import wrapping_of
from . import console as shown
from .curves import levels
from .view import View

EVALUATION_SLOTS = 10_000
RIVALS = ("random", "greedy", "jspa", "optimal", "planner", "backlog", "cover", "search", "energy-optimal")
NETWORK_RIVALS = ("optimal", "soft-reuse", "pricing", "central")


def draw_curve(path: Path, runs: dict[Path, RunConfig], logs: dict[Path, Log], scenario: Scenario) -> None:
    config = next(iter(runs.values()))
    baselines = levels(
        scenario, {name: name for name in _rivals(scenario)}, config.recipe.validation_episodes
    )
    labelled = {_label(runs[run]): logs[run] for run in runs}
    plot_learning(path, str(config.scenario), scenario.make().task.metrics[0], labelled, baselines)


def compare(
    console: Console, pool: Workers, folder: Path, runs: dict[Path, RunConfig], sweep: dict[str, list[Any]]
) -> None:
    first = next(iter(runs.values()))
    scenario = first.eval_scenario
    agents = {name: name for name in _rivals(scenario)}
    agents |= {_label(config): str((run.parent if sweep else run).resolve()) for run, config in runs.items()}
    episodes = first.eval_episodes or max(2, EVALUATION_SLOTS // scenario.make().settings.episode_slots)
    fixed = Scenario(
        scenario.env, {key: value for key, value in scenario.keywords.items() if key not in sweep}
    )
    with shown.counting(console, "evaluating") as progress:
        results = Study(fixed, agents, episodes, sweep=sweep).run(pool, None, progress)
    (folder / "evaluation").mkdir(exist_ok=True)
    View().report(console, folder / "evaluation", results)


def _rivals(scenario: Scenario) -> list[str]:
    wrapping = wrapping_of(scenario.make_single())
    rivals = RIVALS if wrapping.layout.n_cells == 1 else NETWORK_RIVALS
    names = (
        [] if wrapping.changer else [name for name in baselines_for(wrapping.layout.task) if name in rivals]
    )
    if wrapping.changer:
        warnings.warn(
            f"No baseline can play behind the wrapper {wrapping.changer}, so none is shown.", stacklevel=2
        )
    elif "optimal" not in names:
        warnings.warn(HIDDEN_WEIGHTS, stacklevel=2)
    return names


def _label(config: RunConfig) -> str:
    return f"{config.algo} {config.policy.rpartition(':')[2].rpartition('.')[2]}, seed {config.seed}"
