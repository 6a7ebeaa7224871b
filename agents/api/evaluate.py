"""`noma_agents.evaluate`, which chooses one of four modes and refuses the arguments that it would ignore."""

import dataclasses
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from noma_gym import InputError

from ..evaluation.run.plan import Plan
from ..evaluation.scores.metrics import DECISION_LATENCY
from ..utils.warning_once import each_warning_once
from . import console as shown
from .arguments import plain_keywords, refuse_others
from .paper import reproduce_paper
from .planning import new_study
from .playing import Output, play_study
from .redraw import redraw_report
from .report_options import ReportOptions
from .sweeps import GivenSweep


@each_warning_once()
def evaluate(
    agents: Any = None,
    env: str | None = None,
    *,
    keywords: Mapping[str, Any] | None = None,
    episodes: int | None = None,
    seed: int | None = None,
    sweep: GivenSweep | None = None,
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
    suite: bool = False,
) -> Any:
    """Play agents on the same episodes, and report what they scored.

    With `redraw`, `curves` or `paper` it does that other job instead, and refuses the arguments that it would
    ignore.

    Args:
        agents: A list of agents, or a mapping from labels to them. Each is anything that `make_agent` takes,
            or an object with `predict`. Without it, the task's baselines play.
        env: The environment's id. Without it, that of the first run among the agents is used, with its
            keywords, or else NomaWSR-v0.
        keywords: The environment's keywords, in SI units unless a name says otherwise.
        episodes: The number of episodes. It is 100 by default, 20 in each scenario of a suite, and 1,000 at
            each point of the paper.
        seed: The first episode's seed, which is 0 by default. The others count up from it.
        sweep: A mapping from keywords to the values to combine, or a list of points that each map keywords to
            values.
        out: The folder for the report. Without it, nothing is written.
        resume: A folder whose interrupted evaluation is to be finished.
        jobs: The number of local processes.
        scheduler: The address of a Dask cluster on which to play.
        record: If true, each agent's first episode is also written into the folder as a GIF.
        unpickle: If true, Stable-Baselines3's .zip files are opened, and a run or a resumed report may import
            modules from its own folder. Both run code that came with the files.
        paper: If true, the paper's figures are drawn into `out` and its claims are tested.
        verbose: If true, progress is shown and the tables are printed.
        new_folder_by_default: If true, a call without `out` writes into a new folder under runs/, as the
            command does.
        redraw: The folder of a stored report, whose figures and tables go into `out` without any playing.
            `agents` may choose among its agents, and give them new labels.
        curves: If true, the learning curves of `agents` are drawn into `out`.
        metrics: The names of the tables' columns. Each also gets a figure. "decision_latency" is measured
            only if it is among them.
        x_axis: The swept keyword on the x axis, as for `Results.plot`.
        line_style: The swept keyword whose values share a panel, as for `Results.plot`.
        difference: If true, figures and tables add the paired difference from the reference.
        reference: The agent from which differences are measured. Without it, that is "optimal" where it is
            the ceiling, or else the best baseline, or else the first agent.
        each_seed: If true, each training seed has a line of its own in place of their mean.
        at: Values of swept keywords. Only that part of the sweep is shown.
        suite: If true, the scenarios of the task's suite are played, and every agent is measured against
            "best-rule".

    Returns:
        The `Results`, with a value for each agent, point and episode. With `curves` it returns the Matplotlib
            figure, and with `paper` the tables of claims, each as a list of rows of text.

    Raises:
        InputError: An argument cannot be used. The message gives the cause and the fix.
    """
    console, folder = shown.make_console(verbose), resume or out
    folder = None if folder is None else Path(folder).expanduser()
    chosen = {"agents": agents, "env": env, "keywords": keywords, "sweep": sweep, "suite": suite}
    metrics = (metrics,) if isinstance(metrics, str) else tuple(dict.fromkeys(metrics))
    view = ReportOptions(
        metrics, x_axis, line_style, difference, reference, each_seed, plain_keywords("at", at)
    )
    is_timed = DECISION_LATENCY.name in metrics
    if folder is None and not new_folder_by_default:
        written: dict[str, Any] = {"record": record, "paper": paper, "redraw": redraw, "curves": curves}
        written |= {"x_axis": x_axis, "line_style": line_style}
        written |= (
            {} if verbose else {"metrics": () if is_timed else metrics, "difference": difference, "at": at}
        )
        if name := next((name for name, value in written.items() if value), None):
            raise InputError(f"{name}={written[name]!r} writes files, or shapes them. Pass a folder as out.")
    others: dict[str, Any] = {"resume": resume, "record": record, "redraw": redraw, "curves": curves}
    playing = {"episodes": episodes, "seed": seed, "jobs": jobs != 1, "scheduler": scheduler, "sweep": sweep}
    playing["suite"] = suite
    if paper:
        refuse_others(
            "paper", "which uses the paper's settings", **chosen, **others, **vars(view), unpickle=unpickle
        )
        return reproduce_paper(console, folder, episodes, seed, jobs, scheduler)
    if redraw:
        others |= {"redraw": None, "env": env, "keywords": keywords, "unpickle": unpickle}
        refuse_others("redraw", "which plays nothing", **others, **playing)
        return redraw_report(console, Path(redraw), folder, agents, view)
    if curves:
        others |= {"curves": None}
        refuse_others("curves", "which shows the runs' own validation", **others, **playing, **vars(view))
        from .curves import draw_curves  # which imports torch

        return draw_curves(console, folder, agents, env, keywords, unpickle)
    if resume:
        refuse_others(
            "resume", "which uses the stored settings", **chosen, episodes=episodes, seed=seed, out=out
        )
        study = Plan.stored_in(Path(resume).expanduser(), unpickle)
    else:
        if suite:
            unused = {"sweep": sweep, "record": record, "x_axis": x_axis, "line_style": line_style}
            refuse_others("suite", "which has its own points", **unused)
        study = new_study(agents, env, keywords, sweep, suite, episodes, seed, unpickle)
    study = dataclasses.replace(study, times_decisions=is_timed)
    output = Output(folder, new_folder_by_default, bool(resume), record)
    return play_study(console, study, view, output, jobs, scheduler)
