"""Stops on a signal without damaging what was saved."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from types import FrameType

from .spelling import argument


class Interrupted(KeyboardInterrupt):
    """SIGINT or SIGTERM arrived."""

    def __init__(self, number: int) -> None:
        self.number = number


@contextlib.contextmanager
def resumable(folder: Path, can_resume: Callable[[Path], bool]) -> Iterator[None]:
    """Tell the user how to go on if the work inside is cut short.

    Where `can_resume` says that resuming would fail, the same call must be able to use the folder again.
    """
    try:
        yield
    except (Interrupted, OSError) as stop:
        if can_resume(folder):
            stop.add_note(f"What was saved is whole; go on with {argument('resume', str(folder))}")
        else:
            stop.add_note(f"To go on, repeat the call with {argument('out', str(folder))}")
        raise


@contextlib.contextmanager
def deferred_signals() -> Iterator[Callable[[], bool]]:
    """Hold back the first signal until the block ends. Yield a function that tells whether one came."""
    received: list[int] = []

    def remember(number: int, frame: FrameType | None) -> None:
        if received:
            raise Interrupted(number)
        received.append(number)

    with handling_signals(remember):
        yield lambda: bool(received)
    if received:
        raise Interrupted(received[0])


@contextlib.contextmanager
def handling_signals(handler: Callable[[int, FrameType | None], None]) -> Iterator[None]:
    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    before = {number: signal.signal(number, handler) for number in numbers}
    try:
        yield
    finally:
        for number, old in before.items():
            signal.signal(number, old)
