"""How far the jobs of an evaluation have come."""

import contextlib
import time
from collections.abc import Callable, Iterator

from rich.console import Console

from .console import counting

LINE_SECONDS = 15.0  # the least time between two lines


@contextlib.contextmanager
def job_progress(console: Console, description: str) -> Iterator[Callable[[int, int], None]]:
    """Give a function that takes the jobs done and their total, and moves a bar.

    A notebook or a log shows no bar until the end, so a long wait gets a line now and then.
    """
    last = time.monotonic()

    def report(done: int, total: int) -> None:
        nonlocal last
        move_bar(done, total)
        if not console.is_terminal and 0 < done < total and time.monotonic() - last >= LINE_SECONDS:
            console.print(f"{description}: {done} of {total}")
            last = time.monotonic()

    with counting(console, description) as move_bar:
        yield report
