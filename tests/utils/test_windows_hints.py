"""A flag's value can be pasted into a shell of Windows."""

import platform

import pytest

from noma_agents.utils.spelling import argument, spelling


@pytest.mark.parametrize(
    ("folder", "shown"),
    [
        ("runs/a-1", "runs/a-1"),
        (r"C:\my runs\a", r'"C:\my runs\a"'),
        ("R&D(1)", '"R&D(1)"'),
        ("Ann's", '"Ann\'s"'),
        ("D:\\", r'"D:\\"'),
        ('a"b', r'"a\"b"'),
    ],
)
def test_a_value_gets_double_quotes(monkeypatch, folder, shown):
    monkeypatch.setattr(platform, "system", lambda: "Windows")
    with spelling(as_flags=True):
        assert argument("resume", folder) == f"--resume {shown}"
