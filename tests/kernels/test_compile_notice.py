"""The line that says that kernels are compiled. The patience is set by each test, so nothing is timed."""

import io
import os
import subprocess
import sys
import threading
from types import SimpleNamespace

import numba
import pytest

from noma_agents.api import console
from noma_gym.kernels import kernel, notice

PROGRAM = """
import multiprocessing, sys, time
from noma_gym.kernels import kernel, notice

notice.PATIENCE_SECONDS = 0.0


def compile_one(value):
    return kernel(lambda: value)()


def fork_or_spawn(method):
    with multiprocessing.get_context(method).Pool(2, maxtasksperchild=1) as pool:
        pool.map(compile_one, [1, 2])
    compile_one(3)


def on_workers(**where):
    from noma_agents.utils.workers import workers

    with workers(**where) as pool:
        for value in (1, 2):
            pool.submit(value, compile_with_no_voice, value)
        list(pool.results())
        for _ in range(3_000):  # The line travels apart from the results.
            time.sleep(0 if notice._once.locked() else 0.01)


def compile_with_no_voice(value):
    sys.stderr, notice.PATIENCE_SECONDS = None, 0.0
    compile_one(value)


def on_dask():
    from distributed import LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_port": 0}
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=1, **options) as cluster:
        on_workers(scheduler=cluster.scheduler_address)


if __name__ == "__main__":
    eval(sys.argv[1])
"""


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """This process is as one that has compiled nothing and said nothing."""
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    monkeypatch.setattr(notice, "_once", threading.Lock())
    monkeypatch.setattr(notice, "PATIENCE_SECONDS", 0.0)
    monkeypatch.delenv(notice.SWITCH, raising=False)


def constant(value):
    return kernel(lambda: value)


def test_it_is_said_once(fresh, capsys):
    assert [constant(1)(), constant(2)()] == [1, 2]
    assert capsys.readouterr() == ("", f"{notice.KEPT}\n")


def test_it_is_said_while_a_kernel_is_still_compiling(fresh, monkeypatch):
    monkeypatch.setattr(notice, "PATIENCE_SECONDS", 0.01)
    heard, in_time = threading.Event(), []

    def slow():
        pass

    @numba.extending.overload(slow)
    def typed():
        in_time.append(heard.wait(30))
        return lambda: 1

    with notice.relayed(lambda line: heard.set()):
        kernel(lambda: slow())()
    assert in_time and all(in_time)


def test_short_waits_add_up(fresh, monkeypatch):
    clock, waits, real = iter(range(0, 10**6, 100)), [], threading.Timer
    monkeypatch.setattr(notice, "PATIENCE_SECONDS", 1e6)
    monkeypatch.setattr(notice, "time", SimpleNamespace(monotonic=lambda: next(clock)))
    monkeypatch.setattr(threading, "Timer", lambda wait, *rest: waits.append(wait) or real(wait, *rest))
    watch, compiling = notice._Stopwatch(), SimpleNamespace(data={"dispatcher": constant(1)})
    for _ in range(3):
        watch.on_start(compiling)
        watch.on_end(compiling)
    assert waits == [1e6, 1e6 - 100, 1e6 - 200]


def test_nothing_is_said_of_stored_code_or_of_other_libraries(fresh, monkeypatch, capsys):
    monkeypatch.setenv(notice.SWITCH, "0")
    constant(1)()
    monkeypatch.setenv(notice.SWITCH, "1")
    assert constant(1)() == numba.njit(lambda: 1)()
    assert capsys.readouterr().err == ""
    constant(2)()
    assert capsys.readouterr().err == f"{notice.KEPT}\n"


def test_a_bad_value_gets_a_warning(fresh, monkeypatch, capsys):
    monkeypatch.setenv(notice.SWITCH, "off")
    with pytest.warns(UserWarning, match="neither 0 nor 1"):
        notice.say("a line")
    assert capsys.readouterr().err == "a line\n"


def test_once_is_not_promised_where_nothing_can_be_kept(fresh, capsys):
    kernel(eval("lambda: 1"))()  # Without a file, it has no folder for its machine code.
    assert capsys.readouterr().err == f"{notice.NOT_KEPT}\n"


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(
    ("stream", "verbose", "is_above_the_bars"),
    [(Terminal, True, True), (Terminal, False, False), (io.StringIO, True, False)],
)
def test_progress_bars_neither_swallow_it_nor_mix_with_it(
    stream, verbose, is_above_the_bars, fresh, monkeypatch
):
    out, error = Terminal(), stream()
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stdout", out)
    monkeypatch.setattr(sys, "stderr", error)
    with console.working(console.make_console(verbose), "waiting"):
        notice.say("a line")
    assert ("\x1b[2Ka line\n" in out.getvalue()) == is_above_the_bars
    assert error.getvalue() == ("" if is_above_the_bars else "a line\n")


@pytest.mark.slow
@pytest.mark.parametrize(
    "call", ["fork_or_spawn('fork')", "fork_or_spawn('spawn')", "on_workers(jobs=2)", "on_dask()"]
)
def test_workers_say_it_once_in_all(call, tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)
    environment = os.environ | {notice.SWITCH: "1", "TMPDIR": str(tmp_path), "NUMBA_CACHE_DIR": str(tmp_path)}
    done = subprocess.run(
        [sys.executable, "program.py", call], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0 and done.stderr.count("noma-gym is compiling") == 1, done.stderr
    assert not list(tmp_path.glob("noma-gym-compiling-*"))
