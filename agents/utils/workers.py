"""Where jobs run: in this process, on local processes, or on a Dask cluster."""

import contextlib
import functools
import multiprocessing
import os
import signal
import sys
import threading
import uuid
from collections.abc import Callable, Hashable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from multiprocessing.connection import Connection
from typing import Any

import cloudpickle

from noma_gym import InputError, checks
from noma_gym.kernels import keep_to_one_thread, notice

from .importing import look_in_current_folder
from .spelling import AS_FLAGS, argument, spelling
from .warning_once import warned, with_warnings

CONNECT_SECONDS = 10
POLL_SECONDS = 2.0

_in_worker = contextlib.ExitStack()  # It holds what lasts for the life of a local worker.


class Workers:
    """Runs jobs and yields their results as they finish. More may be submitted meanwhile.

    A job carries everything that it needs and returns everything that it made, so workers need no shared
    disk, and Dask may safely run it again when a worker is lost.
    """

    def __init__(
        self,
        executor: Executor | None,
        while_waiting: Callable[[], None] = lambda: None,
        topic: str | None = None,
        count: int = 1,
    ) -> None:
        self.count = count  # of the jobs that run at once
        self._executor, self._while_waiting, self._topic = executor, while_waiting, topic
        self._waiting: list[tuple[Hashable, Callable[..., Any], tuple[Any, ...]]] = []
        self._running: dict[Future[Any], Hashable] = {}

    @property
    def in_this_process(self) -> bool:
        return self._executor is None

    def submit(
        self,
        key: Hashable,
        function: Callable[..., Any],
        *arguments: object,
        setup: Callable[[], None] = lambda: None,
    ) -> None:
        """Have `function(*arguments)` run. A worker first calls `setup`, which this process does not need."""
        if self._executor is None:
            self._waiting.append((key, function, arguments))
        else:
            job = cloudpickle.dumps((setup, function, arguments))
            self._running[self._executor.submit(_work, job, AS_FLAGS.get(), self._topic)] = key

    def results(self) -> Iterator[tuple[Any, Any]]:
        """Yield the key and the result of every job."""
        while self._waiting:
            key, function, arguments = self._waiting.pop(0)
            yield key, function(*arguments)
        while self._running:
            done, _ = wait(self._running, POLL_SECONDS, FIRST_COMPLETED)
            if not done:
                self._while_waiting()
            for future in sorted(done, key=lambda each: each.cancelled() or each.exception() is not None):
                key = self._running.pop(future)
                failure = None if future.cancelled() else future.exception()
                lost = isinstance(failure, BrokenProcessPool) or type(failure).__module__.startswith(
                    "distributed"
                )
                if future.cancelled() or lost:
                    raise ConnectionError("The workers were lost.")
                yield key, warned(*future.result())


@contextlib.contextmanager
def workers(jobs: int = 1, scheduler: str | None = None) -> Iterator[Workers]:
    """Start `jobs` local processes, or join the cluster whose scheduler is at the address `scheduler`."""
    checks.whole("jobs", jobs, 1, 1_024)
    if scheduler is not None:
        if jobs != 1:
            raise InputError(
                f"{argument('jobs')} and {argument('scheduler')} both say where to run. Pass one of them."
            )
        with _connect(scheduler) as client:
            topic = f"noma-gym-{uuid.uuid4().hex}"  # of the Dask events by which workers say they compile
            client.subscribe_topic(topic, lambda event: notice.say(event[1]))
            count = max(1, sum(client.nthreads().values()))
            yield Workers(client.get_executor(pure=False), _Watch(client, scheduler), topic, count)
    elif jobs > 1:
        others = set(multiprocessing.active_children())
        reader, writer = multiprocessing.Pipe(duplex=False)
        threading.Thread(target=_say_notices, args=(reader,), daemon=True).start()
        pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), _start_worker, (writer,))
        try:
            yield Workers(pool, count=jobs)
        except BaseException:
            for process in set(multiprocessing.active_children()) - others:
                process.kill()
            raise
        finally:
            pool.shutdown()
            writer.close()
    else:
        yield Workers(None)


class _Watch:
    """Says when a cluster has no worker. Waiting is still right, since a queue may bring some."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address, self._empty = client, address, False

    def __call__(self) -> None:
        try:
            empty = not self._client.nthreads()
        except OSError:  # the scheduler is gone, which the jobs themselves will report
            return
        if empty != self._empty:
            news = (
                f"No Dask worker is connected to {self._address}, so the work is waiting. Start one with "
                "`dask worker`, or stop with Ctrl-C."
            )
            print(news if empty else "A Dask worker has joined; going on.", file=sys.stderr, flush=True)
        self._empty = empty


def _work(job: bytes, as_flags: bool, topic: str | None) -> Any:
    """Run a job on one core. It comes through cloudpickle, which carries classes defined in a notebook."""
    keep_to_one_thread()
    os.environ.setdefault("OMP_NUM_THREADS", "1")  # for torch, which a job imports later
    look_in_current_folder()
    setup, function, arguments = cloudpickle.loads(job)
    setup()
    with spelling(as_flags), _relayed_by_dask(topic) if topic else contextlib.nullcontext():
        return with_warnings(function, *arguments)


def _relayed_by_dask(topic: str) -> contextlib.AbstractContextManager[None]:
    from distributed import get_worker

    return notice.relayed(functools.partial(get_worker().log_event, topic))


def _say_notices(reader: Connection) -> None:
    """Say that local workers are compiling. They leave it to this process, which draws the progress bars."""
    with reader, contextlib.suppress(EOFError, OSError):
        while True:
            notice.say(reader.recv())


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            f"{argument('scheduler')} needs Dask. Install it: pip install 'dask[distributed]'"
        ) from None
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address!r} ({error}). "
            "Pass the address that `dask scheduler` printed."
        ) from None


def _start_worker(notices: Connection) -> None:
    """Leave Ctrl-C and the notice of compiling to the parent process, and end when the parent does."""
    _in_worker.enter_context(notice.relayed(notices.send))
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parent = multiprocessing.parent_process()

    def follow_parent() -> None:
        if parent is not None:
            parent.join()
            os._exit(1)

    threading.Thread(target=follow_parent, daemon=True).start()
