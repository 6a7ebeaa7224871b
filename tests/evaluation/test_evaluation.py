"""evaluate.py and its reports."""

import shutil

import gymnasium
import numpy as np
import pytest
from helpers import SMALL, python, read_csv, rollout
from matplotlib.figure import Figure
from PIL import Image
from scipy import stats

from noma_agents import load_results, make_agent
from noma_agents.cli import evaluate
from noma_agents.evaluation import plots, statistics, tables
from noma_agents.factory import PRETRAINED


def run(arguments):
    evaluate.main(f"{arguments} --out out".split())
    return load_results("out")


@pytest.mark.slow
def test_without_arguments_it_compares_the_baselines(workdir, capsys):
    evaluate.main([])
    (folder,) = (workdir / "runs").iterdir()
    rows = {row.agent: row for row in load_results(folder).rows}
    order = [
        rows[name].columns["score"].mean() for name in ("random", "max-gain", "ftpc", "greedy", "optimal")
    ]
    assert order == sorted(order)
    assert (rows["ftpc"].power_control, rows["greedy"].power_control) == ("ftpc", "mcpc")
    assert rows["optimal"].columns["share_of_optimum"] == pytest.approx(1, abs=1e-7)
    assert f"{order[-1] / 1e6:.2f} ±" in capsys.readouterr().out
    assert len(read_csv(folder / "episodes.csv")) == 100 * len(rows)
    assert Image.open(folder / "comparison.png").width > 500


def test_figures_match_an_episode_played_by_hand(workdir):
    columns = run("--env NomaDeadline-v0 --agents greedy --episodes 3 --seed 10").rows[0].columns
    env = gymnasium.make("NomaDeadline-v0", track_optimum=True)
    infos = [step[4] for step in rollout(env, 12, make_agent("greedy", env))]
    total = {name: sum(info[name] for info in infos) for name in infos[0]}
    rate = total["rate"] / 100
    expected = {
        "score": total["delivered_bits"].sum() / total["offered_bits"].sum(),
        "dropped_share": total["dropped_bits"].sum() / total["offered_bits"].sum(),
        "delay": total["delay_bit_seconds"].sum() / total["delivered_bits"].sum(),
        "sum_rate": rate.sum(),
        "fairness_index": np.log(rate).mean(),
        "jain_index": rate.mean() ** 2 / (rate**2).mean(),
        "share_of_optimum": total["wsr"] / total["optimal_wsr"],
    }
    assert {name: columns[name][2] for name in expected} == pytest.approx(expected)


@pytest.mark.parametrize("speed", ["0", "none"])
def test_the_frame_is_reported_as_a_share_of_its_bound(speed, workdir):
    for row in run(f"--env NomaPF-v0 --set speed={speed} --agents optimal planner --episodes 4").rows:
        assert ((row.columns["share_of_bound"] > 0.85) & (row.columns["share_of_bound"] <= 1)).all()


def test_intervals_are_students_and_paired(workdir):
    greedy, best = (row.columns["score"] for row in run("--agents greedy optimal --episodes 12").rows)
    line = read_csv("out/comparison.csv")[0]
    for name, test in (
        ("score", stats.ttest_1samp(greedy, 0)),
        ("score_less_reference", stats.ttest_rel(greedy, best)),
    ):
        centre, margin = float(line[name]), float(line[f"{name}_ci95"])
        assert (centre - margin, centre + margin) == pytest.approx(test.confidence_interval())


def test_the_interval_of_a_ratio_covers_the_truth_95_times_in_100():
    rng = np.random.default_rng(0)
    below = rng.uniform(1, 3, (2000, 50))
    above = 1.5 * below + rng.normal(0, 0.3, below.shape)
    covered = [abs(each.mean - 1.5) < each.margin for each in map(statistics.ratio, above, below)]
    assert np.mean(covered) == pytest.approx(0.95, abs=0.015)


def test_a_sweep_runs_the_grid(workdir):
    results = run("--agents optimal --episodes 1 --sweep n_users=2,5 --sweep max_multiplexed=1,2,3")
    assert [tuple(row.point.values()) for row in results.rows] == [(k, m) for k in (2, 5) for m in (1, 2, 3)]
    env = gymnasium.make("NomaWSR-v0", n_users=5, max_multiplexed=1)
    expected = np.mean([step[4]["wsr"] for step in rollout(env, 0, make_agent("optimal", env))])
    assert float(read_csv("out/sweep.csv")[3]["score"]) == pytest.approx(expected)
    for name in ("sweep.md", "sweep.tex"):
        assert f"{expected / 1e6:.2f}" in (workdir / "out" / name).read_text()
    assert Image.open("out/sweep.png").width > 500


