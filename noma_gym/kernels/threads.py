"""Share the rows of a large batch among the cores.

The workers are plain threads that run kernels without the GIL. They sleep when idle, so they take
nothing from torch, and unlike an OpenMP pool they are safe under fork and between callers' threads.
"""

import concurrent.futures
import functools
import os
from collections.abc import Callable, Iterator

from ..utils.errors import InputError

# Waking a thread costs about as much as this many (user, subcarrier) pairs of a step.
WORK_PER_THREAD = 25_000
# Threads take spans as they come free, so one that wakes late or finds its core busy holds nobody up.
SPANS_PER_THREAD = 2


@functools.cache
def thread_count() -> int:
    """Return the number of threads among which a batch may be shared.

    It is `NOMA_GYM_THREADS` if that is set, and otherwise the number of cores that this process may use.
    It is looked up once, on the first call.
    """
    chosen = os.environ.get("NOMA_GYM_THREADS")
    if chosen is None:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if not chosen.isdecimal() or int(chosen) < 1:
        raise InputError(f"NOMA_GYM_THREADS={chosen!r} is no count of threads. Set 1 or more, or unset it.")
    return int(chosen)


def keep_to_one_thread() -> None:
    """Keep this process's batches to one thread, unless `NOMA_GYM_THREADS` is already set.

    This suits a worker that shares its machine with others. Processes that it starts inherit the limit.
    """
    os.environ.setdefault("NOMA_GYM_THREADS", "1")
    thread_count.cache_clear()


@functools.cache
def _pool() -> concurrent.futures.Executor:
    return concurrent.futures.ThreadPoolExecutor(thread_count(), thread_name_prefix="noma-gym")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)  # a child inherits the pool but not its threads


def _helpers(work: Callable[[], None], count: int) -> Iterator[concurrent.futures.Future[None]]:
    """Give `work` to `count` threads. None gets it once the main thread has ended, which closes the pool."""
    try:
        for _ in range(count):
            yield _pool().submit(work)
    except RuntimeError as error:
        if "shutdown" not in str(error):
            raise


def over_rows(function: Callable[..., object], rows: int, work_per_row: int, *arguments: object) -> None:
    """Run a function over the rows of a batch, on several threads if there is enough work.

    The call returns when all rows are done, and passes on an exception that the function raised.

    Args:
        function: it is called as `function(start, stop, *arguments)`, on spans that together cover each
            row once. It must write its results into arrays, and only into its own rows.
        rows: the number of rows.
        work_per_row: a rough cost of one row, where 1 is the cost of one user on one subcarrier in a step.
            Each thread must get at least `WORK_PER_THREAD` of that.
        *arguments: the further arguments of every call.
    """
    if rows == 1 or (threads := min(thread_count(), rows, rows * work_per_row // WORK_PER_THREAD)) < 2:
        function(0, rows, *arguments)
        return
    parts = min(rows, SPANS_PER_THREAD * threads)
    spans = iter([(rows * part // parts, rows * (part + 1) // parts) for part in range(parts)])

    def work() -> None:
        for span in spans:
            function(*span, *arguments)

    helpers = list(_helpers(work, threads - 1))
    try:
        work()
    finally:
        started = [helper for helper in helpers if not helper.cancel()]
        concurrent.futures.wait(started)
    for helper in started:
        helper.result()
