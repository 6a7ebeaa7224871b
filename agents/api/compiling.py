"""What `noma-compile` does: it checks that machine code can be kept, and rehearses each task."""

import os
import warnings
from pathlib import Path

from noma_gym import InputError
from noma_gym.kernels.compiling import cache_folder, failed_writes
from noma_gym.registration import BUILT_IN
from noma_gym.solvers.optimal import solve_priced

from ..utils.spelling import argument
from . import console as shown
from . import warm_up


def compile_kernels(envs: list[str] | None = None) -> None:
    """Compile for the built-in tasks with these ids; or for all of them, and for the public solvers."""
    known, console = list(BUILT_IN), shown.make_console(verbose=True)
    envs = envs and [env.removeprefix("noma_gym:") for env in envs]
    if envs is not None and not (envs and set(envs) <= set(known)):
        given = argument("env", " ".join(envs))
        raise InputError(f"{given} must name built-in tasks. Choose from: {', '.join(known)}.")
    _check_cache()
    failed_writes.clear()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # They would be about the warm-up's settings, which nobody chose.
        for env in dict.fromkeys(envs or known):
            scenarios = list(warm_up.scenarios_of(env))
            with shown.counting(console, env) as progress:
                for done, scenario in enumerate(scenarios):
                    progress(done, len(scenarios))
                    warm_up.compile_scenario(scenario)
                progress(len(scenarios), len(scenarios))
        if envs is None:
            with shown.working(console, "solvers"):
                warm_up.compile_solvers()
    _check_cache()  # again, since a changed Numba may have shown only when it compiled
    if failed_writes:
        path, error = failed_writes.popitem()
        raise OSError(error.errno, error.strerror, str(path))
    console.print("The kernels are compiled.")


def _check_cache() -> None:
    """Refuse to compile what would be lost, or would be kept elsewhere than the user asked."""
    folder, asked = cache_folder(solve_priced), os.environ.get("NUMBA_CACHE_DIR")
    if folder is None:
        raise InputError(
            "No machine code can be kept. Set NUMBA_CACHE_DIR to a writable folder, and leave "
            "NUMBA_DISABLE_JIT unset."
        )
    if asked and not folder.resolve().is_relative_to(Path(asked).resolve()):
        raise InputError(f"NUMBA_CACHE_DIR={asked!r} cannot be written to. Name another folder, or unset it.")
