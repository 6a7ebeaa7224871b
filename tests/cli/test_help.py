"""The help of the commands, the spellings of their flags, and output whose reader leaves early."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import ROOT, SMALL

from noma_agents.cli import evaluate, train
from noma_agents.cli.options import read_options, ungrouped

SHARED = "env set seed sweep point jobs scheduler out resume"
RELEASED = {
    train: f"{SHARED} algo policy timesteps hyper seeds vary device eval-set eval-episodes",
    evaluate: f"{SHARED} agents episodes suite record unpickle paper redraw curves metrics x-axis line-style "
    "difference reference each-seed at",
}


@pytest.mark.parametrize("command", RELEASED, ids=["train", "evaluate"])
def test_the_help_has_every_flag_in_a_group_with_at_most_one_default(command, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "300")  # so that each flag has one line
    with pytest.raises(SystemExit, match="0"):
        command.main(["--help"])
    text = capsys.readouterr().out
    flags = dict(re.findall(r"^[ │]+--([\w-]+) (.*?)[ │]*$", text, re.M))
    assert (
        set(flags) >= set(RELEASED[command].split())
        and len(re.findall(r"(?m)^\W+\w+ options\W*$", text)) >= 5
    )
    assert [name for name, words in flags.items() if words.count("default") > 1] == []
    assert flags["seed"].endswith("(default: 0)") and flags["jobs"].endswith("(default: 1)")
    assert not re.search(r"None|False|STR|Without it|repeatable", text)
    examples = re.findall(r"^ +noma-\w+ (.*)", text, re.M)
    assert examples and all(read_options(command.Options, each.split()) for each in examples)


@pytest.mark.parametrize(
    ("command", "words", "name", "value"),
    [
        (train, "--eval_episodes=1e3", "eval_episodes", 1_000),
        (train, "--seed None", "seed", None),
        (train, "--seeds 0 1 --seeds 2", "seeds", ((0, 1), (2,))),
        (evaluate, "--each_seed", "each_seed", True),
        (evaluate, "--out None", "out", None),
        (evaluate, "--redraw a", "redraw", Path("a")),
    ],
)
def test_a_released_spelling_keeps_its_meaning(command, words, name, value):
    assert ungrouped(read_options(command.Options, words.split())) == ungrouped(command.Options()) | {
        name: value
    }


@pytest.mark.parametrize("word", ["many", "1.5", "inf"])
def test_a_wrong_count_is_named_in_plain_words(word, refused):
    message = refused(evaluate.main, f"--episodes {word}")
    assert f"{word} is no whole number" in message and "None" not in message


def unread(script, arguments, unbuffered="", errors_too=False):
    """Run a command into a pipe whose reader has already left."""
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "wb") as pipe:
        return subprocess.run(
            [sys.executable, ROOT / script, *arguments.split()],
            stdout=pipe,
            stderr=pipe if errors_too else subprocess.PIPE,
            env=os.environ | {"PYTHONUNBUFFERED": unbuffered},
            timeout=240,
        )


@pytest.mark.slow
@pytest.mark.parametrize(("script", "unbuffered"), [("train.py", ""), ("evaluate.py", "1")])
def test_help_that_nobody_reads_ends_quietly(script, unbuffered):
    done = unread(script, "--help", unbuffered)
    assert (done.returncode, done.stderr) == (0, b"")


@pytest.mark.slow
def test_a_mistake_that_nobody_reads_keeps_its_status():
    assert unread("evaluate.py", "--episodes many", errors_too=True).returncode == 2


@pytest.mark.slow
def test_an_evaluation_that_nobody_reads_still_writes_its_report(tmp_path):
    done = unread("evaluate.py", f"{SMALL} --agents greedy --episodes 2 --out {tmp_path}")
    assert (done.returncode, done.stderr) == (0, b"") and (tmp_path / "cdf.png").exists()


@pytest.mark.parametrize(("command", "flag"), [(train, "--seeds"), (train, "--set"), (evaluate, "--agents")])
def test_a_flag_without_values_gets_a_warning(command, flag):
    with pytest.warns(UserWarning, match=f"{flag} has no values"):
        ungrouped(read_options(command.Options, [flag]))
