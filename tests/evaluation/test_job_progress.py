"""Progress where no bar can be redrawn, as in a notebook."""

import math

import pytest

from noma_agents.api import job_progress
from noma_agents.api.console import make_console


@pytest.mark.parametrize(
    ("seconds", "lines"), [(0, ["playing: 1 of 3", "playing: 2 of 3"]), (math.inf, [])], ids=["long", "short"]
)
def test_only_a_long_wait_gets_lines_and_the_cursor_never_moves(seconds, lines, capsys, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")  # as a Jupyter kernel does
    monkeypatch.setattr(job_progress, "LINE_SECONDS", seconds)
    with job_progress.job_progress(make_console(True), "playing") as report:
        for done in range(4):
            report(done, 3)
    *before, bar = capsys.readouterr().out.splitlines()
    assert before == lines and bar.endswith("3 of 3") and "\x1b" not in bar
