"""`noma_agents.evaluate`."""

import dataclasses
import os
import shutil
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from rich.console import Console

from noma_gym import checks
from noma_gym.settings import merged

from ..baselines import HIDDEN_WEIGHTS, baselines_for
from ..evaluation import recording, tables
from ..evaluation.entrants import labelled
from ..evaluation.results import SUMMARY, Results, load_results
from ..evaluation.study import CELLS, PLAN, Study
from ..evaluation.style import save_both
from ..factory import run_path, source_of
from ..jobs import Workers, workers
from ..locking import locked
from ..per_point import PerPoint, sweep_of
from ..policies.weights import Weights
from ..scenario import Scenario
from ..seeds import EVALUATION_END
from ..storage import new_folder
from . import console as shown
from .arguments import DEFAULT_ENV, checked_sweep, plain_keywords, refuse_others, with_channels_saved
from .stopping import resumable
from .view import View

EPISODES = 100
PAPER_EPISODES = 1_000
SLOW_BASELINES = ("lddp",)  # these play only when they are named


def evaluate(
    agents: Any = None,
    env: str | None = None,
    *,
    keywords: Mapping[str, Any] | None = None,
    episodes: int | None = None,
    seed: int | None = None,
    sweep: Mapping[str, Iterable[Any]] | None = None,
    out: str | os.PathLike[str] | None = None,
    resume: str | os.PathLike[str] | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    record: bool = False,
    unpickle: bool = False,
    paper: bool = False,
    verbose: bool = False,
    new_folder_by_default: bool = False,
    redraw: str | os.PathLike[str] | None = None,
    curves: bool = False,
    metrics: Iterable[str] = (),
    x_axis: str | None = None,
    line_style: str | None = None,
    difference: bool = False,
    reference: str | None = None,
    each_seed: bool = False,
    at: Mapping[str, Any] | None = None,
) -> Any:
    """Play agents on the same episodes, and return the `Results`.

    Args:
        agents: a list, or a mapping from labels. Each is anything that `make_agent` takes, or an object with
            `predict`. Without it: the task's baselines.
        env: an id. Without it: that of the first run among the agents, with its keywords, or NomaWSR-v0.
        keywords: of the environment.
        episodes: how many; 100 by default.
        seed: the first episode's seed, 0 by default. The others count up from it.
        sweep: keywords, each with the values to try. Every combination is played.
        out: a folder for the report. Without it, nothing is written.
        resume: a folder whose interrupted evaluation is to be finished.
        jobs: the number of local processes.
        scheduler: the address of a Dask cluster.
        record: also write each agent's first episode into the folder as a GIF.
        unpickle: allow Stable-Baselines3's .zip files, which run whatever code they hold.
        paper: redraw the paper's figures into `out` instead, and return the tables of its claims.
        verbose: show progress, and print the tables.
        new_folder_by_default: without `out`, write into a new folder under runs/, as the command does.
        redraw: a stored report, whose figures and tables go into `out` without any playing. `agents` may
            choose among its agents, and give them new labels.
        curves: draw the learning curves of `agents` into `out` instead, and return that figure.
        metrics: the columns of the tables. Each gets a figure.
        x_axis, line_style, difference: as for `Results.plot`.
        reference: the agent from which differences are measured. Without it: "optimal", or else the first.
        each_seed: show a line for each training seed, and not their mean.
        at: show only the part of a sweep in which these keywords have these values.
    """
    console, folder = shown.make_console(verbose), resume or out
    folder = None if folder is None else Path(folder).expanduser()
    chosen = {"agents": agents, "env": env, "keywords": keywords, "sweep": sweep}
    metrics = (metrics,) if isinstance(metrics, str) else tuple(dict.fromkeys(metrics))
    view = View(metrics, x_axis, line_style, difference, reference, each_seed, plain_keywords("at", at))
    if folder is None and not new_folder_by_default:
        written: dict[str, Any] = {"record": record, "paper": paper, "redraw": redraw, "curves": curves}
        written |= {"x_axis": x_axis, "line_style": line_style}
        written |= {} if verbose else {"metrics": metrics, "difference": difference, "at": at}
        if name := next((name for name, value in written.items() if value), None):
            raise ValueError(f"{name}={written[name]!r} writes files, or shapes them. Pass a folder as out.")
    others: dict[str, Any] = {"resume": resume, "record": record, "redraw": redraw, "curves": curves}
    playing = {"episodes": episodes, "seed": seed, "jobs": jobs != 1, "scheduler": scheduler, "sweep": sweep}
    if paper:
        refuse_others(
            "paper", "which uses the paper's settings", **chosen, **others, **vars(view), unpickle=unpickle
        )
        return _paper(console, folder, episodes, seed, jobs, scheduler)
    if redraw:
        others |= {"redraw": None, "env": env, "keywords": keywords, "unpickle": unpickle}
        refuse_others("redraw", "which plays nothing", **others, **playing)
        return _redraw(console, Path(redraw), folder, agents, view)
    if curves:
        others |= {"curves": None, "unpickle": unpickle}
        refuse_others("curves", "which shows the runs' own validation", **others, **playing, **vars(view))
        return _curves(console, folder, agents, env, keywords)
    if resume:
        refuse_others(
            "resume", "which uses the stored settings", **chosen, episodes=episodes, seed=seed, out=out
        )
        study = Study.stored_in(Path(resume).expanduser(), unpickle)
    else:
        given = plain_keywords("keywords", keywords)
        study = _study(agents, env, given, checked_sweep(sweep, given), unpickle)
        episodes = checks.whole("episodes", EPISODES if episodes is None else episodes, 1)
        study = dataclasses.replace(study, episodes=episodes, seed=checks.whole("seed", seed or 0, 0))
    study.check()
    view.check(study)
    if record and study.sweep:
        raise ValueError("--record shows one setting, so it cannot go with --sweep. Use --set for it.")
    shown.print_channels(console, study.scenarios)
    with workers(jobs, scheduler) as pool:
        if folder is None and not new_folder_by_default:
            return _run(console, pool, study, None, record, view)
        folder = _claimed(folder, study, bool(resume))
        with locked(folder), resumable(folder):
            saved = with_channels_saved(study.scenarios[0], study.scenario.keywords, folder)
            if saved is not study.scenario.keywords:
                study = dataclasses.replace(study, scenario=study.scenario.with_keywords(**saved))
            results = _run(console, pool, study, folder, record, view)
    shown.print_saved(console, folder)
    return results


