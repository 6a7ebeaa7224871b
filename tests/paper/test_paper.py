"""evaluate.py --paper."""

import gymnasium
import numpy as np
import pytest
from helpers import read_csv, rollout
from scipy import stats

from noma_agents import make_agent
from noma_agents.cli import evaluate
from noma_agents.paper import experiments, plan, readings
from noma_agents.utils.workers import Workers
from noma_gym.solvers import lddp, optimal

pytestmark = pytest.mark.slow

CELL = readings.CELLS[readings.DEFAULT]


def test_the_quick_version_draws_everything(workdir, capsys):
    evaluate.main(["--paper", "--episodes", "2", "--out", "out"])
    for stem in ("weighted_sum_rate", "cost", "fairness", "sum_rate", "gaps"):
        assert (workdir / "out" / f"{stem}.png").read_bytes().startswith(b"\x89PNG")
        assert (workdir / "out" / f"{stem}.pdf").read_bytes().startswith(b"%PDF")
    lines = read_csv("out/weighted_sum_rate.csv")
    line = next(r for r in lines if (r["line"], r["max_multiplexed"], r["x"]) == ("LDDP", "2", "10"))
    problems = CELL.make("NomaWSR-v0", 0, 2, episode_slots=1).problems
    assert float(line["value"]) == pytest.approx(np.mean([lddp(each).wsr for each in problems]) / 1e6)
    assert "1,600" in capsys.readouterr().out
    assert "nan" not in (workdir / "out" / "claims.md").read_text()


def test_an_infeasible_answer_stops_the_run(monkeypatch):
    monkeypatch.setitem(
        experiments.SOLVERS, "JSPA", lambda problem: problem.allocation(1.01 * optimal(problem).power)
    )
    with pytest.raises(RuntimeError, match="JSPA breaks a limit"):
        experiments.solve_slots(CELL, 5, 2, ["JSPA"], 0, 1)


@pytest.mark.parametrize(
    ("scheme", "name", "power"), [("JSPA", "jspa", "mcpc"), ("weighted rate", "ftpc", "ftpc")]
)
def test_frames_are_those_of_the_agents(scheme, name, power):
    env = gymnasium.make("NomaPF-v0", power_control=power)
    expected = np.mean([step[4]["rate"].sum() for step in rollout(env, 4, make_agent(name, env))])
    assert experiments.run_frames(CELL, 10, 2, scheme, None, 3, 2)["sum_rate"][1] == pytest.approx(expected)


def test_batches_are_joined_in_order(monkeypatch):
    job = 5, experiments.run_frames, CELL, 5, 1, "JSPA", None
    monkeypatch.setattr(plan, "_jobs", lambda episodes: {("JSPA", "some", 5, 1): job})
    monkeypatch.setattr(plan, "BATCH", 2)
    joined = plan.simulate(Workers(None), 3, 5, lambda *_: None).frames["some", 5, 1, "JSPA"]
    assert (joined["sum_rate"] == experiments.run_frames(*job[2:], 3, 5)["sum_rate"]).all()


def test_the_other_cells_are_what_they_are_called():
    spread = (
        readings.CELLS["users uniform in distance"].make("NomaWSR-v0", 0, 300).simulation.channel.distance
    )
    assert stats.kstest(spread.ravel(), stats.uniform(35, 215).cdf).pvalue > 0.001
    flat = {"delay_spread": 0, "path_loss_slope_db": 0}
    problems = readings.CELLS["shadowing per subcarrier"].make("NomaWSR-v0", 0, 300, **flat).problems
    decibels = 10 * np.log10([problem.gain for problem in problems])
    assert decibels.var(2, ddof=1).mean() == pytest.approx(8**2, rel=0.05)
    assert decibels.mean(2).var() == pytest.approx(
        5.57**2 + 8**2 / 10, rel=0.1
    )  # Rayleigh's spread is 5.57 dB