@pytest.mark.parametrize("name", ["=1+1", "$x^$", "[bold]a[/]", "_a&b|c%"])
def test_names_stay_text(name, workdir, capsys):
    (workdir / name).mkdir(parents=True)
    shutil.copy(PRETRAINED / "WeightedSumRate.npz", workdir / name / "best.npz")
    assert run(f"{SMALL} --agents {name} --episodes 2").rows[0].agent == name
    assert name in capsys.readouterr().out
    for file in ("episodes.csv", "comparison.csv"):
        assert read_csv(f"out/{file}")[0]["agent"] == ("'=1+1" if name == "=1+1" else name)
    label = Figure().text(0, 0, plots.plain(name))
    shown, is_mathematics = label._preprocess_math(label.get_text())
    assert (shown.strip(), is_mathematics) == (name, False)
    latex, markdown = (
        (workdir / "out" / f"comparison.{kind}").read_text().splitlines() for kind in ("tex", "md")
    )
    assert latex[4].count(" & ") == latex[6].replace(r"\&", "").count("&") == 2
    assert markdown[1].count("|") == markdown[2].replace(r"\|", "").count("|")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("*a", "{*}a"),
        ("a---b", "a-{}-{}-b"),
        ("\N{GREEK SMALL LETTER ALPHA}=1", r"$\alpha$=1"),
        ("Λ Salaün", r"$\Lambda$ Sala\"{u}n"),
        ("中!`", r"(U+4E2D)!\textasciigrave{}"),
    ],
)
def test_latex_prints_a_name_as_it_is(text, expected):
    assert tables.latex([["agent"], [text]]).splitlines()[4] == expected + r" \\"


@pytest.mark.parametrize("answer", ["np.zeros((*observation.shape[:-1], 4), int)", "[0, 0, 0, 0]"])
def test_anything_with_predict_is_evaluated(answer, workdir, monkeypatch):
    module = f"mine_{len(answer)}"
    source = "import numpy as np\nclass First:\n"
    source += f" def __init__(self, env): pass\n def predict(self, observation):\n  return {answer}, None"
    (workdir / f"{module}.py").write_text(source)
    monkeypatch.syspath_prepend(workdir)
    assert run(f"{SMALL} --agents {module}:First --episodes 3").rows[0].columns[
        "jain_index"
    ] == pytest.approx(1 / 3)


@pytest.mark.slow
def test_record_writes_a_frame_for_each_slot(workdir):
    run(f"{SMALL} --agents jspa --episodes 1 --record")
    assert Image.open("out/1-jspa.gif").n_frames == 4


def test_a_finished_report_is_never_overwritten(workdir, refused):
    run(f"{SMALL} --episodes 2")
    assert "in use" in refused(evaluate.main, "--out out")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--agents jpsa", "Did you mean 'jspa'"),
        ("--agents backlog", "only the Deadline"),
        ("--agents absent:make", "cannot be imported"),
        ("--episodes 0", "episodes=0"),
        ("--seed 4294967296", "seed=4294967296"),
        ("--sweep n_users=5,0", "n_users=0"),
        ("--sweep n_users=5,5", "twice"),
        ("--sweep users=5", "n_users"),
        ("--set num_envs=4", "Leave it out"),
        ("--paper --set n_users=4", "--set cannot go with --paper"),
        ("--jobs 2 --scheduler somewhere", "Pass one"),
    ],
)
def test_mistakes_are_explained_before_anything_is_made(arguments, message, workdir, refused):
    assert message in refused(evaluate.main, arguments)
    assert not list(workdir.iterdir())


@pytest.mark.slow
def test_an_installed_command_finds_a_task_and_an_agent_in_the_current_folder(workdir):
    (workdir / "my_task.py").write_text(
        "import noma_gym\nnoma_gym.register_task('Mine-v0', noma_gym.tasks.FairFrame)"
    )
    (workdir / "my_agent.py").write_text(
        "import noma_agents\ndef make(env): return noma_agents.make_agent('greedy', env)"
    )
    arguments = f"--env my_task:Mine-v0 {SMALL} --agents my_agent:make greedy --episodes 3 --out out".split()
    python(f"import sys; sys.path.remove(''); from noma_agents.cli.evaluate import main; main({arguments})")
    mine, greedy = load_results("out").rows
    assert (mine.columns["score"] == greedy.columns["score"]).all()


@pytest.mark.parametrize("option", ["--env {}:Mine-v0", "--agents {}:make"])
@pytest.mark.parametrize(
    ("module", "cause"), [("absent", "cannot be imported"), (".mine", "no module's name")]
)
def test_a_module_that_is_not_there_is_a_message(option, module, cause, workdir, refused):
    assert cause in refused(evaluate.main, option.format(module))
