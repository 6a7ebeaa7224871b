"""A folder is locked before it is written, can be used again after a failed start, and gets true advice."""

import errno
import fcntl
import json
from pathlib import Path

import pytest
from helpers import QUICK, SMALL
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from noma_agents import evaluate as evaluation
from noma_agents import load_results
from noma_agents.cli import evaluate, train
from noma_agents.training import folder as files
from noma_agents.utils import storage
from noma_agents.utils.locking import LOCK, locked

pytestmark = pytest.mark.usefixtures("unsaved_figures", "workdir")

TRAINING = f"{SMALL} {QUICK} --timesteps 0 --eval-episodes 0"
EVALUATION = f"{SMALL} --agents greedy --episodes 2"
COMMANDS = [
    pytest.param(train.main, TRAINING, id="train", marks=pytest.mark.slow),
    pytest.param(evaluate.main, EVALUATION, id="evaluate"),
]


def content(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


@pytest.fixture
def full_at(monkeypatch, capsys):
    """Runs a command whose disk fills up at the file `name`, and returns its message."""

    def run(main, arguments, name):
        def replace(partial, path):
            if path.name == name:
                raise OSError(errno.ENOSPC, "No space left on device")
            return real(partial, path)

        real = Path.replace
        with monkeypatch.context() as full, pytest.raises(SystemExit, match="1"):
            full.setattr(Path, "replace", replace)
            main(arguments.split())
        return capsys.readouterr().err

    return run


@pytest.mark.parametrize(("main", "arguments"), COMMANDS)
def test_nothing_is_written_without_the_lock(main, arguments, refused):
    (out := Path("out")).mkdir()
    with locked(out):
        message = refused(main, f"{arguments} --out out")
        assert [path.name for path in out.iterdir()] == [LOCK]
    assert "still running" in message and "--resume" not in message


@pytest.mark.parametrize(("main", "arguments"), COMMANDS)
def test_a_rival_that_ends_just_before_the_lock_keeps_its_files(main, arguments, refused, monkeypatch):
    def after_a_rival(folder):
        (folder / "run.json").write_text("the rival's")
        return locked(folder)

    monkeypatch.setattr(storage, "locked", after_a_rival)
    assert "nothing is ever overwritten" in refused(main, f"{arguments} --out out")
    assert Path("out/run.json").read_text() == "the rival's"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("extra", "name"),
    [("", "run.json"), ("--seeds 4 5", "seeds.json"), ("--sweep total_power=1,2", "points.json")],
)
def test_a_run_that_never_had_its_settings_leaves_a_usable_folder(extra, name, full_at, refused):
    message = full_at(train.main, f"{TRAINING} {extra} --out out", name)
    assert "--out out" in message and "--resume" not in message
    Path(f"out/.{name}.partial").write_text("{")  # as a kill would leave it
    assert "that folder as --out" in refused(train.main, "--resume out")
    train.main(f"{TRAINING} --seed 7 --out out".split())
    assert json.loads(Path("out/run.json").read_text())["config"]["seed"] == 7
    assert [path for path in Path("out").iterdir() if path.is_dir() or path.name.startswith(".")] == []


@pytest.mark.parametrize("name", ["plan.json", "0-0.json", "episodes.csv", "results.json", "comparison.csv"])
def test_the_advice_after_a_full_disk_finishes_the_evaluation(name, full_at):
    option, folder = full_at(evaluate.main, f"{EVALUATION} --out out", name).split()[-2:]
    assert option == ("--out" if name == "plan.json" else "--resume")
    evaluate.main([*EVALUATION.split() * (option == "--out"), option, folder])
    assert load_results("out").episodes == 2 and Path("out/comparison.csv").exists()


def test_an_evaluation_of_objects_is_not_sent_to_resume():
    class Unplugged:
        failure = OSError("lost")

        def predict(self, observation, state=None, episode_start=None, deterministic=True):
            if self.failure and Path("out/plan.json").exists():
                raise self.failure
            return observation[..., :20].astype(int) * 0, None

    with pytest.raises(OSError, match="lost") as stop:
        evaluation({"mine": Unplugged()}, episodes=2, out="out")
    assert stop.value.__notes__ == ["To go on, repeat the call with out='out'"]
    Unplugged.failure = None
    assert evaluation({"mine": Unplugged()}, episodes=2, out="out").episodes == 2


@pytest.mark.parametrize("name", ["notes.txt", "seed-0/run.json", "channels-mine.npy"])
def test_other_files_are_kept_and_get_no_advice_to_resume(name, refused):
    (path := Path("out", name)).parent.mkdir(parents=True)
    path.write_text("mine")
    for main, arguments in (train.main, TRAINING), (evaluate.main, EVALUATION):
        message = refused(main, f"{arguments} --out out")
        assert "is in use" in message and "--resume" not in message
        assert content("out") == {path: b"mine"}


@pytest.mark.slow
def test_only_a_run_that_can_go_on_is_offered_for_resuming(refused):
    train.main(f"{TRAINING} --out out".split())
    assert "--resume" in refused(train.main, f"{TRAINING} --out out")
    assert "--resume" not in refused(evaluate.main, f"{EVALUATION} --out out")
    Path("out/checkpoint.pt").unlink()
    assert "--resume" not in refused(train.main, f"{TRAINING} --out out")


@pytest.mark.parametrize("number", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_file_system_without_locks_gets_a_warning(number, monkeypatch, capsys):
    def flock(file, operation):
        raise OSError(number, "no locks")

    monkeypatch.setattr(fcntl, "flock", flock)
    evaluate.main(f"{EVALUATION} --out out".split())
    assert "The file system of out has no locks" in capsys.readouterr().err
    assert load_results("out").episodes == 2


def test_a_running_tensorboard_sees_each_row_once_even_after_a_cut_write(workdir):
    def shown(board):
        return [(each.step, each.value) for each in board.Reload().Scalars("validation/score")]

    log = [{"timesteps": 8 * at, "seconds": at, "score": at / 2, "share_of_optimum": 0.5} for at in range(4)]
    files.write_log(workdir, log[:1])
    with (workdir / files.EVENTS).open("rb") as kept_open:  # as TensorBoard's data server does
        seen, board = kept_open.read(), EventAccumulator(str(workdir))
        assert shown(board) == [(0, 0)]
        files.write_log(workdir, log[:3])
        (workdir / files.EVENTS).write_bytes((workdir / files.EVENTS).read_bytes()[:-9])
        assert shown(board) == [(0, 0), (8, 0.5)]
        for _ in range(2):
            files.write_log(workdir, log)
        assert seen + kept_open.read() == (workdir / files.EVENTS).read_bytes()
    assert shown(board) == shown(EventAccumulator(str(workdir))) == [(8 * at, at / 2) for at in range(4)]


@pytest.mark.slow
def test_a_worker_s_run_reaches_a_running_tensorboard():
    train.main(f"{TRAINING} --out out".split())
    with Path("out", files.EVENTS).open("rb") as kept_open:
        kept_open.read()
        train.main(["--resume", "out", "--timesteps", "32", "--jobs", "2"])
        assert kept_open.read()
    assert [each.step for each in EventAccumulator("out").Reload().Scalars("validation/score")] == [0, 32]
