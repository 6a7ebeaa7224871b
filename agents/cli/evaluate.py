"""evaluate.py and noma-evaluate."""

import dataclasses
import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import tyro

from . import common

if TYPE_CHECKING:
    from ..evaluation.study import Study
    from ..scenario import Scenario

EPISODES = 100
PAPER_EPISODES = 1_000


@dataclass(frozen=True)
class Options:
    """Compare baselines and trained runs on the same episodes."""

    env: str | None = None
    """NomaWSR-v0, NomaPF-v0 or NomaDeadline-v0. Without it: that of the first run, or NomaWSR-v0."""
    set: common.Assignments = ()
    """Keywords of the environment, such as n_users=20 or channels=gains.npy."""
    agents: Annotated[common.Repeated, tyro.conf.arg(metavar="NAME_OR_RUN ...", help_behavior_hint="")] = ()
    """Baselines, "pretrained", run folders or module:factory. Without it: the task's baselines but lddp."""
    episodes: int | None = None
    """How many episodes. Without it: 100, or 1,000 a point for --paper."""
    seed: int = 0
    """The first episode's seed; the others count up from it."""
    sweep: Annotated[common.Repeated, tyro.conf.arg(metavar="KEY=V1,V2,...", help_behavior_hint="")] = ()
    """Try each value of a keyword. Give it several times for a grid."""
    jobs: int = 1
    """Run on this many local processes."""
    scheduler: str | None = None
    """Run on the Dask cluster at this address."""
    out: Path | None = None
    """The report's own folder. Without it: a new one under runs/."""
    resume: Path | None = None
    """Finish the interrupted evaluation or sweep in this folder."""
    record: bool = False
    """Also write each agent's first episode as a GIF."""
    paper: bool = False
    """Redraw the paper's figures and test its claims."""


def main(arguments: Sequence[str] | None = None) -> None:
    options = tyro.cli(Options, args=arguments, config=(tyro.conf.FlagCreatePairsOff,))
    common.run_command(lambda: _paper(options) if options.paper else _compare(options))


def _compare(options: Options) -> None:
    from ..evaluation.results import SUMMARY
    from ..evaluation.study import CELLS, PLAN, Study
    from ..evaluation.tables import printable
    from ..jobs import workers
    from ..locking import locked
    from ..storage import new_folder

    if options.resume:
        common.refuse_others(
            options, "resume", "which uses the stored settings", ("jobs", "scheduler", "record")
        )
    study = Study.stored_in(options.resume) if options.resume else _study(options)
    study.check()
    if options.record and study.sweep:
        raise ValueError("--record shows one setting, so it cannot go with --sweep. Use --set for it.")
    console = common.make_console()
    common.print_channels(console, study.scenarios)
    with workers(options.jobs, options.scheduler) as pool:
        folder = options.resume or options.out
        begun = folder is not None and (folder / PLAN).exists() and (folder / CELLS).is_dir()
        if folder is None or not (begun or options.resume):
            folder = new_folder(folder, "sweep" if study.sweep else "evaluation")
        elif (folder / SUMMARY).exists() and not study.sweep:
            raise ValueError(f"The evaluation in {folder} is finished. Choose another --out for a new one.")
        with locked(folder), common.resumable(folder):
            with common.counting(console, "evaluating") as progress:
                results = study.run(pool, folder, progress)
            if options.record:
                _record(study, folder)
            common.report(console, folder, results)
            if not study.sweep:
                shutil.rmtree(folder / CELLS)
    console.print(f"Saved in {printable(folder)}", soft_wrap=True)


def _study(options: Options) -> "Study":
    from ..baselines import baselines_for
    from ..evaluation.study import Study
    from ..factory import run_path

    names = [name for group in options.agents for name in _expand(group)]
    keywords = common.assignments("--set", options.set)
    sweep = {
        key: [common.value(key, part.strip()) for part in text.split(",")]
        for key, text in common.pairs("--sweep", options.sweep).items()
    }
    for key, values in sweep.items():
        if key in keywords or len(set(map(repr, values))) < len(values):
            raise ValueError(f"{key} is given the same value twice, or by both --set and --sweep. Keep one.")
    runs = {name: path for name in names if (path := run_path(name))}
    scenario = _scenario(options.env, list(runs.values()), keywords | dict.fromkeys(sweep))
    scenario = dataclasses.replace(
        scenario, keywords={key: value for key, value in scenario.keywords.items() if key not in sweep}
    )
    if not names:
        task = scenario.with_keywords(**{key: values[0] for key, values in sweep.items()}).make().task
        names = [name for name in baselines_for(task) if name != "lddp"]
    agents = {name: str(runs[name].resolve()) if name in runs else name for name in names}
    return Study(
        scenario, agents, EPISODES if options.episodes is None else options.episodes, options.seed, sweep
    )


def _expand(name_group: tuple[str, ...]) -> list[str]:
    """The names, with a folder of several seeds replaced by its runs."""
    from ..training.folder import SEEDS, run_folders

    return [
        str(run)
        for name in name_group
        for run in (run_folders(Path(name)) if Path(name, SEEDS).exists() else [name])
    ]


def _scenario(env: str | None, runs: list[Path], keywords: dict[str, Any]) -> "Scenario":
    from ..scenario import Scenario
    from ..training.weights import read_weights

    if env is None and runs:
        return read_weights(runs[0])[0].eval_scenario.with_keywords(**keywords)
    return Scenario(env or common.DEFAULT_ENV, keywords)


def _record(study: "Study", folder: Path) -> None:
    from ..evaluation.recording import record

    for number, (label, name) in enumerate(study.agents.items(), 1):
        stem = "".join(each if each.isalnum() else "-" for each in Path(label).name)[:60]
        record(folder / f"{number}-{stem}.gif", study.scenarios[0], name, study.seed)


def _paper(options: Options) -> None:
    from noma_gym import checks

    from ..evaluation.tables import print_cells, printable
    from ..jobs import workers
    from ..paper import reproduce
    from ..seeds import EVALUATION_END
    from ..storage import new_folder

    allowed = ("episodes", "seed", "jobs", "scheduler", "out")
    common.refuse_others(options, "paper", "which uses the paper's settings", allowed)
    episodes = checks.whole(
        "episodes", PAPER_EPISODES if options.episodes is None else options.episodes, 1, 100_000
    )
    seed = checks.whole("seed", options.seed, 0, EVALUATION_END - episodes)
    console = common.make_console()
    with workers(options.jobs, options.scheduler) as pool:
        folder = new_folder(options.out, "paper")
        with common.counting(console, "reproducing") as progress:
            tables = reproduce(pool, folder, seed, episodes, progress)
    for table in tables:
        print_cells(console, table)
    console.print(f"Saved in {printable(folder)}", soft_wrap=True)
