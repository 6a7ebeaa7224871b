"""`noma_agents.train`."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from ..training.devices import available_device, named_device
from ..utils.locking import locked
from ..utils.warning_once import each_warning_once
from ..utils.workers import workers
from .arguments import GivenVary
from .console import make_console, print_saved
from .final_report import compare_with_baselines, draw_learning_curves
from .run_configs import RunArguments, chosen_folder, new_configs, stored_configs, with_lengths
from .run_folder import create_runs, open_runs, record_inputs, run_folder
from .sweeps import GivenSweep
from .training_jobs import announce, checked_callbacks, train_runs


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
    vary: GivenVary | None = None,
    unpickle: bool = False,
    callback: object = None,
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
            10,000 slots are run.
        out: The run's own folder. Without it, a new one is made under runs/.
        resume: A folder from whose last checkpoint to go on. `timesteps` may lengthen the run.
        jobs: The number of local processes.
        scheduler: The address of a Dask cluster on which to train.
        verbose: If true, progress is shown and the closing comparison is printed.
        device: The device on which the network learns, as Stable-Baselines3 takes it. Only the CPU is tested.
        sweep: A mapping from keywords to the values to combine, or a list of points that each map keywords to
            values. Every point gets a policy of its own.
        vary: A mapping from keywords to a range (low, high) or a list of values, from which each training
            episode draws; or a list of points that each map keywords to values. Validation and the closing
            comparison keep `keywords`.
        unpickle: If true, a resumed run may import modules from its own folder, which runs their code.
            The folder must also be on the Python path.
        callback: A Stable-Baselines3 callback, or a list of them. One that returns False ends the run early,
            and the run is stored whole. It cannot go with `jobs` or `scheduler`.

    Returns:
        The run's folder, which `evaluate`, `plot_learning` and `load_results` take.

    Raises:
        InputError: An argument cannot be used. The message gives the cause and the fix.
    """
    asked = RunArguments.checked(env, keywords, algo, policy, hyper, seed, seeds, eval_keywords, vary, sweep)
    callbacks = checked_callbacks(callback, jobs, scheduler)
    folder = chosen_folder(out, resume, unpickle)
    configs = stored_configs(folder, asked, unpickle) if resume and folder else new_configs(asked)
    configs = with_lengths(configs, timesteps, eval_episodes)
    (available_device if scheduler is None else named_device)(device, configs[0].policy)
    scenarios = [config.scenario.loaded() for config in configs if config.seed == configs[0].seed]

    console = make_console(verbose)
    with workers(jobs, scheduler) as pool, run_folder(folder, bool(resume), configs[0]) as folder:
        if not resume:
            configs = create_runs(folder, configs, asked)
        runs = open_runs(folder, configs, scenarios)
        with locked(*(run.folder for run in runs if run.folder != folder)):
            for run in runs:
                record_inputs(run)
            announce(console, folder, configs[0], scenarios)
            logs = train_runs(console, pool, runs, device, callbacks)
            draw_learning_curves(console, folder, runs, logs)
            if configs[0].eval_episodes != 0:
                compare_with_baselines(console, pool, folder, runs)
    print_saved(console, folder)
    return folder
