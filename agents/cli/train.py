"""train.py and noma-train."""

import dataclasses
import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import tyro
from rich.console import Console

from . import common

if TYPE_CHECKING:
    from ..jobs import Workers
    from ..scenario import Scenario
    from ..training.config import RunConfig
    from ..training.trainer import Status

LEG_SECONDS = 20.0  # a worker sends its run back this often
EVALUATION_SLOTS = 10_000
RIVALS = ("random", "greedy", "jspa", "optimal", "planner", "backlog")


@dataclass(frozen=True)
class Options:
    """Train a policy, then compare it with the baselines on unseen episodes."""

    env: str = common.DEFAULT_ENV
    """NomaWSR-v0, NomaPF-v0 or NomaDeadline-v0."""
    set: common.Assignments = ()
    """Keywords of the environment, such as n_users=20 or channels=gains.npy."""
    algo: str = "ppo"
    """ppo, a2c, sac, dqn or maskable-ppo. Each gets the wrapper that it needs."""
    policy: str | None = None
    """set (for ppo and a2c, and their default) or mlp, the stock network."""
    timesteps: int | None = None
    """How many steps, rounded up to whole episodes. Without it: the task's tuned default."""
    hyper: common.Assignments = ()
    """Hyperparameters, such as learning_rate=1e-3 or threads=2. run.json lists them all."""
    seed: int = 0
    """The same seed gives the same run."""
    seeds: tuple[int, ...] = ()
    """Train one run for each of these seeds."""
    jobs: int = 1
    """Run on this many local processes."""
    scheduler: str | None = None
    """Run on the Dask cluster at this address."""
    eval_set: common.Assignments = ()
    """Keywords to change for evaluation, such as channel_users=200:300."""
    eval_episodes: int | None = None
    """Episodes of the closing comparison; 0 skips it. Without it: 10,000 slots' worth."""
    out: Path | None = None
    """The run's own folder. Without it: a new one under runs/."""
    resume: Path | None = None
    """Go on from the last checkpoint in this folder. --timesteps may lengthen the run."""


def main(arguments: Sequence[str] | None = None) -> None:
    options = tyro.cli(Options, args=arguments)
    common.run_command(lambda: _run(options))


def _run(options: Options) -> None:
    from ..evaluation.tables import printable
    from ..jobs import workers
    from ..locking import locked
    from ..training import folder as files

    configs = _stored_configs(options) if options.resume else _new_configs(options)
    if options.eval_episodes is not None:
        configs = [dataclasses.replace(config, eval_episodes=options.eval_episodes) for config in configs]
    scenario = configs[0].scenario.loaded()
    console = common.make_console()
    common.print_channels(console, [scenario])
    with workers(options.jobs, options.scheduler) as pool:
        folder = options.resume or files.create(options.out, configs, several=bool(options.seeds))
        runs = dict(zip(files.run_folders(folder), configs, strict=True))
        with locked(folder, *runs), common.resumable(folder):
            for run, config in runs.items():
                if config != files.read_config(run):
                    files.write_config(run, config)
            console.print(printable(f"Training on {configs[0].scenario} in {folder}"), soft_wrap=True)
            statuses = _train(console, pool, runs, scenario)
            _draw_curve(folder, runs, statuses, scenario)
            if configs[0].eval_episodes != 0:
                _compare(console, pool, folder, runs, configs[0].eval_episodes)
    console.print(f"Saved in {printable(folder)}", soft_wrap=True)


def _new_configs(options: Options) -> list["RunConfig"]:
    from ..policies.build import algorithm_class
    from ..scenario import Scenario
    from ..training.config import RunConfig
    from ..training.weights import check_fit, signature

    if (options.seeds and options.seed) or len({*options.seeds}) < len(options.seeds):
        raise ValueError("A seed is given twice. Pass --seed, or --seeds with different numbers.")
    scenario = Scenario(options.env, common.assignments("--set", options.set))
    hyper, changed = (
        common.assignments("--hyper", options.hyper),
        common.assignments("--eval-set", options.eval_set),
    )
    config = RunConfig.with_defaults(
        scenario, options.algo, options.policy, options.timesteps, 0, hyper, changed
    )
    if changed:
        check_fit("The run", config, signature(scenario.make().layout), config.eval_scenario.make().layout)
    algorithm_class(config.algo)
    return [dataclasses.replace(config, seed=seed) for seed in options.seeds or [options.seed]]


