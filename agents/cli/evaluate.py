"""evaluate.py and noma-evaluate."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import tyro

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
    episodes: int | None = None
    """How many episodes. Without it: 100, or 1,000 a point for --paper."""
    seed: int | None = None
    """The first episode's seed; the others count up from it. Without it: 0."""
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
    unpickle: bool = False
    """Play Stable-Baselines3's .zip files. Opening one runs whatever code it holds, so trust it first."""
    paper: bool = False
    """Redraw the paper's figures and test its claims."""


def main(arguments: Sequence[str] | None = None) -> None:
    options = tyro.cli(Options, args=arguments, config=(tyro.conf.FlagCreatePairsOff,))
    common.run_command(lambda: _run(options))


def _run(options: Options) -> None:
    from ..api.evaluate import evaluate

    arguments: dict[str, Any] = vars(options).copy()
    arguments["keywords"] = common.assignments("--set", arguments.pop("set"))
    arguments["agents"] = _labelled([word for group in options.agents for word in group]) or None
    arguments["sweep"] = {
        key: [common.value(key, part.strip()) for part in text.split(",")]
        for key, text in common.pairs("--sweep", options.sweep).items()
    }
    evaluate(**arguments, verbose=True, new_folder_by_default=True)


def _labelled(words: list[str]) -> dict[str, str]:
    agents: dict[str, str] = {}
    for word in words:
        label, name = word.split("=", 1) if "=" in word[1:] and not Path(word).exists() else (word, word)
        if agents.setdefault(label, name) != name:
            raise ValueError(f"--agents gives the label {label} twice. Give each agent its own.")
    return agents
