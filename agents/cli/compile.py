"""noma-compile, which is also `python -m noma_agents.cli.compile`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from . import common
from .options import help_hint, read_options


@dataclass(frozen=True)
class Options:
    """Compile every kernel now, so that no later run waits for it.

    Use it when you build an image, or before you submit jobs to a cluster.

    It briefly runs every task, baseline and policy, which takes a few minutes.

    The result goes beside the source, or into NUMBA_CACHE_DIR if that is set.

    Run it on the kind of processor that will do the work, as it serves no other.
    """

    env: Annotated[common.Repeated, help_hint("ID ...", "every built-in task")] = ()
    """Compile only for these tasks, such as NomaMinRate-v0."""


def main(arguments: Sequence[str] | None = None) -> None:
    options = read_options(Options, arguments)
    common.run_command(lambda: _run(options))


def _run(options: Options) -> None:
    from ..api.compiling import compile_kernels

    compile_kernels(common.joined(options.env) if options.env else None)


if __name__ == "__main__":
    main()
