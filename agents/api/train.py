"""`noma_agents.train`."""

import contextlib
import dataclasses
import itertools
import os
import warnings
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from noma_gym import InputError
from noma_gym.settings import READING_KEYWORDS, merged
from noma_gym.utils.class_names import remember

from ..policies.design import check_fit, signature
from ..policies.weights import stored_digests
from ..scenario.points import Sweep, points_of, sweep_of, swept_keywords
from ..scenario.scenario import Scenario
from ..training import folder as files
from ..training import hyper as hyperparameters
from ..training import trainer
from ..training.config import RunConfig
from ..training.devices import available_device, named_device
from ..training.vary_checks import stored_form
from ..utils.code_digests import edited
from ..utils.locking import locked
from ..utils.printable import printable
from ..utils.signals import resumable
from ..utils.spelling import argument
from ..utils.storage import all_runs, claimed
from ..utils.warning_once import each_warning_once
from ..utils.workers import workers
from . import console as shown
from . import final_report
from .arguments import DEFAULT_ENV, plain_keywords, plain_ranges, refuse_others, with_channels_saved
from .sweeps import GivenSweep, checked_sweep, completed
from .training_jobs import train_runs


@each_warning_once()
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
    sweep: GivenSweep | None = None,
    vary: Mapping[str, Any] | None = None,
    unpickle: bool = False,
) -> Path:
    """Train a policy, and compare it with the baselines on unseen episodes.

    Args:
        env: The environment's id, which is NomaWSR-v0 by default.
        keywords: The environment's keywords, in SI units unless a name says otherwise.
        algo: The algorithm: "ppo" (the default), "a2c", "sac", "td3", "ddpg", "dqn" or "maskable-ppo".
        policy: The network: "set", "equivariant", "mlp", or a Stable-Baselines3 policy class, itself or as
            "module:Class". The default is "set" for the six tasks that have one, and else "equivariant".
        timesteps: The number of steps, which is rounded up to whole episodes in each of the `n_envs`
            environments. Without it, the task's tuned default is used. With 0, the untrained policy is
            stored.
        hyper: Hyperparameters by name. They are the trainer's, or any of the algorithm's own arguments.
        seed: The run's seed, which is 0 by default. The same seed gives the same run.
        seeds: Several seeds. Each gets a run of its own, in a folder inside the one returned.
        eval_keywords: The keywords to change for the closing comparison.
        eval_episodes: The number of episodes in the closing comparison, which 0 skips. Without it, about
            10,000 slots are played.
        out: The run's own folder. Without it, a new one is made under runs/.
        resume: A folder from whose last checkpoint to go on. `timesteps` may lengthen the run.
        jobs: The number of local processes.
        scheduler: The address of a Dask cluster on which to train.
        verbose: If true, progress is shown and the closing comparison is printed.
        device: The device on which the network learns, as Stable-Baselines3 takes it. Only the CPU is tested.
        sweep: A mapping from keywords to the values to combine, or a list of points that each map keywords to
            values. Every point gets a policy of its own.
        vary: A mapping from keywords to a range (low, high) or a list of values, from which each training
            episode draws. Validation and the closing comparison keep `keywords`.
        unpickle: If true, a resumed run may import modules from its own folder, which runs their code.

    Returns:
        The run's folder, which `evaluate`, `plot_learning` and `load_results` take.

    Raises:
        InputError: An argument cannot be used. The message gives the cause and the fix.
    """
    folder = None if out is None else Path(out).expanduser()
    asked: dict[str, Any] = {
        "env": env,
        "keywords": plain_keywords("keywords", keywords),
        "algo": algo,
        "policy": remember(policy) if isinstance(policy, type) else policy,
        "hyper": dict(hyper or {}),
        "seed": seed,
        "seeds": tuple(seeds),
        "eval_keywords": plain_keywords("eval_keywords", eval_keywords),
        "vary": plain_ranges(vary),
    }
    asked["sweep"] = completed(
        checked_sweep(sweep, asked["keywords"]), Scenario(env or DEFAULT_ENV, asked["keywords"])
    )
    if resume:
        refuse_others(
            "resume", "which goes on in its own folder", out=folder != Path(resume).expanduser() and folder
        )
        folder = Path(resume).expanduser()
        configs = _stored_configs(folder, asked, unpickle)
    else:
        if unpickle:
            raise InputError(f"{argument('unpickle')} is only for {argument('resume')}. Leave it out.")
        configs = _new_configs(**asked)
    changes = {"timesteps": timesteps, "eval_episodes": eval_episodes}
    changes = {name: value for name, value in changes.items() if value is not None}
    configs = [dataclasses.replace(config, **changes) for config in configs]  # type: ignore[arg-type]
    (available_device if scheduler is None else named_device)(device, configs[0].policy)
    loaded = [config.scenario.loaded() for config in configs if config.seed == configs[0].seed]  # each point
    console = shown.make_console(verbose)
    with workers(jobs, scheduler) as pool, _held(folder, bool(resume), configs[0]) as folder:
        if not resume:
            configs = [_with_files(config, folder) for config in configs]
            files.create(folder, configs, bool(asked["seeds"]), points_of(asked["sweep"]))
        points = all_runs(folder)
        runs = dict(zip(points, configs, strict=True))
        scenarios, swept = dict(zip(runs, itertools.cycle(loaded))), sweep_of(points.values())
        with locked(*(run for run in runs if run != folder)):
            for run, config in runs.items():
                _note_inputs(run, config, scenarios[run])
            first = f"{configs[0].scenario}{f' and {len(loaded) - 1} more' * (len(loaded) > 1)}"
            who = f"the {configs[0].policy} policy with {configs[0].algo}"
            console.print(printable(f"Training {who} on {first} in {folder}"), soft_wrap=True)
            shown.print_channels(console, loaded)
            logs = {
                run: status.log
                for run, status in train_runs(console, pool, runs, points, scenarios, device).items()
            }
            for at, run in enumerate(list(runs)[: len(loaded)]):
                seeds_here = dict(list(runs.items())[at :: len(loaded)])
                name = f"learning_curve_{run.name}.png" if swept else "learning_curve.png"
                with shown.working(console, "scoring the baselines"):
                    final_report.draw_curve(folder / name, seeds_here, logs, scenarios[run])
            if configs[0].eval_episodes != 0:
                final_report.compare(console, pool, folder, runs, swept)
    shown.print_saved(console, folder)
    return folder


