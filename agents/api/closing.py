"""What ends a training: its learning curve, and a comparison with the baselines."""

import warnings
from pathlib import Path

from rich.console import Console

from ..baselines import HIDDEN_WEIGHTS, baselines_for
from ..evaluation.entrants import as_played
from ..evaluation.plots import plot_learning
from ..evaluation.study import Study, play_cell
from ..factory import source_of
from ..jobs import Workers
from ..scenario import Scenario
from ..seeds import VALIDATION_START
from ..training.config import RunConfig
from ..training.folder import Log
from ..wrapping import wrapping_of
from . import console as shown

EVALUATION_SLOTS = 10_000
RIVALS = ("random", "greedy", "jspa", "optimal", "planner", "backlog", "cover", "search", "energy-optimal")
NETWORK_RIVALS = ("optimal", "soft-reuse", "pricing", "central")


def draw_curve(folder: Path, runs: dict[Path, RunConfig], logs: dict[Path, Log], scenario: Scenario) -> None:
    config, baselines = next(iter(runs.values())), {}
    for name in _rivals(scenario):
        source = source_of(name)
        cell = play_cell(
            as_played(scenario, source), source, False, VALIDATION_START, config.recipe.validation_episodes
        )
        baselines[name] = sum(cell["columns"]["score"]) / config.recipe.validation_episodes
    labelled = {_label(runs[run]): logs[run] for run in runs}
    score = scenario.make().task.metrics[0]
    plot_learning(folder / "learning_curve.png", str(config.scenario), score, labelled, baselines)


def compare(console: Console, pool: Workers, folder: Path, runs: dict[Path, RunConfig]) -> None:
    first = next(iter(runs.values()))
    scenario = first.eval_scenario
    agents = {name: name for name in _rivals(scenario)}
    agents |= {_label(config): str(run.resolve()) for run, config in runs.items()}
    episodes = first.eval_episodes or max(2, EVALUATION_SLOTS // scenario.make().settings.episode_slots)
    with shown.counting(console, "evaluating") as progress:
        results = Study(scenario, agents, episodes).run(pool, None, progress)
    (folder / "evaluation").mkdir(exist_ok=True)
    shown.report(console, folder / "evaluation", results)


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
