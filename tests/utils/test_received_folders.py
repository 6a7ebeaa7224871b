"""Opening someone else's run or report imports nothing that came with it."""

import json
import shutil
import sys
from pathlib import Path

import gymnasium
import numpy as np
import pytest

from noma_agents import evaluate, load_results, make_agent, plot_learning, train
from noma_gym import InputError

pytestmark = pytest.mark.usefixtures("unsaved_figures")

SMALL = {"n_users": 3, "n_subcarriers": 2, "episode_slots": 2}
QUICK = {"n_envs": 8, "n_steps": 2, "batch_size": 16, "validation_episodes": 2, "width": 8}
GUEST = """
from pathlib import Path
from noma_agents.nn import MeanEncoder
from noma_agents.baselines import Greedy
from noma_gym.power import Mcpc
from torch.optim import Adam
Path("imported").touch()
"""
PLACES = {  # where a run's settings can name a module
    "encoder": lambda config, module: config["recipe"].update(encoder=f"{module}:MeanEncoder"),
    "env": lambda config, module: config.update(env=f"{module}:NomaWSR-v0"),
    "rule": lambda config, module: config["keywords"].update(power_control=f"{module}:Mcpc"),
    "closing rule": lambda config, module: config["eval_keywords"].update(power_control=f"{module}:Mcpc"),
    "policy": lambda config, module: config.update(policy=f"{module}:Policy"),
    "varied rule": lambda config, module: config.update(
        vary={"power_control": {"among": [f"{module}:Mcpc"]}}
    ),
    "optimiser": lambda config, module: config.update(
        arguments={"policy_kwargs": {"optimizer_class": {"class": f"{module}:Adam"}}}
    ),
}


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    out = tmp_path_factory.mktemp("sound") / "run"
    options = {"policy": "equivariant", "hyper": QUICK, "timesteps": 0, "eval_episodes": 0, "verbose": False}
    return train(keywords=SMALL, out=out, **options)


@pytest.fixture(autouse=True)
def own_imports(workdir, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield
    for name in [name for name in sys.modules if name.partition(".")[0] in ("inbox", "guest")]:
        del sys.modules[name]


def received(sound, place, module, file="inbox/a/guest.py", folder="inbox/a"):
    run = Path(shutil.copytree(sound, folder))
    Path(file).write_text(GUEST)
    settings = json.loads((run / "run.json").read_text())
    PLACES[place](settings["config"], module)
    (run / "run.json").write_text(json.dumps(settings))
    arrays = dict(np.load(run / "best.npz"))
    description = json.loads(arrays["description.json"].tobytes()) | {"config": settings["config"]}
    arrays["description.json"] = np.frombuffer(json.dumps(description).encode(), np.uint8)
    np.savez(run / "best.npz", **arrays)
    return run


def env():
    return gymnasium.make("NomaWSR-v0", **SMALL)


@pytest.mark.parametrize("place", PLACES)
def test_no_way_of_opening_a_run_imports_its_module(sound, place):
    run = received(sound, place, "inbox.a.guest")
    for call in (
        lambda: make_agent(run, env()),
        lambda: make_agent(run / "best.npz", env()),
        lambda: evaluate([run], episodes=1),
        lambda: plot_learning([run]),
        lambda: train(resume=run, verbose=False),
    ):
        with pytest.raises(InputError, match=r"module inbox\.a\.guest .* unpickle=True"):
            call()
    assert not Path("imported").exists()


@pytest.mark.parametrize(
    ("module", "file"), [("inbox.guest", "inbox/guest.py"), ("inbox.absent", "inbox/__init__.py")]
)
def test_nor_one_of_a_package_around_it(sound, module, file):
    with pytest.raises(InputError, match="unpickle=True"):
        make_agent(received(sound, "encoder", module, file), env())
    assert not Path("imported").exists()


def test_nor_from_inside_a_folder_of_seeds(sound, monkeypatch):
    received(sound, "encoder", "guest", "inbox/guest.py", "inbox/seed-0")
    Path("inbox/seeds.json").write_text('{"format_version": 1, "seeds": [0]}')
    monkeypatch.chdir("inbox")
    with pytest.raises(InputError, match="unpickle=True"):
        evaluate(["."], episodes=1)
    assert not Path("imported").exists()


def test_nor_through_a_link(sound):
    run = received(sound, "encoder", "guest.guest")
    Path("guest").symlink_to(run)
    with pytest.raises(InputError, match="unpickle=True"):
        make_agent(run, env())


def test_unpickle_allows_it(sound):
    make_agent(received(sound, "encoder", "inbox.a.guest"), env(), unpickle=True)
    assert Path("imported").exists()


def test_a_module_beside_the_folder_loads(sound):
    make_agent(received(sound, "encoder", "guest", "guest.py"), env())
    assert Path("imported").exists()


def report_with(change):
    evaluate(["greedy"], keywords=SMALL, episodes=2, sweep={"total_power": [1, 2]}, out="inbox/report")
    Path("inbox/report/guest.py").write_text(GUEST)
    plan = json.loads(Path("inbox/report/plan.json").read_text())
    change(plan["study"])
    Path("inbox/report/plan.json").write_text(json.dumps(plan))
    shutil.rmtree("inbox/report/cells")


@pytest.mark.parametrize(
    "change",
    [
        lambda study: study["agents"].update(greedy="inbox.report.guest:Greedy"),
        lambda study: study["scenario"].update(env="inbox.report.guest:NomaWSR-v0"),
        lambda study: study.update(sweep={"power_control": ["mcpc", "inbox.report.guest:Mcpc"]}),
    ],
)
def test_a_resumed_report_imports_its_module_only_with_unpickle(change):
    report_with(change)
    with pytest.raises(InputError, match="unpickle=True"):
        evaluate(resume="inbox/report")
    assert not Path("imported").exists()
    assert len(evaluate(resume="inbox/report", unpickle=True).rows) == 2


@pytest.mark.parametrize("name", ["builtins:print", "pathlib:Path.touch", "numpy:isclose"])
def test_a_plan_cannot_call_what_is_no_factory(name, capsys):
    report_with(lambda study: study["agents"].update(greedy=name))
    with pytest.raises(InputError, match="no Agent and no factory"):
        evaluate(resume="inbox/report")
    assert capsys.readouterr().out == ""


def test_reading_and_redrawing_a_report_import_nothing():
    report_with(lambda study: None)
    path = Path("inbox/report/results.json")
    path.write_text(path.read_text().replace('"NomaWSR-v0"', '"inbox.report.guest:NomaWSR-v0"'))
    assert "greedy" in str(load_results("inbox/report").at(total_power=1))
    evaluate(redraw="inbox/report", out="again")
    assert not Path("imported").exists()