def _study(
    agents: Any, env: str | None, keywords: dict[str, Any], sweep: dict[str, list[Any]], unpickle: bool
) -> Study:
    named = {} if agents is None else labelled(agents)
    sources = [source_of(agent, unpickle) for agent in named.values() if run_path(agent)]
    if trained := next((source for source in sources if isinstance(source, PerPoint)), None):
        own = sweep_of(trained.points)  # unless a keyword is given anew, each point plays its own policy
        sweep = sweep | {
            key: own[key] for key in merged(own, keywords | sweep) if key not in keywords | sweep
        }
    scenario, runs = (
        Scenario(env or DEFAULT_ENV),
        [each for each in sources if isinstance(each, Weights | PerPoint)],
    )
    if runs and env is None:
        config = (runs[0].weights[0] if isinstance(runs[0], PerPoint) else runs[0]).config
        scenario = Scenario(config["env"], config["keywords"]).with_keywords(**config["eval_keywords"])
    given = scenario.with_keywords(**keywords, **dict.fromkeys(sweep)).keywords
    scenario = Scenario(scenario.env, {key: value for key, value in given.items() if key not in sweep})
    if not named:
        first = scenario.with_keywords(**{key: values[0] for key, values in sweep.items()})
        names = [name for name in baselines_for(first.make().task) if name not in SLOW_BASELINES]
        named = labelled(names)
        if "optimal" not in names:
            warnings.warn(HIDDEN_WEIGHTS, stacklevel=3)
    return Study(scenario, named, EPISODES, 0, sweep, unpickle)


def _claimed(folder: Path | None, study: Study, resumed: bool) -> Path:
    begun = folder is not None and (folder / PLAN).exists() and (folder / CELLS).is_dir()
    if folder is None or not (begun or resumed):
        return new_folder(folder, "sweep" if study.sweep else "evaluation")
    if (folder / SUMMARY).exists() and not study.sweep:
        raise ValueError(f"The evaluation in {folder} is finished. Choose another --out for a new one.")
    return folder


def _run(
    console: Console, pool: Workers, study: Study, folder: Path | None, record: bool, view: View
) -> Results:
    with shown.counting(console, "evaluating") as progress:
        results = view.applied(study.run(pool, folder, progress))
    if record and folder is not None:
        for number, (label, entry) in enumerate(zip(study.agents, study.entries[0], strict=True), 1):
            stem = "".join(each if each.isalnum() else "-" for each in Path(label).name)[:60]
            recording.record(folder / f"{number}-{stem}.gif", study.scenarios[0], entry.source, study.seed)
    view.report(console, folder, results)
    if folder is not None and not study.sweep:
        shutil.rmtree(folder / CELLS)
    return results


def _redraw(console: Console, report: Path, out: Path | None, agents: Any, view: View) -> Results:
    results = load_results(report)
    results = view.applied(results if agents is None else results.select(agents))
    with warnings.catch_warnings(action="ignore"):  # a wrong option shows here, before any folder is made
        view.figures(results.at(**view.at) if view.at else results)
    folder = new_folder(out, "figures")
    view.report(console, folder, results)
    shown.print_saved(console, folder)
    return results


def _curves(console: Console, out: Path | None, agents: Any, env: str | None, keywords: Any) -> Any:
    from .curves import plot_learning

    figure = plot_learning(agents or [], env, keywords=keywords)
    folder = new_folder(out, "curves")
    save_both(figure, folder, "learning_curve")
    shown.print_saved(console, folder)
    return figure


def _paper(
    console: Console,
    out: Path | None,
    episodes: int | None,
    seed: int | None,
    jobs: int,
    scheduler: str | None,
) -> list[tables.Cells]:
    from ..paper import reproduce

    episodes = checks.whole("episodes", PAPER_EPISODES if episodes is None else episodes, 1, 100_000)
    seed = checks.whole("seed", seed or 0, 0, EVALUATION_END - episodes)
    with workers(jobs, scheduler) as pool:
        folder = new_folder(out, "paper")
        with shown.counting(console, "reproducing") as progress:
            claims = reproduce(pool, folder, seed, episodes, progress)
    for table in claims:
        tables.print_cells(console, table)
    shown.print_saved(console, folder)
    return claims
