"""The baselines for planned rates, their reports, and the plain network's margins."""

import pickle

import gymnasium
import numpy as np
import pytest
import torch
from helpers import rollout

from noma_agents import evaluate, make_agent, train, with_prediction
from noma_agents.baselines.general.forecast import Forecast
from noma_agents.baselines.general.prediction import prediction_for
from noma_agents.baselines.planned_rates import best_margin
from noma_agents.nn import Network, Sizes, Tables, demonstrations
from noma_gym import InputError

GOODPUT = "NomaGoodput-v0"
SMALL = {"n_users": 4, "n_subcarriers": 3, "episode_slots": 10, "csi_history": 3}


def test_the_baselines_rank_as_they_should_and_reports_show_their_failures():
    agents = ["optimal", "olla", "fixed-margin", "predictor", "best-rule", "oma"]
    results = evaluate(agents, GOODPUT, keywords={"episode_slots": 40}, episodes=6)
    share, bler = (
        {row.agent: row.columns[name].mean() for row in results.rows} for name in ("share_of_optimum", "bler")
    )
    assert (
        share["optimal"] < 0.45 < 0.55 < share["olla"]
        and share["fixed-margin"] < 0.7 < share["predictor"] < 1
    )
    assert share["best-rule"] == share["predictor"] > share["oma"]
    assert (
        bler["optimal"] > 0.5 and bler["olla"] == pytest.approx(0.11, abs=0.03) and "bler" in results.headline
    )


@pytest.mark.parametrize("given", [{}, {"margin_db": 2}])
def test_olla_brings_its_own_link_and_starts_at_the_best_margin_or_the_given_one(given):
    results = evaluate(["olla"], GOODPUT, keywords=SMALL | given, episodes=1)
    margin = given.get("margin_db", best_margin(gymnasium.make(GOODPUT, **SMALL).unwrapped.task))
    env = gymnasium.make(GOODPUT, **SMALL, link_adaptation="olla", margin_db=margin)
    looped = np.mean([step[4]["wsr"] for step in rollout(env, 0, make_agent("olla", env))])
    assert margin > 0 and results.rows[0].columns["score"][0] == pytest.approx(looped)
    assert f"olla runs with link_adaptation=olla and margin_db={margin}." in results.notes[0]


def test_a_baseline_without_its_link_says_so():
    env = gymnasium.make(GOODPUT, **SMALL)
    with pytest.warns(UserWarning, match="no margin adapts"):
        make_agent("olla", env).predict(env.reset(seed=0)[0])
    for name in "olla", "fixed-margin", "predictor":
        with pytest.raises(InputError, match="Pass link_adaptation="):
            evaluate([name], episodes=1)


@pytest.mark.filterwarnings("ignore:csi_delay=4 changes nothing")
@pytest.mark.parametrize("keywords", [{"csi_delay": 0}, {"speed": 0}])
def test_exact_reports_get_no_margin(keywords):
    exact = SMALL | keywords | {"csi_error": 0, "margin_db": 5}
    for row in evaluate(["fixed-margin", "predictor", "best-rule"], GOODPUT, keywords=exact, episodes=3).rows:
        assert row.columns["share_of_optimum"].mean() > 0.99 and not row.columns["bler"].any()


def test_a_block_arrives_as_often_as_the_forecast_says():
    envs = gymnasium.make_vec(GOODPUT, 20, link_adaptation="fixed", margin_db=4, episode_slots=30)
    prediction, (observations, _), reports, found = (
        prediction_for(envs.layout, Forecast(envs.task)),
        envs.reset(seed=0),
        None,
        [],
    )
    for _ in range(30):
        reports = prediction.remembered(observations, reports, None)
        arrives = envs.simulation.true_gain >= envs.simulation.known_gain * 10**-0.4
        found.append((prediction.outlook(observations, reports).chances[..., 0], arrives))
        observations = envs.step(np.zeros((20, 20), int))[0]
    chances, arrived = (np.ravel(each) for each in zip(*found, strict=True))
    for low in np.arange(0, 1, 0.2):
        among = (low <= chances) & (chances <= low + 0.2)
        assert arrived[among].mean() == pytest.approx(chances[among].mean(), abs=0.04)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("env_id", "keywords"),
    [
        ("NomaPF-v0", {"link_adaptation": "agent"}),
        ("NomaDeadline-v0", {"link_adaptation": "olla"}),
        ("NomaWSR-v0", {"link_adaptation": "fixed", "power_control": "agent"}),
        ("NomaPairing-v0", {"link_adaptation": "fixed"}),
    ],
)
def test_best_rule_and_oma_predict_in_the_other_tasks(env_id, keywords):
    keywords = SMALL | keywords | {"csi_delay": 3, "speed": 8, "margin_db": 3}
    olla, best, oma = evaluate(["olla", "best-rule", "oma"], env_id, keywords=keywords, episodes=12).rows
    assert "prediction" in best.played and "prediction" in oma.played
    assert best.columns["score"].mean() > olla.columns["score"].mean()


