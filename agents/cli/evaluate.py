"""evaluate.py and noma-evaluate."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import tyro

from noma_gym import InputError

from . import common


@dataclass(frozen=True)
class Options:
    """Compare baselines and trained runs on the same episodes."""

    env: str | None = None
    """An id such as NomaPF-v0, or module:Id. Without it: that of the first run, or NomaWSR-v0."""
    set: common.Assignments = ()
    """Keywords of the environment, such as n_users=20 or channels=gains.npy."""
    agents: Annotated[common.Repeated, tyro.conf.arg(metavar="NAME_OR_RUN ...", help_behavior_hint="")] = ()
    """Baselines, "pretrained", run folders or module:factory, each also as LABEL=NAME. Without it: the
    task's baselines but lddp."""
    episodes: common.Count | None = None
    """How many episodes. Without it: 100; 20 a scenario for --suite, or 1,000 a point for --paper."""
    seed: int | None = None
    """The first episode's seed; the others count up from it. Without it: 0."""
    sweep: common.Sweep = ()
    """Try each value of a keyword. Give it several times for a grid."""
    point: common.Assignments = ()
    """One point of a sweep, such as n_users=6 n_subcarriers=3. Give it once for each point."""
    suite: bool = False
    """Play the task's suite of scenarios, and measure every agent against best-rule."""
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
    unpickle: bool = False
    """Play Stable-Baselines3's .zip files. Opening one runs whatever code it holds, so trust it first."""
    paper: bool = False
    """Redraw the paper's figures and test its claims."""
    redraw: Path | None = None
    """Draw the report in this folder again, without playing. --agents may choose and relabel its agents."""
    curves: bool = False
    """Draw the learning curves of the runs in --agents. Baselines among them become horizontal lines."""
    metrics: common.Words = ()
    """The columns of the tables, such as score sum_rate jain_index. Each gets a figure."""
    x_axis: str | None = None
    """The swept keyword on the x axis. Without it: the first."""
    line_style: str | None = None
    """The swept keyword whose values share a panel. Without it: the next one, if it has at most four values.
    "none" gives each value a panel."""
    difference: bool = False
    """Add the paired difference from the reference, as a panel and as a column of the LaTeX table."""
    reference: str | None = None
    """The agent from which differences are measured. Without it: optimal where that is the ceiling, or else
    the best baseline."""
    each_seed: bool = False
    """Show a line for each training seed, and not their mean."""
    at: common.Assignments = ()
    """Show only the part of a sweep in which these keywords have these values."""


def main(arguments: Sequence[str] | None = None) -> None:
    options = tyro.cli(Options, args=arguments, config=(tyro.conf.FlagCreatePairsOff,))
    common.run_command(lambda: _run(options))


def _run(options: Options) -> None:
    from ..api.evaluate import evaluate
    from ..evaluation.results import load_results

    stored = load_results(options.redraw).line_names if options.redraw and options.agents else {}
    arguments: dict[str, Any] = vars(options).copy()
    arguments["keywords"] = common.assignments("--set", arguments.pop("set"))
    arguments["agents"] = _labelled(common.joined(options.agents), {*stored, *stored.values()}) or None
    arguments["sweep"] = common.sweep(options.sweep, arguments.pop("point"))
    arguments["metrics"] = common.joined(options.metrics)
    arguments["at"] = common.assignments("--at", options.at)
    evaluate(**arguments, verbose=True, new_folder_by_default=True)


def _labelled(words: list[str], stored: set[str]) -> dict[str, str]:
    agents: dict[str, str] = {}
    for word in words:
        label, name = _label_and_name(word, stored)
        if agents.setdefault(label, name) != name:
            raise InputError(f"--agents gives the label {label} twice. Give each agent its own.")
    return agents


def _label_and_name(word: str, stored: set[str]) -> tuple[str, str]:
    """Both may hold "=". The name is the longest ending that is `stored` or a path, or else the shortest."""
    splits = [(word, word), *((word[:at], word[at + 1 :]) for at in range(1, len(word)) if word[at] == "=")]
    known = (pair for pair in splits if pair[1] in stored or os.path.exists(os.path.expanduser(pair[1])))
    return next(known, splits[-1])