@contextlib.contextmanager
def _held(folder: Path | None, resumed: bool, config: RunConfig) -> Iterator[Path]:
    """The run's folder, locked before anything is written into it."""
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


def _new_configs(
    env: str | None,
    keywords: dict[str, Any],
    algo: str | None,
    policy: str | None,
    hyper: dict[str, Any],
    seed: int | None,
    seeds: tuple[int, ...],
    eval_keywords: dict[str, Any],
    sweep: Sweep,
    vary: dict[str, Any],
) -> list[RunConfig]:
    if (seeds and seed) or len({*seeds}) < len(seeds):
        raise InputError(
            f"A seed is given twice. Pass {argument('seed')}, or {argument('seeds')} with different numbers."
        )
    swept = dict.fromkeys(swept_keywords(sweep))
    if replaced := [key for key in swept if key in eval_keywords or key not in merged(swept, eval_keywords)]:
        raise InputError(
            f"{replaced[0]} is swept, so {argument('eval_keywords')} cannot change it. Leave it out there."
        )
    if varied := [key for key in swept if key in vary or key not in merged(swept, vary)]:
        raise InputError(
            f"{varied[0]} is given by both {argument('sweep')} and {argument('vary')}. Keep one."
        )
    configs = []
    for point in points_of(sweep):
        scenario = Scenario(env or DEFAULT_ENV, keywords | point)
        laws = stored_form(vary, scenario)
        config = RunConfig.with_defaults(scenario, algo or "ppo", policy, None, 0, hyper, eval_keywords, laws)
        if eval_keywords:
            trained_on = signature(scenario.description.wrapping)
            check_fit("The run", config.design, trained_on, config.eval_scenario.description.wrapping)
        if (
            config.arguments
            or config.recipe.encoder
            or ":" in config.policy
            or scenario.description.task.action_type
        ):
            trainer.try_out(config)
        configs.append(config)
    return [dataclasses.replace(config, seed=each) for each in seeds or [seed or 0] for config in configs]


def _stored_configs(folder: Path, asked: dict[str, Any], unpickle: bool) -> list[RunConfig]:
    """The runs' settings. Arguments may repeat them, so that adding `resume` to a call works."""
    configs = [files.open_config(run, unpickle) for run in all_runs(folder)]
    for run in all_runs(folder):
        files.read_checkpoint(run)  # which refuses one that is damaged, or that is not this run's
    first = configs[0]
    recipe, arguments = hyperparameters.split(asked["hyper"], first.algo, first.policy)
    stored: dict[str, Any] = vars(first) | {
        "seeds": tuple(dict.fromkeys(each.seed for each in configs)),
        "sweep": sweep_of(all_runs(folder).values()),
        "hyper": vars(first.recipe) | first.arguments,
    }
    asked = asked | {"hyper": recipe | arguments, "vary": stored_form(asked["vary"], first.scenario)}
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
    if keywords is not config.keywords and eval_keywords.get("channels") is not None:
        given = (
            config.scenario.all_keywords
        )  # other channels are read as was asked, not as the saved ones are
        eval_keywords = {name: given.get(name) for name in READING_KEYWORDS} | eval_keywords
    return dataclasses.replace(config, keywords=keywords, eval_keywords=eval_keywords)


def _note_inputs(run: Path, config: RunConfig, scenario: Scenario) -> None:
    """Store the run's settings, with digests of its code and channels, and warn if those have changed."""
    before, now = stored_digests(run), files.input_digests(config, scenario)
    if changed := edited(before, now):
        warnings.warn(
            f"{changed} changed since {run} last trained, so its log mixes old and new.", stacklevel=4
        )
        if files.steps_taken(run) >= config.timesteps:  # its weights stay those of the old code
            now = before
    if before != now or config != files.read_config(run):
        files.write_config(run, config, now)
