"""Results, their rows and their figures show themselves, in a notebook and in `print`."""

import io
import json
import pickle
import re
from xml.etree import ElementTree

import numpy as np
import pytest
from helpers import DATA
from matplotlib.figure import Figure
from PIL import Image

from noma_agents import Results, evaluate, load_results, train
from noma_agents.evaluation.lines import Gap, Row
from noma_agents.evaluation.scores.suite import Suite
from noma_agents.scenario.scenario import Scenario
from noma_agents.utils.text_table import ShownTable, ShownTables
from noma_gym import InputError
from noma_gym.tasks import Metric

MARKUP = "<img src=x> & [bold]$1$"
FEW, MANY = {"n_users": 2}, {"n_users": 8}


def made_up(**more):
    """The agent is 1 Mbit/s behind best-rule with few users, and cannot play with many."""
    scores = np.tile([2e6, 4e6], 500)
    rows = [
        Row(FEW, MARKUP, "mcpc", {"score": scores}),
        Row(FEW, "best-rule", "mcpc", {"score": scores + 1e6}, baseline="best-rule"),
        Row(MANY, "best-rule", "mcpc", {"score": scores + 2e6}, baseline="best-rule"),
    ]
    metrics = (Metric("score", "rate (Mbit/s)", 1e-6, 2),)
    return Results(Scenario("NomaWSR-v0"), 0, metrics, rows, [Gap(MANY, MARKUP, "<too many>")], **more)


def parsed(shown):
    """The tables and the paragraphs of its HTML, as a reader sees them."""
    page = ElementTree.fromstring(f"<div>{shown._repr_html_()}</div>")
    assert page.find(".//img") is None and not any(text.count("$") > 1 for text in page.itertext())
    tables = [
        [["".join(cell.itertext()) for cell in row] for row in table.iter("tr")]
        for table in page.iter("table")
    ]
    return tables, ["".join(each.itertext()) for each in page.iter("p")]


def test_a_sweep_shows_its_table_and_its_gaps_with_labels_as_plain_text(monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")  # as a Jupyter kernel does
    results = made_up()
    (table,), (caption, gap) = parsed(results)
    assert len(table) == 4 and table[1] == ["2", MARKUP, "mcpc", "3.00 ± 0.06", "-1.000 ± 0.000"]
    assert "1,000 episodes" in caption and gap == f"{MARKUP} could not run at n_users=8: <too many>"
    text = repr(results)
    assert text == str(results) and len(text) < 1_000 and "\x1b" not in text
    assert table[1] in [re.split(r"\s{2,}", line.strip()) for line in text.splitlines()]
    assert caption in text and gap in text


def test_a_suite_ends_in_its_standings():
    results = made_up(suite=Suite(1, {"few": FEW, "many": MANY}, [FEW, MANY]))
    (table, standings), _ = parsed(results)
    assert [row[0] for row in table] == ["scenario", "few", "few", "many"]
    assert standings[1][1:] == ["-1.000 ± 0.000", "-1.000 ± 0.000", "few"]
    assert repr(results).endswith("few") and "worst" in repr(results)


@pytest.mark.parametrize("kind", ["rows", "lines"])
def test_a_row_shows_its_means_and_a_list_of_rows_one_line_for_each(kind):
    rows = getattr(made_up(), kind)
    (table,), (heading,) = parsed(rows[0])
    assert heading == f"{MARKUP} at n_users=2, 1,000 episodes" and table[1:] == [["score", "3e+06 ± 6.2e+04"]]
    assert heading in str(rows[0]) and re.search(r"\n score +3e\+06 ± 6.2e\+04", str(rows[0]))
    assert repr(rows).count("episodes: score") == 3 and len(repr(rows)) < 300


def test_a_report_in_the_first_format_shows_its_table():
    results = load_results(DATA / "format-1" / "report")
    (table,), _ = parsed(results)
    assert len(table) == 1 + len(results.lines) and all(row[-1] in repr(results) for row in table[1:])


@pytest.mark.slow
def test_an_array_of_channels_is_not_spelled_out():
    keywords = {"channels": np.full((50, 4, 3), 1e-10), "channel_unit": "linear", "n_users": 4}
    results = evaluate(["greedy"], keywords=keywords | {"episode_slots": 2}, episodes=2)
    assert "greedy" in repr(results) and "e-10" not in repr(results) + results._repr_html_()


def test_tables_of_claims_show_themselves_and_stay_lists():
    plain = [[["claim", "here"], [MARKUP, "+7%"]], [["reading"], ["default"]]]
    claims = ShownTables(map(ShownTable, plain))
    assert claims == plain == json.loads(json.dumps(claims)) == parsed(claims)[0]
    assert parsed(claims[0])[0] == plain[:1] and repr(claims) == f"{claims[0]}\n\n{claims[1]}"
    assert re.search(rf" {re.escape(MARKUP)} {{3,4}}\+7%", repr(claims))  # The oldest Rich pads with four.


def test_a_figure_gives_its_picture_and_can_still_be_pickled_and_saved():
    figure = made_up().plot()
    data, size = figure._repr_png_()
    picture = Image.open(io.BytesIO(data))
    assert picture.width == 2 * size["width"] and np.asarray(picture.convert("L")).min() == 0
    copy, saved = pickle.loads(pickle.dumps(figure)), io.BytesIO()
    copy.savefig(saved, format="pdf")
    assert isinstance(copy, Figure) and saved.getvalue().startswith(b"%PDF")
    assert Image.open(io.BytesIO(copy._repr_png_()[0])).size == picture.size


def test_one_episode_promises_no_intervals():
    assert repr(evaluate(["greedy"], episodes=1, seed=4)).startswith("NomaWSR-v0: 1 episode (seed 4)\n")


@pytest.mark.slow
def test_a_run_without_a_comparison_says_how_to_get_one(tmp_path):
    hyper = {"n_envs": 4, "validation_episodes": 2}
    run = train(timesteps=0, hyper=hyper, eval_episodes=0, out=tmp_path / "run", verbose=False)
    with pytest.raises(InputError, match="without a closing comparison, as after eval_episodes=0"):
        load_results(run)


def test_chosen_metrics_are_the_columns_that_are_printed():
    text = repr(evaluate(["greedy"], episodes=2, metrics=["jain_index"]))
    assert "Jain" in text and "weighted" not in text


def test_a_latency_that_was_not_measured_says_how_to_measure_it():
    with pytest.raises(InputError, match="was not measured"):
        evaluate(["greedy"], episodes=2).plot("decision_latency")
