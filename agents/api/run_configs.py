"""Checks the arguments of `train`, and turns them into the settings of each run."""

import dataclasses
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from noma_gym import InputError
from noma_gym.settings import merged
from noma_gym.utils.class_names import remember

from ..policies.design import check_fit, signature
from ..scenario.points import Point, Sweep, points_of, sweep_of, swept_keywords
from ..scenario.scenario import Scenario
from ..training import folder as files
from ..training import hyper as hyperparameters
from ..training import trainer
from ..training.config import RunConfig
from ..training.vary_checks import stored_form, varied_keywords
from ..utils.spelling import argument
from ..utils.storage import all_runs
from .arguments import (
    DEFAULT_ENV,
    GivenVary,
    plain_keywords,
    plain_ranges,
    refuse_others,
    with_channels_saved,
)
from .sweeps import GivenSweep, checked_sweep, completed


@dataclass(frozen=True)
class RunArguments:
    """The arguments of `train` that define its runs, in the types that a folder can store."""

    env: str | None
    keywords: dict[str, Any]
    algo: str | None
    policy: str | None
    hyper: dict[str, Any]
    seed: int | None
    seeds: tuple[int, ...]
    eval_keywords: dict[str, Any]
    vary: dict[str, Any]
    sweep: Sweep

    @classmethod
    def checked(
        cls,
        env: str | None,
        keywords: Mapping[str, Any] | None,
        algo: str | None,
        policy: str | type | None,
        hyper: Mapping[str, Any] | None,
        seed: int | None,
        seeds: Iterable[int],
        eval_keywords: Mapping[str, Any] | None,
        vary: GivenVary | None,
        sweep: GivenSweep | None,
    ) -> Self:
        """Take the arguments as a caller gave them."""
        plain = plain_keywords("keywords", keywords)
        return cls(
            env,
            plain,
            algo,
            remember(policy) if isinstance(policy, type) else policy,
            dict(hyper or {}),
            seed,
            tuple(seeds),
            plain_keywords("eval_keywords", eval_keywords),
            plain_ranges(vary),
            completed(checked_sweep(sweep, plain), Scenario(env or DEFAULT_ENV, plain)),
        )


def chosen_folder(
    out: str | os.PathLike[str] | None, resume: str | os.PathLike[str] | None, unpickle: bool
) -> Path | None:
    """Return the folder to resume or to write into, or None for a new one under runs/."""
    folder = None if out is None else Path(out).expanduser()
    if resume:
        resumed = Path(resume).expanduser()
        refuse_others("resume", "which goes on in its own folder", out=folder != resumed and folder)
        return resumed
    if unpickle:
        raise InputError(f"{argument('unpickle')} is only for {argument('resume')}. Leave it out.")
    return folder


def new_configs(asked: RunArguments) -> list[RunConfig]:
    """Return the settings of the first seed at every point, then those of the second seed, and so on."""
    _refuse_conflicts(asked)
    configs = [_new_config(asked, point) for point in points_of(asked.sweep)]
    seeds = asked.seeds or [asked.seed or 0]
    return [dataclasses.replace(config, seed=seed) for seed in seeds for config in configs]


def stored_configs(folder: Path, asked: RunArguments, unpickle: bool) -> list[RunConfig]:
    """Read the settings of the runs in `folder`. Arguments may repeat them, so any call can be resumed."""
    configs = [files.open_config(run, unpickle) for run in all_runs(folder)]
    for run in all_runs(folder):
        files.read_checkpoint(run)  # which refuses one that is damaged, or that is not this run's
    first = configs[0]
    recipe, arguments = hyperparameters.split(asked.hyper, first.algo, first.policy)
    stored: dict[str, Any] = vars(first) | {
        "seeds": tuple(dict.fromkeys(each.seed for each in configs)),
        "sweep": sweep_of(all_runs(folder).values()),
        "hyper": vars(first.recipe) | first.arguments,
    }
    given = vars(asked) | {"hyper": recipe | arguments, "vary": stored_form(asked.vary, first.scenario)}
    for name in ("keywords", "eval_keywords"):
        scenario = first.scenario.with_keywords(**given[name])
        given[name] = with_channels_saved(scenario, given[name], folder)

    def is_repeated(name: str, value: object) -> bool:
        if isinstance(value, dict):
            return all(key in stored[name] and stored[name][key] == each for key, each in value.items())
        return bool(value == stored[name])

    others = {name: value for name, value in given.items() if not is_repeated(name, value)}
    refuse_others("resume", "because the run was begun with another value", **others)
    return configs


def with_lengths(
    configs: list[RunConfig], timesteps: int | None, eval_episodes: int | None
) -> list[RunConfig]:
    """Set the two lengths that a resumed run may change too, where they are given."""
    lengths = {"timesteps": timesteps, "eval_episodes": eval_episodes}
    given: dict[str, Any] = {name: value for name, value in lengths.items() if value is not None}
    return [dataclasses.replace(config, **given) for config in configs]


def _refuse_conflicts(asked: RunArguments) -> None:
    if (asked.seeds and asked.seed) or len({*asked.seeds}) < len(asked.seeds):
        raise InputError(
            f"A seed is given twice. Pass {argument('seed')}, or {argument('seeds')} with different numbers."
        )
    swept = dict.fromkeys(swept_keywords(asked.sweep))

    def also_in(others: dict[str, Any]) -> list[str]:
        return [key for key in swept if key in others or key not in merged(swept, others)]

    if replaced := also_in(asked.eval_keywords):
        raise InputError(
            f"{replaced[0]} is swept, so {argument('eval_keywords')} cannot change it. Leave it out there."
        )
    if varied := also_in(dict.fromkeys(varied_keywords(asked.vary))):
        raise InputError(
            f"{varied[0]} is given by both {argument('sweep')} and {argument('vary')}. Keep one."
        )


def _new_config(asked: RunArguments, point: Point) -> RunConfig:
    """Make the settings at one point, and try them out if they hold anything of the user's own."""
    scenario = Scenario(asked.env or DEFAULT_ENV, asked.keywords | point)
    vary = stored_form(asked.vary, scenario)
    config = RunConfig.with_defaults(
        scenario, asked.algo or "ppo", asked.policy, None, 0, asked.hyper, asked.eval_keywords, vary
    )
    if asked.eval_keywords:
        trained_on = signature(scenario.description.wrapping)
        check_fit("The run", config.design, trained_on, config.eval_scenario.description.wrapping)
    has_own_code = config.recipe.encoder or ":" in config.policy or scenario.description.task.action_type
    if config.arguments or has_own_code:
        trainer.try_out(config)
    return config
