"""Tells the user, once, that the wait is for compiling."""

import atexit
import contextlib
import hashlib
import multiprocessing
import os
import sys
import tempfile
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from numba.core.event import Event

SWITCH = "NOMA_GYM_COMPILE_NOTICE"
PATIENCE_SECONDS = 2.0
KEPT = "noma-gym is compiling its kernels. This happens once; later runs reuse them."
NOT_KEPT = "noma-gym is compiling its kernels. Set NUMBA_CACHE_DIR to a writable folder to do so only once."

_lines: dict[Any, str] = {}  # what to say of each kernel
_relays: list[Callable[[str], None]] = []
_once = threading.Lock()  # The first call of `say` in this process takes it for good.


def watch(kernel: object, is_kept: bool) -> None:
    """Count the time that `kernel` takes to compile. `is_kept` says whether the disk will hold the result."""
    _lines[kernel] = KEPT if is_kept else NOT_KEPT


def unwatch(kernel: object) -> None:
    """Stop counting the time of `kernel`, which is not being compiled at present."""
    _lines.pop(kernel, None)


def say(line: str) -> None:
    """Print `line` on standard error, unless that is turned off, or this program has already said it."""
    if _is_wanted() and _once.acquire(blocking=False) and _is_first():
        with contextlib.suppress(AttributeError, OSError, ValueError):  # The stream is missing or closed.
            sys.stderr.write(f"{line}\n")
            sys.stderr.flush()


@contextlib.contextmanager
def relayed(relay: Callable[[str], None]) -> Iterator[None]:
    """Hand the line to `relay` in place of saying it, for a worker whose user watches another process."""
    _relays.append(relay)
    try:
        yield
    finally:
        _relays.remove(relay)


class _Stopwatch:
    """Adds up the time spent compiling kernels, and speaks from a thread when that passes the patience.

    Numba sends no event for code that it loads from the disk. It compiles under one lock, so events do not
    overlap, but those of a kernel's callees lie inside its own.
    """

    def __init__(self) -> None:
        self._depth, self._spent, self._began = 0, 0.0, 0.0
        self._timer: threading.Timer | None = None

    def on_start(self, compiling: "Event") -> None:
        if line := _lines.get(compiling.data["dispatcher"]):
            self._depth += 1
            if self._depth == 1:
                self._began = time.monotonic()
                self._timer = threading.Timer(PATIENCE_SECONDS - self._spent, self._speak, [line])
                self._timer.start()

    def on_end(self, compiling: "Event") -> None:
        if compiling.data["dispatcher"] in _lines:
            self._depth -= 1
            if self._depth == 0 and self._timer:
                self._timer.cancel()
                self._timer.join()
                self._spent += time.monotonic() - self._began

    def _speak(self, line: str) -> None:
        self._spent, self._began = 0.0, time.monotonic()  # A cluster's worker may go on to serve others.
        for tell in list(_relays) or [say]:
            tell(line)


def _is_wanted() -> bool:
    value = os.environ.get(SWITCH, "1")
    if value not in ("0", "1"):
        warnings.warn(
            f"{SWITCH}={value!r} is neither 0 nor 1, so the notice of compiling stays on. Set 0 to hide it.",
            stacklevel=1,
        )
    return value != "0"


def _is_first() -> bool:
    """Whether no other process of this program has said the line."""
    try:
        _marker().touch(exist_ok=False)
    except FileExistsError:
        return False
    except OSError:  # With nowhere to write, each process speaks for itself.
        pass
    return True


def _marker() -> Path:
    """The empty file that shows that the line was said.

    It is named after the random key that `multiprocessing` makes for a program and hands down to its
    workers, however they are started.
    """
    program = hashlib.sha256(multiprocessing.current_process().authkey).hexdigest()[:24]
    return Path(tempfile.gettempdir(), f"noma-gym-compiling-{program}")


def _remove_marker() -> None:
    if multiprocessing.parent_process() is None:
        with contextlib.suppress(OSError):
            _marker().unlink()


_is_wanted()  # A bad value gets its warning even if nothing is compiled.
atexit.register(_remove_marker)
stopwatch = _Stopwatch()
