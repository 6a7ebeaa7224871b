"""Real processes that are stopped, killed, or run out of disk."""

import os
import resource
import signal

import pytest
import torch
from helpers import QUICK, SMALL, launch, wait_until

from noma_agents import load_results
from noma_agents.cli import evaluate, train
from noma_agents.training.folder import read_checkpoint
from noma_agents.utils.locking import locked

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("unsaved_figures")]

TRAINING = f"{SMALL} {QUICK} --timesteps 1920 --eval-episodes 0"
SWEEP = "--agents greedy lddp --episodes 8 --sweep n_users=3,4,5,6,7,8"


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    out = tmp_path_factory.mktemp("runs") / "unbroken"
    train.main(f"{TRAINING} --out {out}".split())
    return read_checkpoint(out)


def under_way(out):
    process = launch("train.py", f"{TRAINING} --out {out}")
    log = out / "progress.csv"
    wait_until(lambda: log.exists() and log.read_text().count("\n") > 3, process)
    return process


def assert_resumes_to(unbroken, out):
    assert 0 < read_checkpoint(out)["learner"]["counters"]["num_timesteps"] < 1920
    train.main(f"{TRAINING} --out {out} --resume {out}".split())
    resumed = read_checkpoint(out)
    for part in ("policy", "policy.optimizer"):
        ours, theirs = (each["learner"]["parameters"][part] for each in (resumed, unbroken))
        torch.testing.assert_close(ours.get("state", ours), theirs.get("state", theirs), rtol=0, atol=0)
    assert [row["score"] for row in resumed["log"]] == [row["score"] for row in unbroken["log"]]
    assert not list(out.glob(".*"))


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_training_survives_a_signal(number, tmp_path, unbroken):
    process = under_way(out := tmp_path / "run")
    process.send_signal(number)
    message = process.communicate()[1]
    if number != signal.SIGKILL:
        assert process.returncode == 128 + number
        assert message == f"Stopped. What was saved is whole; go on with --resume {out}\n"
    assert_resumes_to(unbroken, out)


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux")
def test_training_survives_a_full_disk(tmp_path, unbroken):
    process = under_way(out := tmp_path / "run")
    resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (2000, 2000))  # writes now fail part-way
    message = process.communicate()[1]
    assert process.returncode == 1
    assert "Free some space" in message
    assert "Traceback" not in message
    assert_resumes_to(unbroken, out)


@pytest.mark.parametrize(("number", "jobs"), [(signal.SIGINT, 2), (signal.SIGKILL, 1)])
def test_a_sweep_resumes_without_repeating_cells(number, jobs, tmp_path):
    out = tmp_path / "sweep"
    process = launch("evaluate.py", f"{SWEEP} --jobs {jobs} --out {out}", start_new_session=True)
    wait_until(lambda: len(list(out.glob("cells/[0-9]*"))) >= 2, process)
    os.killpg(process.pid, number)  # as Ctrl-C does
    assert "Traceback" not in process.communicate()[1]
    saved = {path: path.stat().st_mtime_ns for path in out.glob("cells/[0-9]*")}
    assert len(saved) < 12
    evaluate.main(["--resume", str(out)])
    assert saved == {path: path.stat().st_mtime_ns for path in saved}
    assert len(load_results(out).rows) == 12


def test_a_live_run_cannot_be_resumed_but_a_killed_one_can(tmp_path, refused):
    out = tmp_path / "runs"
    process = launch("train.py", f"{SMALL} {QUICK} --timesteps 1000000 --seeds 0 1 --out {out}")
    try:
        wait_until((out / "seed-0" / "progress.csv").exists, process)
        settings = (out / "seed-1" / "run.json").read_bytes()
        for folder in (out, out / "seed-1"):
            assert "still running" in refused(train.main, f"--resume {folder} --timesteps 32")
        assert (out / "seed-1" / "run.json").read_bytes() == settings
    finally:
        process.kill()
        process.communicate()
    train.main(f"--resume {out / 'seed-1'} --timesteps 32 --eval-episodes 0".split())
    assert read_checkpoint(out / "seed-1")["learner"]["counters"]["num_timesteps"] == 32


def test_a_live_sweep_cannot_be_resumed(workdir, refused):
    evaluate.main(f"{SMALL} --agents greedy --episodes 2 --sweep total_power=1,2 --out out".split())
    with locked(workdir / "out"):
        assert "still running" in refused(evaluate.main, "--resume out")


@pytest.mark.parametrize("edited", ["factory", "helper", "task"])
def test_a_sweep_is_not_resumed_with_edited_code(edited, workdir, refused):
    sources = {
        "factory": "def make(env):\n from helper_{0} import agent\n return agent(env)",
        "helper": "import noma_agents\ndef agent(env): return noma_agents.make_agent('greedy', env)",
        "task": "import noma_gym\nnoma_gym.register_task('{0}-v0', 'noma_gym.tasks:WeightedSumRate')",
    }
    for name, source in sources.items():
        (workdir / f"{name}_{edited}.py").write_text(source.format(edited))
    named = f"--env task_{edited}:{edited}-v0 --agents factory_{edited}:make"
    evaluate.main(f"{named} {SMALL} --episodes 2 --sweep total_power=1,2 --out out".split())
    (workdir / "out" / "cells" / "1-0.json").unlink()
    path = workdir / f"{edited}_{edited}.py"
    path.write_text((original := path.read_text()) + "\nCHANGED = True")
    assert f"code of {edited}_{edited} has changed" in refused(evaluate.main, "--resume out")
    path.write_text(original)
    evaluate.main(["--resume", "out"])
    assert len(load_results("out").rows) == 2


def test_a_resumed_run_remembers_how_many_episodes_to_evaluate(workdir):
    train.main(f"{SMALL} {QUICK} --timesteps 32 --eval-episodes 3 --out run".split())
    train.main(["--resume", "run", "--timesteps", "64"])
    assert load_results("run/evaluation").episodes == 3
