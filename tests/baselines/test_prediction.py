"""Predicted gains, against the true ones that the step reveals afterwards."""

import gymnasium
import numpy as np
import pytest
from helpers import rollout
from hypothesis import given, settings
from hypothesis import strategies as st

from noma_agents import as_agent, evaluate, make_agent, with_prediction
from noma_agents.baselines.general.forecast import Forecast, Reports, reported_snr
from noma_agents.baselines.general.trials import in_order_of_reports
from noma_agents.baselines.multicell.power_caps import steadiness
from noma_gym import InputError
from noma_gym.envs.physical_layer import PhysicalLayer
from noma_gym.wrappers import SequentialAction

OLD = {"csi_delay": 2, "speed": 15}
SMALL = OLD | {"n_users": 4, "n_subcarriers": 3, "episode_slots": 8}


def predictions(env_id, quantile, **keywords):
    """The reported, predicted and true SNRs (slots, rows, K, N) of episodes that the fit has not seen."""
    envs = gymnasium.make_vec(env_id, 10, **keywords)
    layout, forecast, size = envs.layout, Forecast(envs.task), envs.simulation.size
    observations, _ = envs.reset(seed=0)
    reports, found = Reports.before(layout, observations.reshape(size, -1)), []
    for _ in range(envs.settings.episode_slots):
        reported = reported_snr(layout, observations.reshape(size, -1))
        reports = reports.extended(reported)
        observations = envs.step(make_agent("greedy", envs).predict(observations)[0])[0]
        true = envs.simulation.met_gain * envs.settings.equal_power / envs.settings.noise_power
        found.append((reported, forecast.snr(reports, quantile), true))
    return map(np.array, zip(*found, strict=True))


def error_db(found, true):
    return np.median(abs(10 * np.log10(found / true)))


def test_exact_old_reports_predict_the_gain_almost_exactly():
    reported, predicted, true = predictions("NomaWSR-v0", None, **OLD)
    assert error_db(predicted[12:], true[12:]) < 1 < 2.5 < error_db(reported[12:], true[12:])


DRIFT = np.exp(np.random.default_rng(0).normal(size=(3_000, 12, 10)).cumsum(0) * 0.05) * 1e-11


@pytest.mark.parametrize(
    ("env_id", "keywords"),
    [
        ("NomaWSR-v0", OLD | {"csi_error": 0.1}),
        ("NomaWSR-v0", {"csi_error": 0.3, "rician_k": 5, "delay_spread": 1e-7}),
        ("NomaWSR-v0", {"csi_delay": 3, "channels": DRIFT, "channel_unit": "linear"}),
        ("NomaUplink-v0", OLD | {"user_power": np.linspace(0.01, 1, 10)}),
        ("NomaNetwork-v0", OLD | {"episode_slots": 15}),
    ],
)
def test_a_quantile_is_missed_as_often_as_it_says(env_id, keywords):
    _, predicted, true = predictions(env_id, 0.1, **keywords)
    assert (true < predicted).mean() == pytest.approx(0.1, abs=0.03)


@settings(max_examples=200, deadline=None, derandomize=True)
@given(st.integers(0, 2**32), st.sampled_from([1, 2, 3]))
def test_powers_for_the_lowered_gains_give_their_rates_on_the_real_link(seed, places):
    task = gymnasium.make("NomaWSR-v0", n_users=4, n_subcarriers=3, max_multiplexed=places).unwrapped.task
    generator, layer = np.random.default_rng(seed), PhysicalLayer(task, task.settings)
    (reported, true), weights = 10 ** generator.uniform(-13, -9, (2, 5, 4, 3)), generator.random((5, 4))
    slot = layer.plan(generator.integers(5, size=(5, 3, places)), reported[:, None], 0, weights)
    sent = layer.send(slot._replace(gains=in_order_of_reports(true, slot)[:, None]))
    assert (layer.receive(slot, dict(sent), true, weights)["rate"] >= sent["rate"] * (1 - 1e-6)).all()


