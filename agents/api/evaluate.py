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

from ..baselines import HIDDEN_WEIGHTS, baselines_for
from ..evaluation import recording, tables
from ..evaluation.entrants import labelled
from ..evaluation.results import SUMMARY, Results
from ..evaluation.study import CELLS, PLAN, Study
from ..factory import run_path, source_of
from ..jobs import Workers, workers
from ..locking import locked
from ..policies.weights import Weights
from ..scenario import Scenario
from ..seeds import EVALUATION_END
from ..storage import new_folder
from . import console as shown
from .arguments import DEFAULT_ENV, plain, plain_keywords, refuse_others, with_channels_saved
from .stopping import resumable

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
    """
    console, folder = shown.make_console(verbose), resume or out
    folder = None if folder is None else Path(folder).expanduser()
    chosen = {"agents": agents, "env": env, "keywords": keywords, "sweep": sweep}
    if (record or paper) and folder is None and not new_folder_by_default:
        raise ValueError(f"{'record' if record else 'paper'}=True writes files. Pass a folder as out.")
    if paper:
        others = {"resume": resume, "record": record, "unpickle": unpickle}
        refuse_others("paper", "which uses the paper's settings", **chosen, **others)
        return _paper(console, folder, episodes, seed, jobs, scheduler)
    if resume:
        refuse_others(
            "resume", "which uses the stored settings", **chosen, episodes=episodes, seed=seed, out=out
        )
        study = Study.stored_in(Path(resume).expanduser(), unpickle)
    else:
        study = _study(agents, env, plain_keywords("keywords", keywords), _checked_sweep(sweep), unpickle)
        episodes = checks.whole("episodes", EPISODES if episodes is None else episodes, 1)
        study = dataclasses.replace(study, episodes=episodes, seed=checks.whole("seed", seed or 0, 0))
    study.check()
    if record and study.sweep:
        raise ValueError("--record shows one setting, so it cannot go with --sweep. Use --set for it.")
    shown.print_channels(console, study.scenarios)
    with workers(jobs, scheduler) as pool:
        if folder is None and not new_folder_by_default:
            return _run(console, pool, study, None, record)
        folder = _claimed(folder, study, bool(resume))
        with locked(folder), resumable(folder):
            saved = with_channels_saved(study.scenarios[0], study.scenario.keywords, folder)
            if saved is not study.scenario.keywords:
                study = dataclasses.replace(study, scenario=study.scenario.with_keywords(**saved))
            results = _run(console, pool, study, folder, record)
    console.print(f"Saved in {tables.printable(folder)}", soft_wrap=True)
    return results


def _checked_sweep(sweep: Mapping[str, Iterable[Any]] | None) -> dict[str, list[Any]]:
    checked = {}
    for key, values in dict(sweep or {}).items():
        if isinstance(values, str) or not isinstance(values, Iterable):
            raise ValueError(f"sweep gives {key} the single value {values!r}. Pass a list of values.")
        checked[key] = [plain(key, value) for value in values]
        if key == "channels" and not all(isinstance(value, str | None) for value in checked[key]):
            raise ValueError(
                "A sweep names each point by its value, so save these channels and sweep their paths."
            )
    return checked


def _study(
    agents: Any, env: str | None, keywords: dict[str, Any], sweep: dict[str, list[Any]], unpickle: bool
) -> Study:
    for key, values in sweep.items():
        if key in keywords or not values or len(set(map(repr, values))) < len(values):
            raise ValueError(
                f"{key} is given the same value twice, or none, or by both --set and --sweep. Keep one."
            )
    if len({"total_power", "total_power_dbm"} & {*keywords, *sweep}) > 1:
        raise ValueError("total_power (W) and total_power_dbm (dBm) are one quantity. Pass one of them.")
    named = {} if agents is None else labelled(agents)
    scenario = Scenario(env or DEFAULT_ENV)
    sources = (source_of(agent, unpickle) for agent in named.values() if env is None and run_path(agent))
    if run := next((source for source in sources if isinstance(source, Weights)), None):
        scenario = Scenario(run.config["env"], run.config["keywords"]).with_keywords(
            **run.config["eval_keywords"]
        )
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


def _run(console: Console, pool: Workers, study: Study, folder: Path | None, record: bool) -> Results:
    with shown.counting(console, "evaluating") as progress:
        results = study.run(pool, folder, progress)
    if record and folder is not None:
        for number, (label, source) in enumerate(zip(study.agents, study.sources, strict=True), 1):
            stem = "".join(each if each.isalnum() else "-" for each in Path(label).name)[:60]
            recording.record(folder / f"{number}-{stem}.gif", study.scenarios[0], source, study.seed)
    shown.report(console, folder, results)
    if folder is not None and not study.sweep:
        shutil.rmtree(folder / CELLS)
    return results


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
    console.print(f"Saved in {tables.printable(folder)}", soft_wrap=True)
    return claims
