"""What the two commands share: reading KEY=VALUE, progress bars, signals, and errors without tracebacks."""

import ast
import contextlib
import dataclasses
import errno
import os
import shlex
import signal
import sys
import traceback
import warnings
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import tyro
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

if TYPE_CHECKING:
    from ..evaluation.results import Results
    from ..scenario import Scenario

DEFAULT_ENV = "NomaWSR-v0"
WORDS = {"none": None, "true": True, "false": False}
TEXT_KEYWORDS = ("channels", "channel_key", "channel_axes", "channel_unit")

# An option that takes several values and may be given several times.
Repeated = tyro.conf.UseAppendAction[tuple[tuple[str, ...], ...]]
Assignments = Annotated[Repeated, tyro.conf.arg(metavar="KEY=VALUE ...", help_behavior_hint="")]


class Interrupted(KeyboardInterrupt):
    """SIGINT or SIGTERM arrived."""

    def __init__(self, number: int) -> None:
        self.number = number


def run_command(command: Callable[[], None]) -> None:
    """Run a command. A user's mistake, a failing disk or a signal ends it with a message alone."""

    def interrupt(number: int, frame: Any) -> None:
        raise Interrupted(number)

    try:
        with _handling_signals(interrupt), _plain_warnings():
            command()
    except Interrupted as stop:
        print("Stopped.", *getattr(stop, "__notes__", ()), file=sys.stderr)
        sys.exit(128 + stop.number)
    except (ValueError, OSError, MemoryError) as error:
        if os.environ.get("NOMA_GYM_DEBUG"):
            traceback.print_exc()
        from ..evaluation.tables import printable

        notes = getattr(error, "__notes__", ()) if not isinstance(error, ValueError) else ()
        print("error:", printable(_explain(error)), *notes, file=sys.stderr)
        sys.exit(2 if isinstance(error, ValueError) else 1)


@contextlib.contextmanager
def _plain_warnings() -> Iterator[None]:
    """Show each warning once, without a line of our source."""
    shown: set[str] = set()

    def show(message: Warning | str, *details: Any, **more: Any) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            print("warning:", message, file=sys.stderr, flush=True)

    with warnings.catch_warnings():
        warnings.showwarning = show
        yield


def _explain(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "Memory ran out. Use a smaller cell or batch."
    if isinstance(error, OSError) and error.filename:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        return f"{error.filename}: {error.strerror}. {'Free some space.' if full else 'Check the path.'}"
    return str(error)


@contextlib.contextmanager
def resumable(folder: Path) -> Iterator[None]:
    """Tell the user how to go on if the work inside is cut short."""
    try:
        yield
    except (Interrupted, OSError) as stop:
        stop.add_note(f"What was saved is whole; go on with --resume {shlex.quote(str(folder))}")
        raise


@contextlib.contextmanager
def deferred_signals() -> Iterator[Callable[[], bool]]:
    """Hold back the first signal until the block ends; the function given says whether one has come."""
    received: list[int] = []

    def remember(number: int, frame: Any) -> None:
        if received:
            raise Interrupted(number)
        received.append(number)

    with _handling_signals(remember):
        yield lambda: bool(received)
    if received:
        raise Interrupted(received[0])


@contextlib.contextmanager
def _handling_signals(handler: Callable[[int, Any], None]) -> Iterator[None]:
    before = {number: signal.signal(number, handler) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        for number, old in before.items():
            signal.signal(number, old)


def pairs(option: str, groups: tuple[tuple[str, ...], ...]) -> dict[str, str]:
    """The KEY=VALUE words of an option, as text."""
    found: dict[str, str] = {}
    for word in (word for group in groups for word in group):
        key, equals, text = word.partition("=")
        if not (key and equals and text):
            raise ValueError(f"{option} {word!r} is no KEY=VALUE. Write it without spaces, as in n_users=20.")
        if key in found:
            raise ValueError(f"{option} gives {key} twice. Keep one.")
        found[key] = text
    return found


def assignments(option: str, groups: tuple[tuple[str, ...], ...]) -> dict[str, Any]:
    return {key: value(key, text) for key, text in pairs(option, groups).items()}


def value(key: str, text: str) -> Any:
    """A number, a list of numbers, None, True or False if `text` spells one; otherwise the text."""
    if text.lower() in WORDS:
        return WORDS[text.lower()]
    if key in TEXT_KEYWORDS:
        return os.path.abspath(os.path.expanduser(text)) if key == "channels" else text
    try:
        parsed = ast.literal_eval(text)
    except (ValueError, SyntaxError, TypeError, RecursionError):
        return text
    return (
        list(parsed)
        if isinstance(parsed, tuple | list)
        else parsed
        if type(parsed) in (int, float, str)
        else text
    )


def refuse_others(options: Any, flag: str, reason: str, allowed: tuple[str, ...]) -> None:
    """Refuse options that `flag` would silently ignore."""
    for field in dataclasses.fields(options):
        if field.name not in (flag, *allowed) and getattr(options, field.name) != field.default:
            raise ValueError(
                f"--{field.name.replace('_', '-')} cannot go with --{flag}, {reason}. Leave it out."
            )


def make_console() -> Console:
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")
    return Console(markup=False, highlight=False, emoji=False, width=None if sys.stdout.isatty() else 160)


def print_channels(console: Console, scenarios: Iterable["Scenario"]) -> None:
    for summary in dict.fromkeys(each.channel_summary() for each in scenarios):
        if summary:
            console.print(f"Read the channels: {summary}", soft_wrap=True)


def progress_bars(console: Console) -> Progress:
    description, note = (
        TextColumn(text, markup=False) for text in ("{task.description}", "{task.fields[note]}")
    )
    return Progress(
        description, BarColumn(20), TaskProgressColumn(), TimeElapsedColumn(), note, console=console
    )


@contextlib.contextmanager
def counting(console: Console, description: str) -> Iterator[Callable[[int, int], None]]:
    """A progress bar, as a function of the parts done and their total."""
    with progress_bars(console) as progress:
        bar = progress.add_task(description, total=None, note="")
        yield lambda done, total: progress.update(bar, completed=done, total=total, note=f"{done} of {total}")


def report(console: Console, folder: Path, results: "Results") -> None:
    """Write an evaluation's files into `folder` and print its tables."""
    from ..evaluation import plots, tables
    from ..evaluation.results import save_results

    tables.print_results(console, results)
    stem, plot = ("sweep", plots.plot_sweep) if results.swept else ("comparison", plots.plot_comparison)
    tables.write_tables(folder, stem, results)
    plot(folder / f"{stem}.png", results)
    save_results(folder, results)  # last: results.json marks the folder as finished
