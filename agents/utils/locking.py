"""Keep two processes from writing into one folder."""

import contextlib
import errno
import sys
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

from filelock import FileLock, Timeout

from noma_gym import InputError

from .spelling import argument

if sys.platform != "win32":
    import fcntl

LOCK = "running.lock"
NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP)


@contextlib.contextmanager
def locked(*folders: Path) -> Iterator[None]:
    """Hold the folders. The lock is the operating system's, so it ends with its process, even on a kill.

    The folders lie on one file system. If that has no locks, the work goes on unguarded, with a warning.
    """
    if folders and not _has_locks(folders[0]):
        warnings.warn(
            f"The file system of {folders[0]} has no locks, so nothing keeps a second process from writing "
            f"into that folder. Start only one, or choose an {argument('out')} on a local disk.",
            stacklevel=3,
        )
        folders = ()
    with contextlib.ExitStack() as stack:
        for folder in dict.fromkeys(folders):
            try:
                stack.enter_context(FileLock(folder / LOCK, blocking=False))
            except Timeout:
                raise InputError(
                    f"{folder} is in use by a process that is still running, and two would overwrite each "
                    "other. Wait for that one to end or stop it, or use another folder."
                ) from None
        yield


def _has_locks(folder: Path) -> bool:
    """Tell whether the file system of `folder` supports locks.

    Without them, some releases of filelock report a false holder, and others leave a lock that outlives a
    killed process.
    """
    if sys.platform != "win32":
        try:
            with tempfile.TemporaryFile(dir=folder, prefix=".", suffix=".partial") as probe:
                fcntl.flock(probe.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return error.errno not in NO_LOCKS
    return True
