"""Every column has a name of its own, and no entry is a formula."""

import csv
import dataclasses
from pathlib import Path

import gymnasium
import numpy as np
import pytest

from noma_agents import evaluate, load_results
from noma_agents.evaluation.results import save_results
from noma_agents.evaluation.scores.column_names import column_names
from noma_agents.evaluation.tables import write_tables
from noma_agents.evaluation.tables.contents import results_table
from noma_agents.utils.storage import csv_text, write_csv
from noma_gym import register_task
from noma_gym.settings import Settings, whole
from noma_gym.tasks import Metric, WeightedSumRate

TINY = {"n_users": 3, "n_subcarriers": 2, "episode_slots": 2}
OWN = {"seed": 0.5, "agent": 1.5, "power_control": 2.5, "load": 3.5, "score_ci95": 4.5, "=x": 5.5}
FORMULAS = [" =2+2", "\n=2", " \t@a", "\xa0+2", "\u3000-2", "\u200b=2", "\ufeff=2", "\0=2", "\uff1d2", "'=2"]


def table(path):
    with Path(path).open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file))


def written(results):
    save_results(Path(), results)
    write_tables(Path(), "sweep", results)
    return load_results(".")


@pytest.fixture(scope="module")
def clashing():
    @dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
    class Named(Settings):
        seed: int = whole(7, 0, 9)
        load: int = whole(7, 0, 9)

    class Clashing(WeightedSumRate):
        settings_type = Named
        metrics = (*WeightedSumRate.metrics, *(Metric(name, f"own {name}") for name in (*OWN, "sum_rate")))

        def summarise(self, totals):
            own = {name: np.full(len(totals["reward"]), value) for name, value in OWN.items()}
            return super().summarise(totals) | own

    register_task("Clashing-v0", Clashing, **TINY)
    sweep = {"seed": [8, 9], "load": [6], "power_control": ["mcpc"]}
    yield evaluate({"a": ["greedy", "greedy"]}, "Clashing-v0", sweep=sweep, episodes=2)
    del gymnasium.registry["Clashing-v0"]


def test_no_file_frame_or_table_has_two_columns_of_one_name(clashing, workdir):
    loaded = written(clashing)
    expected = {"swept_seed": "8", "swept_load": "6", "swept_power_control": "mcpc", "power_control": "mcpc"}
    expected |= {"metric_agent": "1.5", "metric_power_control": "2.5", "load": "3.5"}
    frame = loaded.to_frame()
    tables = [table(f"{name}.csv") for name in ("episodes", "sweep", "sweep_over_seeds")]
    for header, first, *_ in (*tables, [list(frame), list(map(str, frame.iloc[0]))]):
        assert len(set(header)) == len(header) and expected.items() <= set(zip(header, first, strict=True))
    assert list(frame["seed"]) == [0, 1] * 4 and set(frame["metric_seed"]) == {0.5}
    assert {name: loaded.rows[-1].columns[name][0] for name in OWN} == OWN
    header = results_table(loaded, loaded.metrics[:1])[0]
    assert len(set(header)) == len(header)


def test_a_report_that_repeats_names_in_its_header_opens_right(clashing, workdir):
    expected = written(clashing).to_frame()
    header, *lines = table("episodes.csv")
    plain = [csv_text(name).removeprefix("swept_").removeprefix("metric_") for name in header]
    assert plain.count("seed") == 3
    write_csv(Path("episodes.csv"), plain, lines)
    assert load_results(".").to_frame().equals(expected)


def test_a_prefix_takes_no_name_that_is_in_use():
    swept, metrics = column_names(["seed"], ["seed", "swept_seed"], ["seed", "metric_seed"])
    assert swept == {"seed": "swept_swept_seed", "swept_seed": "swept_seed"}
    assert metrics == {"seed": "metric_metric_seed", "metric_seed": "metric_seed"}


def test_only_text_that_could_be_a_formula_is_guarded(workdir):
    harmless = [-1, -0.5, np.float32(-2), "a=2", " a", ""]
    write_csv(Path("a.csv"), FORMULAS, [[Path("=a"), None, *harmless]])
    assert table("a.csv") == [[f"'{each}" for each in FORMULAS], ["'=a", "", *map(str, harmless)]]


def test_any_label_comes_back_from_a_report(workdir):
    labels = [*FORMULAS, " 'a", "run\udcff"]
    results = evaluate(dict.fromkeys(labels, "greedy"), keywords=TINY, episodes=2)
    save_results(Path(), results)
    assert [row.agent for row in load_results(".").rows] == labels
    assert [line[1] for line in table("episodes.csv")[1::2]][:-2] == [f"'{each}" for each in FORMULAS]
