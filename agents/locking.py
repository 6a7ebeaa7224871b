"""Keep two processes from writing into one folder."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

from filelock import FileLock, Timeout

LOCK = "running.lock"


@contextlib.contextmanager
def locked(*folders: Path) -> Iterator[None]:
    """Hold the folders. The lock is the operating system's, so it ends with its process, even on a kill."""
    with contextlib.ExitStack() as stack:
        for folder in dict.fromkeys(folders):
            try:
                stack.enter_context(FileLock(folder / LOCK, blocking=False))
            except Timeout:
                raise ValueError(
                    f"{folder} is in use by a process that is still running, and two would overwrite each "
                    "other. Wait for that one to end, or stop it, and then go on with --resume."
                ) from None
        yield
