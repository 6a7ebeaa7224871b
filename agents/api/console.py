"""What `train` and `evaluate` show while they work."""

import contextlib
import sys
from collections.abc import Callable, Iterable, Iterator

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from ..scenario.scenario import Scenario
from ..utils.printable import printable


def make_console(verbose: bool) -> Console:
    width = None if sys.stdout.isatty() else 160
    terminal = None if sys.stdout.isatty() else False  # a notebook asks for colour, but cannot redraw bars
    # Without this, a notebook would need ipywidgets for the progress bars.
    return Console(
        markup=False,
        highlight=False,
        emoji=False,
        width=width,
        quiet=not verbose,
        force_jupyter=False,
        force_terminal=terminal,
    )


def print_channels(console: Console, scenarios: Iterable[Scenario]) -> None:
    for summary in dict.fromkeys(each.description.channel_summary for each in scenarios):
        if summary:
            console.print(f"Read the channels: {summary}", soft_wrap=True)


def print_saved(console: Console, folder: object) -> None:
    console.print(f"Saved in {printable(folder)}", soft_wrap=True)


def progress_bars(console: Console, transient: bool = False) -> Progress:
    description, note = (
        TextColumn(text, markup=False) for text in ("{task.description}", "{task.fields[note]}")
    )
    columns = description, BarColumn(20), TaskProgressColumn(), TimeElapsedColumn(), note
    # Live bars print what goes to standard error above themselves. That is right only on their own terminal.
    is_shared = sys.stderr.isatty() and not console.quiet
    return Progress(*columns, console=console, transient=transient, redirect_stderr=is_shared)


@contextlib.contextmanager
def counting(console: Console, description: str) -> Iterator[Callable[[int, int], None]]:
    """A progress bar, as a function of the parts done and their total."""
    with progress_bars(console) as progress:
        bar = progress.add_task(description, total=None, note="")
        yield lambda done, total: progress.update(bar, completed=done, total=total, note=f"{done} of {total}")


@contextlib.contextmanager
def working(console: Console, description: str) -> Iterator[None]:
    """On a terminal, show a moving bar for as long as some work of unknown length lasts."""
    if not console.is_terminal:
        yield
        return
    with progress_bars(console, transient=True) as progress:
        progress.add_task(description, total=None, note="")
        yield
