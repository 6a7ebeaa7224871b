"""The code that the commands share: parsing KEY=VALUE, and reporting errors without tracebacks."""

import ast
import contextlib
import errno
import os
import re
import sys
import traceback
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from types import FrameType
from typing import Annotated, TypeVar

import tyro

from noma_gym import InputError
from noma_gym.utils.types import Keywords

from ..scenario.points import Sweep as GivenPoints
from ..scenario.points import points_of
from ..utils.printable import printable
from ..utils.signals import Interrupted, handling_signals
from ..utils.spelling import spelling
from ..utils.warning_once import each_warning_once
from .options import help_hint
from .pipes import surviving_closed_pipes

Item = TypeVar("Item")

WORDS = {"none": None, "true": True, "false": False}
TEXT_KEYWORDS = ("channels", "channel_key", "channel_axes", "channel_unit", "channel_order")

# An option that takes several values and may be given several times.
Repeated = tyro.conf.UseAppendAction[tuple[tuple[str, ...], ...]]
Assignments = Annotated[Repeated, help_hint("KEY=VALUE ...")]
Words = Annotated[Repeated, help_hint("NAME ...")]
Seeds = Annotated[tyro.conf.UseAppendAction[tuple[tuple[int, ...], ...]], help_hint("N ...")]
Sweep = Annotated[Repeated, help_hint("KEY=V1,V2,...")]
Ranges = Annotated[Repeated, help_hint("KEY=LOW:HIGH ...")]


def _count(words: list[str]) -> int:
    with contextlib.suppress(ValueError):
        return int(words[0])
    with contextlib.suppress(ValueError):
        if float(words[0]).is_integer():
            return int(float(words[0]))
    raise InputError(f"{words[0]} is no whole number")


def _read_by(
    read: Callable[[list[str]], int | None],
) -> tyro.constructors.PrimitiveConstructorSpec[int | None]:
    return tyro.constructors.PrimitiveConstructorSpec(
        1, "N", read, lambda x: isinstance(x, int | None), lambda x: [str(x)]
    )


# A whole number, which may be written as 1e5. With `Count | None`, a mistake would list Python types.
Count = Annotated[int, _read_by(_count)]
CountOrNone = Annotated[int | None, _read_by(lambda words: None if words == ["None"] else _count(words))]


@dataclass(frozen=True)
class Processes:
    jobs: Count = 1
    """Run on this many local processes."""
    scheduler: Annotated[str | None, help_hint("ADDRESS")] = None
    """Run on the Dask cluster at this address."""


@surviving_closed_pipes()
def run_command(command: Callable[[], None]) -> None:
    """Run a command. A user's mistake, a failing disk or a signal ends it with a message alone."""

    def interrupt(number: int, frame: FrameType | None) -> None:
        raise Interrupted(number)

    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")
    try:
        with handling_signals(interrupt), _plain_warnings(), spelling(as_flags=True):
            command()
    except Interrupted as stop:
        print("Stopped.", *getattr(stop, "__notes__", ()), file=sys.stderr)
        sys.exit(128 + stop.number)
    except (InputError, OSError, MemoryError) as error:
        if os.environ.get("NOMA_GYM_DEBUG"):
            traceback.print_exc()
        notes = getattr(error, "__notes__", ()) if not isinstance(error, InputError) else ()
        print("error:", printable(_explain(error)), *notes, file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)


@contextlib.contextmanager
def _plain_warnings() -> Iterator[None]:
    """Show each warning once, without a line of our source."""

    def show(message: Warning | str, *details: object, **more: object) -> None:
        print("warning:", message, file=sys.stderr, flush=True)

    with warnings.catch_warnings():
        warnings.showwarning = show
        with each_warning_once():
            yield


def _explain(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "Memory ran out. Use a smaller cell or batch."
    if isinstance(error, OSError) and error.filename:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        return f"{error.filename}: {error.strerror}. {'Free some space.' if full else 'Check the path.'}"
    return str(error)


def pairs(option: str, groups: tuple[tuple[str, ...], ...]) -> dict[str, str]:
    """Parse the KEY=VALUE words of an option, leaving the values as text."""
    found: dict[str, str] = {}
    for word in joined(groups):
        key, equals, text = word.partition("=")
        if not (key and equals and text):
            raise InputError(f"{option} {word!r} is no KEY=VALUE. Write it without spaces, as in n_users=20.")
        if key in found:
            raise InputError(f"{option} gives {key} twice. Keep one.")
        found[key] = text
    return found


def assignments(option: str, groups: tuple[tuple[str, ...], ...]) -> Keywords:
    return {key: value(key, text) for key, text in pairs(option, groups).items()}


def sweep(groups: tuple[tuple[str, ...], ...], points: tuple[tuple[str, ...], ...] = ()) -> GivenPoints:
    """Return the grid of --sweep. With --point, return each given point at every point of that grid."""
    grid = {key: _listed(key, text) for key, text in pairs("--sweep", groups).items()}
    listed = [assignments("--point", (group,)) for group in points]
    if twice := [key for point in listed for key in point if key in grid]:
        raise InputError(f"{twice[0]} is given by both --point and --sweep. Keep one.")
    return [point | more for point in listed for more in points_of(grid)] or grid


def ranges(groups: tuple[tuple[str, ...], ...]) -> Keywords:
    """Parse the words of --vary into a tuple for each LOW:HIGH and a list for each V1,V2,..."""
    found: Keywords = {}
    for key, text in pairs("--vary", groups).items():
        ends = tuple(value(key, part) for part in text.split(":"))
        is_range = len(ends) > 1 and not isinstance(ends[0], str)  # module:Class is a value
        found[key] = ends if is_range else _listed(key, text)
    return found


def _listed(key: str, text: str) -> list[object]:
    """Parse V1,V2,... A comma inside brackets belongs to its value, as in [1,2],[3,4]."""
    return [value(key, part.strip()) for part in re.split(r",(?![^(\[]*[)\]])", text)]


def joined(groups: tuple[tuple[Item, ...], ...]) -> list[Item]:
    """Flatten the values of an option that may be given several times."""
    return [each for group in groups for each in group]


def value(key: str, text: str) -> object:
    """Parse `text` as a number, a list, a dictionary, None, True or False, or else return it unchanged."""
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
        if type(parsed) in (int, float, str, dict)
        else text
    )