@pytest.mark.parametrize("keywords", [{}, {"power_control": "agent"}])
@pytest.mark.parametrize("agent", ["best-rule", with_prediction("optimal", 0.3)])
def test_a_batch_scores_as_a_plain_loop_does(agent, keywords):
    env = gymnasium.make("NomaWSR-v0", **SMALL, **keywords)
    made = make_agent(agent, env)
    looped = [np.mean([step[4]["wsr"] for step in rollout(env, seed, made)]) for seed in range(3)]
    envs = gymnasium.make_vec("NomaWSR-v0", 3, **SMALL, **keywords)
    (observations, _), state, together = envs.reset(seed=0), None, 0.0
    for _ in range(SMALL["episode_slots"]):
        actions, state = made.predict(observations, state)
        observations, *_, info = envs.step(actions)
        together += info["wsr"] / SMALL["episode_slots"]
    assert together == pytest.approx(looped, rel=1e-12)


def test_prediction_helps_any_agent_and_changes_nothing_with_exact_reports():
    def best_gains(observation):
        return np.argsort(-observation.reshape(10, 11)[:, :10], axis=0)[:2].T.ravel()

    agents = ["optimal", with_prediction("optimal"), own := as_agent(best_gains), with_prediction(own)]
    old, exact = (evaluate(agents, keywords=each, episodes=8).rows for each in (OLD, {}))
    assert old[1].agent == "optimal + prediction"
    for plain, predicting in (0, 1), (2, 3):
        assert old[predicting].columns["sum_rate" if plain else "score"].mean() > 1.002 * (
            old[plain].columns["sum_rate" if plain else "score"].mean()
        )
        assert np.array_equal(exact[plain].columns["score"], exact[predicting].columns["score"])


def test_it_runs_behind_sequential_action():
    plain = gymnasium.make("NomaWSR-v0", **SMALL)
    behind = SequentialAction(gymnasium.make("NomaWSR-v0", **SMALL))
    ours, theirs = (rollout(env, 0, make_agent(with_prediction("optimal"), env)) for env in (plain, behind))
    assert sum(step[1] for step in ours) == pytest.approx(sum(step[1] for step in theirs))


def test_an_episodes_start_erases_the_reports_of_its_row_only():
    envs = gymnasium.make_vec("NomaWSR-v0", 2, **SMALL)
    agent, (observations, _) = make_agent(with_prediction("optimal"), envs), envs.reset(seed=0)
    _, state = agent.predict(observations)
    _, (reports, _) = agent.predict(observations, state, np.array([True, False]))
    assert reports.slots.tolist() == [1, 2] and not reports.latest[0, 1].any() and reports.latest[1, 1].all()


def test_a_loop_that_drops_or_never_resets_the_state_is_warned():
    env = gymnasium.make("NomaWSR-v0", **SMALL)
    agent, (observation, _) = make_agent(with_prediction("optimal"), env), env.reset(seed=0)
    _, state = agent.predict(observation)
    with pytest.warns(UserWarning, match="weaker without"):
        agent.predict(observation)
    with pytest.warns(UserWarning, match="outlasted an episode"):
        for _ in range(10):
            _, state = agent.predict(observation, state)
    with pytest.raises(InputError, match="another size"):
        agent.predict(np.stack([observation] * 2), state)


def test_mistakes_are_refused():
    with pytest.raises(InputError, match="not tabulated"):
        with_prediction("optimal", 0.123)
    with pytest.raises(InputError, match="true state"):
        make_agent(with_prediction("central"), gymnasium.make("NomaNetwork-v0", csi_delay=1))


@pytest.mark.parametrize(
    ("keywords", "expected"),
    [
        ({"speed": 0}, 1.0),
        ({"speed": None}, 0.0),
        ({"speed": 30}, 0.413),  # the square of J0 at one slot's Doppler phase
        ({"speed": None, "rician_k": 10}, 1 - 21 / 121),  # one less the variance of the gain
    ],
)
def test_the_trust_in_a_price_is_measured_from_the_channel(keywords, expected):
    task = gymnasium.make("NomaNetwork-v0", **keywords).unwrapped.task
    assert steadiness(task) == pytest.approx(expected, abs=0.03)
