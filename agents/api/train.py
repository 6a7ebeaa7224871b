"""`noma_agents.train`."""

import dataclasses
import functools
import itertools
import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from rich.console import Console

from noma_gym.naming import Named
from noma_gym.quantities import assignment
from noma_gym.settings import merged
from noma_gym.tasks import Task

from ..evaluation.wording import printable
from ..jobs import Workers, workers
from ..locking import locked
from ..per_point import points_of, sweep_of
from ..policies.design import check_fit, signature
from ..scenario import Scenario
from ..sources import edited
from ..storage import all_runs, new_folder
from ..training import folder as files
from ..training import hyper as hyperparameters
from ..training import trainer
from ..training.config import RunConfig
from ..training.devices import available_device, named_device
from ..wrapping import wrapping_of
from . import closing
from . import console as shown
from .arguments import DEFAULT_ENV, checked_sweep, plain_keywords, refuse_others, with_channels_saved
from .stopping import deferred_signals, resumable

LEG_SECONDS = 20.0  # a worker sends its run back this often


def train(
    env: str | None = None,
    *,
    keywords: Mapping[str, Any] | None = None,
    algo: str | None = None,
    policy: str | type | None = None,
    timesteps: int | None = None,
    hyper: Mapping[str, Any] | None = None,
    seed: int | None = None,
    seeds: Iterable[int] = (),
    eval_keywords: Mapping[str, Any] | None = None,
    eval_episodes: int | None = None,
    out: str | os.PathLike[str] | None = None,
    resume: str | os.PathLike[str] | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    verbose: bool = True,
    device: str = "cpu",
    sweep: Mapping[str, Iterable[Any]] | None = None,
) -> Path:
    """Train a policy, compare it with the baselines on unseen episodes, and return the run's folder.

    Args:
        env: an id; NomaWSR-v0 by default.
        keywords: of the environment.
        algo: "ppo" (the default), "a2c", "sac", "td3", "ddpg", "dqn" or "maskable-ppo".
        policy: "set", "mlp", or a Stable-Baselines3 policy class, itself or as "module:Class".
        timesteps: how many steps, rounded up to whole episodes. Without it: the task's tuned default.
            0 stores the untrained policy.
        hyper: hyperparameters: ours, or any of the algorithm's own arguments.
        seed: the same seed gives the same run; 0 by default.
        seeds: train one run for each of these, in folders inside the one returned.
        eval_keywords: keywords to change for the closing comparison.
        eval_episodes: of the closing comparison; 0 skips it. Without it: 10,000 slots' worth.
        out: the run's own folder. Without it: a new one under runs/.
        resume: go on from the last checkpoint in this folder. `timesteps` may lengthen the run.
        jobs: the number of local processes.
        scheduler: the address of a Dask cluster.
        verbose: show progress, and print the closing comparison.
        device: on which the network learns, as Stable-Baselines3 takes it. Only the CPU is tested.
        sweep: keywords, each with the values to try. Every combination gets a policy of its own.
    """
    folder = None if out is None else Path(out).expanduser()
    asked: dict[str, Any] = {
        "env": env,
        "keywords": plain_keywords("keywords", keywords),
        "algo": algo,
        "policy": Named(policy) if isinstance(policy, type) else policy,
        "hyper": dict(hyper or {}),
        "seed": seed,
        "seeds": tuple(seeds),
        "eval_keywords": plain_keywords("eval_keywords", eval_keywords),
    }
    asked["sweep"] = checked_sweep(sweep, asked["keywords"])
    if resume:
        refuse_others(
            "resume", "which goes on in its own folder", out=folder != Path(resume).expanduser() and folder
        )
        folder = Path(resume).expanduser()
        configs = _stored_configs(folder, asked)
    else:
        configs = _new_configs(**asked)
    changes = {"timesteps": timesteps, "eval_episodes": eval_episodes}
    changes = {name: value for name, value in changes.items() if value is not None}
    configs = [dataclasses.replace(config, **changes) for config in configs]  # type: ignore[arg-type]
    (available_device if scheduler is None else named_device)(device, configs[0].policy)
    loaded = [config.scenario.loaded() for config in configs if config.seed == configs[0].seed]  # each point
    console = shown.make_console(verbose)
    shown.print_channels(console, loaded)
    with workers(jobs, scheduler) as pool:
        if folder is None or not resume:
            folder = new_folder(
                folder, f"{configs[0].env.rpartition(':')[2].replace('/', '-')}-{configs[0].algo}"
            )
            configs = [_with_files(config, folder) for config in configs]
            files.create(folder, configs, bool(asked["seeds"]), points_of(asked["sweep"]))
        points = all_runs(folder)
        runs = dict(zip(points, configs, strict=True))
        scenarios, swept = dict(zip(runs, itertools.cycle(loaded))), sweep_of(points.values())
        with locked(folder, *runs), resumable(folder):
            for run, config in runs.items():
                _note_inputs(run, config, scenarios[run])
            first = f"{configs[0].scenario}{f' and {len(loaded) - 1} more' * (len(loaded) > 1)}"
            console.print(printable(f"Training on {first} in {folder}"), soft_wrap=True)
            logs = {
                run: status.log
                for run, status in _train(console, pool, runs, points, scenarios, device).items()
            }
            for at, run in enumerate(list(runs)[: len(loaded)]):
                seeds_here = dict(list(runs.items())[at :: len(loaded)])
                name = f"learning_curve_{run.name}.png" if swept else "learning_curve.png"
                closing.draw_curve(folder / name, seeds_here, logs, scenarios[run])
            if configs[0].eval_episodes != 0:
                closing.compare(console, pool, folder, runs, swept)
    shown.print_saved(console, folder)
    return folder