def test_a_sweep_over_the_link_has_no_failures_at_ideal_rates():
    sweep = {"link_adaptation": ["ideal", "fixed"]}
    ideal, fixed = evaluate(["greedy"], GOODPUT, keywords=SMALL, sweep=sweep, episodes=2).rows
    assert not ideal.columns["bler"].any() and fixed.columns["bler"].all()


def test_prediction_gives_margins_to_an_agent_that_has_none():
    ours, theirs = evaluate([with_prediction("greedy"), "greedy"], GOODPUT, keywords=SMALL, episodes=6).rows
    assert ours.columns["score"].mean() > 1.3 * theirs.columns["score"].mean()
    with pytest.raises(InputError, match="sets margins"):
        evaluate([with_prediction("fixed-margin")], GOODPUT, keywords=SMALL, episodes=1)


def test_the_network_reads_the_history_and_scores_its_own_margins():
    envs, _ = gymnasium.make_vec(GOODPUT, 8, **SMALL), torch.manual_seed(0)
    sizes, observations = pickle.loads(pickle.dumps(Sizes.of(envs))), torch.from_numpy(envs.reset(seed=0)[0])
    tables, network = Tables.of(observations, sizes), Network(sizes)
    assert (len(sizes), len(tables)) == (6, 3)
    assert np.array_equal(tables.history, envs.layout.history(observations.numpy()))
    drawn = network(observations)
    assert torch.allclose(
        network(observations, drawn.actions).log_probability, drawn.log_probability, atol=1e-4
    )
    envs.step(drawn.actions)
    shown = demonstrations("predictor", GOODPUT, keywords=SMALL, episodes=2)
    assert network(shown.observations, shown.actions).log_probability.min() > -1e3


@pytest.mark.slow
def test_a_run_needs_its_reports_and_ignores_further_ones(tmp_path):
    hyper = {"n_envs": 8, "n_steps": 2, "batch_size": 16, "validation_episodes": 2}
    run = train(GOODPUT, keywords=SMALL, hyper=hyper, timesteps=80, eval_episodes=0, out=tmp_path / "run")
    exact = {"csi_error": 0}  # so that the reports from before an episode are the same
    same, more = evaluate([run], keywords=exact, sweep={"csi_history": [3, 6]}, episodes=2).rows
    assert np.array_equal(same.columns["score"], more.columns["score"])
    with pytest.raises(InputError, match="learned with csi_history=3"):
        evaluate([run], keywords={"csi_history": 2}, episodes=1)


def test_a_quantile_is_the_share_of_blocks_that_fail():
    (row,) = evaluate([with_prediction("optimal", 0.04)], GOODPUT, keywords=SMALL, episodes=60).rows
    assert row.columns["bler"].mean() == pytest.approx(0.035, abs=0.02)


def test_on_a_users_channels_those_who_stand_still_get_a_narrow_margin():
    gains = 1e-11 * np.random.default_rng(0).exponential(size=(2_000, 4, 4))
    gains[:, :2] = 1e-11
    sizes = {"n_users": 4, "n_subcarriers": 4, "episode_slots": 10, "channel_order": "in-order"}
    env = gymnasium.make(GOODPUT, channels=gains, channel_unit="linear", csi_error=0, **sizes)
    prediction = prediction_for(env.unwrapped.layout, Forecast(env.unwrapped.task))
    observations = env.reset(seed=0)[0][None]
    outlook = prediction.outlook(observations, prediction.remembered(observations, None, None))
    assert set(outlook.levels[0, :2].flat) <= {20, 21} and outlook.chances[0, :2, :, 21].min() > 0.99
    assert outlook.chances[0, 2:, :, 21].mean() < 0.9