def _stored_configs(options: Options) -> list["RunConfig"]:
    """The runs' settings. Options may repeat them, so that adding --resume to a command works."""
    from ..training import folder as files

    assert options.resume is not None
    configs = [files.read_config(run) for run in files.run_folders(options.resume)]
    first = configs[0]
    stored = {"env": first.env, "algo": first.algo, "policy": first.policy, "seed": first.seed}
    stored |= {"seeds": tuple(config.seed for config in configs), "out": options.resume}
    repeated = [name for name, value in stored.items() if getattr(options, name) == value]
    for name, values in (
        ("set", first.keywords),
        ("eval_set", first.eval_keywords),
        ("hyper", vars(first.recipe)),
    ):
        if common.assignments(f"--{name}", getattr(options, name)).items() <= values.items():
            repeated.append(name)
    allowed = ("timesteps", "jobs", "scheduler", "eval_episodes", *repeated)
    common.refuse_others(options, "resume", "because the run was begun with another value", allowed)
    if options.timesteps is None:
        return configs
    return [dataclasses.replace(config, timesteps=options.timesteps) for config in configs]


def _train(
    console: Console, pool: "Workers", runs: dict[Path, "RunConfig"], scenario: "Scenario"
) -> dict[Path, "Status"]:
    from ..training import folder as files
    from ..training.trainer import train, train_elsewhere

    statuses = {}
    with common.progress_bars(console) as progress:
        describe = _describer(scenario)
        bars = {
            run: progress.add_task(f"seed {config.seed}", total=config.timesteps, note="compiling")
            for run, config in runs.items()
        }

        def show(run: Path, status: "Status") -> None:
            statuses[run], note = status, describe(status.log[-1])
            progress.update(bars[run], completed=status.timesteps, note=note)
            if not console.is_terminal and status.log[-1]["timesteps"] == status.timesteps:
                console.print(f"seed {runs[run].seed}, {status.timesteps:,} steps: {note}")

        for run in runs:
            if pool.in_this_process:
                with common.deferred_signals() as signalled:
                    train(run, scenario, signalled, functools.partial(show, run))
            else:
                files.read_checkpoint(run)  # so that a damaged one is named by its own path
                pool.submit(run, train_elsewhere, files.pack(run), scenario, LEG_SECONDS)
        for run, (packed, status) in pool.results():
            files.unpack(run, packed)
            show(run, status)
            if not status.finished:
                pool.submit(run, train_elsewhere, packed, scenario, LEG_SECONDS)
    return statuses


def _describer(scenario: "Scenario") -> Callable[[dict[str, float]], str]:
    task = scenario.make().task
    score = task.metrics[0]
    if task.myopic:
        return lambda row: f"{row['share_of_optimum']:.2%} of the optimum"
    return lambda row: f"{score.label} {row['score'] * score.scale:.{score.digits}f}"


def _rivals(scenario: "Scenario") -> dict[str, str]:
    from ..baselines import baselines_for

    return {name: name for name in baselines_for(scenario.make().task) if name in RIVALS}


def _draw_curve(
    folder: Path, runs: dict[Path, "RunConfig"], statuses: dict[Path, "Status"], scenario: "Scenario"
) -> None:
    from ..evaluation.episodes import play
    from ..evaluation.plots import plot_learning
    from ..evaluation.study import agent_for
    from ..seeds import VALIDATION_START

    config = next(iter(runs.values()))
    episodes = VALIDATION_START, config.recipe.validation_episodes
    baselines = {
        name: float(play(scenario, agent_for(scenario, name, 0), *episodes)["score"].mean())
        for name in _rivals(scenario)
    }
    logs = {_label(runs[run]): statuses[run].log for run in runs}
    score = scenario.make().task.metrics[0]
    plot_learning(folder / "learning_curve.png", str(config.scenario), score, logs, baselines)


def _compare(
    console: Console, pool: "Workers", folder: Path, runs: dict[Path, "RunConfig"], episodes: int | None
) -> None:
    from ..evaluation.study import Study

    scenario = next(iter(runs.values())).eval_scenario
    agents = _rivals(scenario) | {_label(config): str(run.resolve()) for run, config in runs.items()}
    episodes = episodes or max(2, EVALUATION_SLOTS // scenario.make().settings.episode_slots)
    with common.counting(console, "evaluating") as progress:
        results = Study(scenario, agents, episodes).run(pool, None, progress)
    (folder / "evaluation").mkdir(exist_ok=True)
    common.report(console, folder / "evaluation", results)


def _label(config: "RunConfig") -> str:
    return f"{config.algo} {config.policy}, seed {config.seed}"
