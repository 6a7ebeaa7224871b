"""The benchmark's own arithmetic, on a clock of the test's making. No test times anything."""

import numpy as np
import pytest
from helpers import ROOT


@pytest.fixture(autouse=True)
def importable(monkeypatch):
    monkeypatch.syspath_prepend(ROOT)


def test_a_machine_that_slows_down_leaves_the_ratio_alone(monkeypatch):
    from benchmarks import timing

    clock = [1.0]

    def work(seconds, count):
        def run():
            clock[0] += seconds * count * clock[0] ** 0.5

        return timing.Work(run, count)

    monkeypatch.setattr(timing.time, "perf_counter", lambda: clock[0])
    ratios, unit = timing.interleaved({"ours": work(3e-4, 7)}, work(1e-4, 20), rounds=21)
    assert unit > 1.4e-4 and ratios["ours"] == pytest.approx(3, rel=0.01)


def test_peak_memory_counts_what_a_run_holds():
    from benchmarks import footprint, timing

    assert footprint.peak_bytes(lambda: timing.Work(lambda: np.ones(10**6), 1)) == pytest.approx(
        8e6, rel=0.02
    )


def test_a_cold_start_is_measured_in_a_cache_of_its_own(capsys, monkeypatch):
    from benchmarks import cold_start

    program = (
        "import os; marker = os.path.join(os.environ['NUMBA_CACHE_DIR'], 'kept')\n"
        "print(1, 2 if os.path.exists(marker) else 9, 'optimal at M = 1'); open(marker, 'w')"
    )
    monkeypatch.setattr(cold_start, "PROGRAM", program)
    cold_start.main(("one", "two"))
    assert capsys.readouterr().out.count("| optimal at M = 1 | 1.0 | 9.0 | 2.0 |") == 2


@pytest.mark.slow
def test_the_command_prints_every_table(capsys, monkeypatch):
    from benchmarks import timing
    from benchmarks.__main__ import DECISIONS, GROWTH, main

    monkeypatch.setattr(timing, "SAMPLE_SECONDS", 1e-6)
    monkeypatch.setattr("benchmarks.__main__.PAIRED_USERS", (20,))
    monkeypatch.setattr("benchmarks.__main__.LARGER", 4)
    for label, (name, values, others) in GROWTH.items():
        monkeypatch.setitem(GROWTH, label, (name, values[:1] * 2, others))
    for label in DECISIONS:
        monkeypatch.setitem(DECISIONS, label, {"batch": 2})
    main(rounds=1, steps=100, start_up=False)
    printed = capsys.readouterr().out
    assert printed.count("\n| --- ") == 5 and "nan" not in printed
