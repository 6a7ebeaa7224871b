"""train.py and noma-train."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import tyro

from . import common


@dataclass(frozen=True)
class Options:
    """Train a policy, then compare it with the baselines on unseen episodes."""

    env: str | None = None
    """An id such as NomaPF-v0, or module:Id for one of your own. Without it: NomaWSR-v0."""
    set: common.Assignments = ()
    """Keywords of the environment, such as n_users=20 or channels=gains.npy."""
    algo: str | None = None
    """ppo (the default), a2c, sac, td3, ddpg, dqn or maskable-ppo. Each gets the wrapper that it needs."""
    policy: str | None = None
    """set or equivariant (for ppo and a2c), mlp, or module:Class. Without it: the task's default."""
    timesteps: common.Count | None = None
    """How many steps, rounded up to whole episodes; 0 leaves it untrained. Without it: the task's default."""
    hyper: common.Assignments = ()
    """Hyperparameters, such as learning_rate=1e-3, or the algorithm's own, such as clip_range=0.1."""
    seed: int | None = None
    """The same seed gives the same run. Without it: 0."""
    seeds: common.Seeds = ()
    """Train one run for each of these seeds."""
    sweep: common.Sweep = ()
    """Train a policy for each value of a keyword. Give it several times for a grid."""
    point: common.Assignments = ()
    """Train a policy for this point, such as n_users=6 n_subcarriers=3. Give it once for each point."""
    vary: common.Ranges = ()
    """Draw keywords afresh for each training episode, such as min_rate=1e6:8e6 or n_users=5,10,20."""
    jobs: int = 1
    """Run on this many local processes."""
    scheduler: str | None = None
    """Run on the Dask cluster at this address."""
    device: str = "cpu"
    """Where the network learns, such as cuda or auto. Only the CPU is tested; the set policy needs it."""
    eval_set: common.Assignments = ()
    """Keywords to change for evaluation, such as channel_users=200:300."""
    eval_episodes: common.Count | None = None
    """Episodes of the closing comparison; 0 skips it. Without it: 10,000 slots' worth."""
    out: Path | None = None
    """The run's own folder. Without it: a new one under runs/."""
    resume: Path | None = None
    """Go on from the last checkpoint in this folder. --timesteps may lengthen the run."""


def main(arguments: Sequence[str] | None = None) -> None:
    options = tyro.cli(Options, args=arguments)
    common.run_command(lambda: _run(options))


def _run(options: Options) -> None:
    from ..api.train import train

    arguments = vars(options).copy()
    arguments["keywords"] = common.assignments("--set", arguments.pop("set"))
    arguments["eval_keywords"] = common.assignments("--eval-set", arguments.pop("eval_set"))
    arguments["hyper"] = common.assignments("--hyper", options.hyper)
    arguments["sweep"] = common.sweep(options.sweep, arguments.pop("point"))
    arguments["vary"] = common.ranges(options.vary)
    arguments["seeds"] = common.joined(options.seeds)
    train(**arguments)