def _new_configs(
    env: str | None,
    keywords: dict[str, Any],
    algo: str | None,
    policy: str | None,
    hyper: dict[str, Any],
    seed: int | None,
    seeds: tuple[int, ...],
    eval_keywords: dict[str, Any],
    sweep: dict[str, list[Any]],
) -> list[RunConfig]:
    if (seeds and seed) or len({*seeds}) < len(seeds):
        raise ValueError("A seed is given twice. Pass --seed, or --seeds with different numbers.")
    if replaced := [key for key in sweep if key in eval_keywords or key not in merged(sweep, eval_keywords)]:
        raise ValueError(f"{replaced[0]} is swept, so --eval-set cannot change it. Leave it out there.")
    configs = []
    for point in points_of(sweep):
        scenario = Scenario(env or DEFAULT_ENV, keywords | point)
        config = RunConfig.with_defaults(scenario, algo or "ppo", policy, None, 0, hyper, eval_keywords)
        if eval_keywords:
            trained_on = signature(wrapping_of(scenario.make_single()))
            check_fit("The run", config.design, trained_on, wrapping_of(config.eval_scenario.make_single()))
        if config.arguments or ":" in config.policy:
            trainer.try_out(config)
        configs.append(config)
    return [dataclasses.replace(config, seed=each) for each in seeds or [seed or 0] for config in configs]


def _stored_configs(folder: Path, asked: dict[str, Any]) -> list[RunConfig]:
    """The runs' settings. Arguments may repeat them, so that adding `resume` to a call works."""
    configs = [files.read_config(run) for run in all_runs(folder)]
    first = configs[0]
    recipe, arguments = hyperparameters.split(asked["hyper"], first.algo, first.policy)
    stored: dict[str, Any] = vars(first) | {
        "seeds": tuple(dict.fromkeys(each.seed for each in configs)),
        "sweep": sweep_of(all_runs(folder).values()),
        "hyper": vars(first.recipe) | first.arguments,
    }
    asked = asked | {"hyper": recipe | arguments}
    for name in ("keywords", "eval_keywords"):
        scenario = first.scenario.with_keywords(**asked[name])
        asked[name] = with_channels_saved(scenario, asked[name], folder)

    def is_repeated(name: str, value: Any) -> bool:
        if isinstance(value, dict):
            return all(key in stored[name] and stored[name][key] == each for key, each in value.items())
        return bool(value == stored[name])

    others = {name: value for name, value in asked.items() if not is_repeated(name, value)}
    refuse_others("resume", "because the run was begun with another value", **others)
    return configs


def _with_files(config: RunConfig, folder: Path) -> RunConfig:
    keywords = with_channels_saved(config.scenario, config.keywords, folder)
    eval_keywords = with_channels_saved(config.eval_scenario, config.eval_keywords, folder)
    return dataclasses.replace(config, keywords=keywords, eval_keywords=eval_keywords)


def _note_inputs(run: Path, config: RunConfig, scenario: Scenario) -> None:
    """Store the run's settings, with digests of its code and channels, and warn if those have changed."""
    modules = [each.target.__module__ for each in config.design.named_classes()]
    before, now = files.read_digests(run), files.input_digests([*scenario.modules, *modules], scenario)
    if changed := edited(before, now):
        warnings.warn(
            f"{changed} changed since {run} last trained, so its log mixes old and new.", stacklevel=3
        )
    if before != now or config != files.read_config(run):
        files.write_config(run, config, now)


def _train(
    console: Console,
    pool: Workers,
    runs: dict[Path, RunConfig],
    points: dict[Path, dict[str, Any]],
    scenarios: dict[Path, Scenario],
    device: str,
) -> dict[Path, trainer.Status]:
    statuses = {}
    names = {
        run: printable(
            ", ".join([*(assignment(*pair) for pair in points[run].items()), f"seed {config.seed}"])
        )
        for run, config in runs.items()
    }
    with shown.progress_bars(console) as progress:
        describers = {run: _describer(scenario.make().task) for run, scenario in scenarios.items()}
        bars = {
            run: progress.add_task(names[run], total=config.timesteps, note="compiling")
            for run, config in runs.items()
        }

        def show(run: Path, status: trainer.Status) -> None:
            statuses[run], note = status, describers[run](status.log[-1])
            progress.update(bars[run], completed=status.timesteps, note=note)
            if not console.is_terminal and status.log[-1]["timesteps"] == status.timesteps:
                console.print(f"{names[run]}, {status.timesteps:,} steps: {note}")

        def submit(run: Path, packed: dict[str, bytes]) -> None:
            classes = runs[run].design.named_classes()
            pool.submit(run, trainer.train_elsewhere, packed, scenarios[run], LEG_SECONDS, classes, device)

        for run in runs:
            if pool.in_this_process:
                with deferred_signals() as signalled:
                    trainer.train(run, scenarios[run], signalled, functools.partial(show, run), device)
            else:
                files.read_checkpoint(run)  # so that a damaged one is named by its own path
                submit(run, files.pack(run))
        for run, (packed, status) in pool.results():
            files.unpack(run, packed)
            show(run, status)
            if not status.finished:
                submit(run, packed)
    return statuses


def _describer(task: Task) -> Callable[[dict[str, float]], str]:
    score = task.metrics[0]
    if task.is_slot_optimum_a_ceiling:
        return lambda row: f"{row['share_of_optimum']:.2%} of the optimum"
    return lambda row: f"{score.label} {row['score'] * score.scale:.{score.digits}f}"
