"""The baselines under pairing, and the reports on them."""

import gymnasium
import numpy as np
import pytest
from helpers import ALL_IDS, rollout
from pairing_reference import action_for, common_rates, selections, selections_of

from noma_agents import BASELINES, evaluate, make_agent
from noma_agents.baselines import baselines_for
from noma_agents.baselines.general import exchanges, promising
from noma_agents.baselines.general.trials import Trials
from noma_agents.baselines.pairing.exhaustive import has_few_assignments
from noma_gym import InputError, Settings
from noma_gym.wrappers import ScoreAction, SequentialAction

PAIRING = "NomaPairing-v0"
OWN = {"random", "near-far", "hungarian", "swap", "pairing-search", "exhaustive", "oma", "best-rule"}
SMALL = {"pairing": True, "n_users": 4, "n_subcarriers": 2, "episode_slots": 2}


def choice_of(name, env, seed):
    """The mask (K, N) that an agent chooses in a seed's first slot, and its reward."""
    observation, _ = env.reset(seed=seed)
    action = make_agent(name, env).predict(observation)[0]
    reward, slot = env.step(action)[1], env.unwrapped.task.played_slot.latest[1]
    assert action.tolist() == slot.action.ravel().tolist()  # it was whole already
    return slot.selection[0], reward


def rewards_of(masks, env, seed):
    places, rewards = env.unwrapped.settings.max_multiplexed, []
    for mask in masks:
        env.reset(seed=seed)
        rewards.append(env.step(action_for(mask, places))[1])
    return np.array(rewards)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(24))
def test_baselines_keep_their_word_in_random_scenarios(seed):
    rng, env_id = (
        np.random.default_rng(seed),
        [PAIRING, "NomaWSR-v0", "NomaMinRate-v0", "NomaEnergy-v0"][seed % 4],
    )
    n_subcarriers, places = [(2, 2), (3, 2), (2, 3), (3, 1)][rng.integers(4)]
    n_users = rng.integers(2, 1 + min(5, n_subcarriers * places + 2 * (env_id != PAIRING)))
    keywords = {
        "n_users": n_users,
        "n_subcarriers": n_subcarriers,
        "max_multiplexed": places,
        "pairing": True,
    }
    keywords |= {"total_power_dbm": rng.uniform(0, 40), "rician_k": rng.choice([0, 3])}
    keywords |= rng.choice(
        [{}, {}, {"sic_residual": 0.02}, {"power_control": "split-band"}, {"power_control": "ftpc"}]
    )
    env = gymnasium.make(env_id, episode_slots=1, **keywords)
    env.reset(seed=seed)
    problem = env.unwrapped.problem
    masks = selections_of(problem)
    rewards = rewards_of(masks, env, seed)
    slack = 1e-5 * abs(rewards).max()  # the observation is float32
    for name in ("exhaustive", "pairing-search"):
        assert choice_of(name, env, seed)[1] == pytest.approx(rewards.max(), abs=slack)
    chosen, start = choice_of("hungarian", env, seed)
    assert np.log(problem.gain)[chosen].sum() == pytest.approx(
        (masks * np.log(problem.gain)).sum((1, 2)).max()
    )
    chosen, reward = choice_of("swap", env, seed)
    moved, same_counts = (masks != chosen).any(2).sum(1), (masks.sum(1) == chosen.sum(0)).all(1)
    assert reward >= max(start, *rewards[(moved <= 1) | ((moved == 2) & same_counts)]) - slack
    choice_of("near-far", env, seed)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("env_id", "keywords"),
    [("NomaWSR-v0", {}), ("NomaMinRate-v0", {"weights": "equal", "min_rate": 2e6}), ("NomaDeadline-v0", {})],
)
def test_the_search_lies_between_swap_and_exhaustive(env_id, keywords):
    envs = gymnasium.make_vec(env_id, 6, pairing=True, n_users=8, n_subcarriers=4, **keywords)
    totals = []
    for name in ("hungarian", "swap", "pairing-search", "exhaustive"):
        envs.reset(seed=0)
        observations = envs.step(np.zeros((6, 8), int))[0]  # so that queues are not empty
        totals.append(envs.step(make_agent(name, envs).predict(observations)[0])[1].sum())
    assert totals[0] < totals[1] <= totals[2] * (1 + 1e-6) and totals[2] == pytest.approx(totals[3], rel=3e-3)


def test_near_far_pairs_the_strongest_with_the_weakest():
    keywords = {"distances": [300, 50, 600, 100, 400, 200], "shadowing_db": 0, "rician_k": 1e6}
    env = gymnasium.make(PAIRING, n_users=6, n_subcarriers=3, **keywords)
    assert make_agent("near-far", env).predict(env.reset(seed=0)[0])[0].tolist() == [1, 2, 3, 4, 5, 0]


@pytest.mark.parametrize("size", [(6, 3, 2), (4, 3, 2), (6, 2, 2), (5, 2, 3), (2, 3, 4), (3, 4, 1)])
def test_assignments_are_counted(size):
    settings = Settings(n_users=size[0], n_subcarriers=size[1], max_multiplexed=size[2])
    count = len(selections(*size))
    assert has_few_assignments(settings, count) and not has_few_assignments(settings, count - 1)


@pytest.mark.parametrize("env_id", [*ALL_IDS, PAIRING])
def test_agents_that_ignore_the_rule_are_refused_by_name(env_id):
    env = gymnasium.make(env_id, **SMALL)
    able = baselines_for(env.unwrapped.task)
    assert set(able) - {"max-min-optimal", "local-search"} == OWN
    for name in {*BASELINES} - {*able} | ({"pretrained"} if env_id != PAIRING else set()):
        with pytest.raises(InputError, match=f"'{name}'"):
            make_agent(name, env)


@pytest.mark.parametrize(
    ("name", "keywords", "message"),
    [
        ("swap", {}, "'swap' puts each user on one subcarrier.*pairing=True"),
        ("oma", {"pairing": True}, "'oma' needs power_control='split-band'"),
        ("exhaustive", {"pairing": True, "n_users": 12, "n_subcarriers": 6}, "at most 120,000.*n_users=12"),
        ("exhaustive", {"pairing": True, "n_users": 5_000}, "at most 120,000.*n_users=5000"),
    ],
)
def test_other_refusals(name, keywords, message):
    with pytest.raises(InputError, match=message):
        make_agent(name, gymnasium.make("NomaWSR-v0", **keywords))


@pytest.mark.parametrize("wrapper", [ScoreAction, SequentialAction])
@pytest.mark.parametrize("n_users", [3, 6, 8])
def test_a_baseline_plays_the_same_behind_a_wrapper(wrapper, n_users):
    env = gymnasium.make("NomaWSR-v0", pairing=True, n_users=n_users, n_subcarriers=3, episode_slots=3)
    plain, wrapped = (rollout(each, 0, make_agent("swap", each)) for each in (env, wrapper(env)))
    assert sum(step[1] for step in wrapped) == pytest.approx(sum(step[1] for step in plain))


@pytest.mark.slow
def test_a_report_has_the_true_optimum_and_the_best_split_band():
    keywords = {"n_users": 6, "n_subcarriers": 3, "episode_slots": 1, "cell_radius": 500}
    rows = evaluate(["best-rule", "oma"], PAIRING, keywords=keywords, episodes=5).rows
    envs = gymnasium.make_vec(PAIRING, 5, **keywords)
    envs.reset(seed=0)
    noma, oma = ([common_rates(p, selections_of(p), split).max() for p in envs.problems] for split in (0, 1))
    np.testing.assert_allclose([row.columns["score"] for row in rows], [noma, oma], rtol=1e-6)
    np.testing.assert_allclose(rows[1].columns["share_of_bound"], np.divide(oma, noma), rtol=1e-6)
    assert (rows[0].played, rows[1].power_control) == ("max-min-optimal", "split-band")


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
def test_oma_keeps_its_own_powers_beside_fixed_shares():
    keywords = SMALL | {"power_control": "fixed", "power_shares": (0.9, 0.1)}
    results = evaluate(["near-far", "oma"], PAIRING, keywords=keywords, episodes=2)
    assert [row.power_control for row in results.rows] == ["fixed", "split-band"]
    assert "power_control=fixed does not apply to oma, which needs power_control=split-band." in results.notes


@pytest.mark.slow
@pytest.mark.parametrize(
    ("env_id", "more", "is_bounded"),
    [
        *((env_id, {}, False) for env_id in ALL_IDS),
        ("NomaEnergy-v0", {"keywords": SMALL | {"weights": "equal"}}, False),
        ("NomaMinRate-v0", {"keywords": SMALL | {"weights": "equal", "min_rate": 1e6}}, True),
        ("NomaMinRate-v0", {"sweep": {"weights": ["equal", "random"]}}, False),
    ],
)
def test_only_a_bound_that_respects_the_rule_is_shown(env_id, more, is_bounded):
    results = evaluate(["best-rule"], env_id, episodes=2, **{"keywords": SMALL} | more)
    shown = {metric.name for metric in results.metrics if "bound" in metric.name or "optimum" in metric.name}
    assert (
        shown == ({"share_of_bound", "distance_from_bound"} if is_bounded else set()) and not results.faults
    )
    assert not is_bounded or results.rows[0].columns["share_of_bound"] == pytest.approx(1, abs=1e-3)


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
def test_best_rule_reaches_the_optimum_in_every_scenario_of_the_suite_with_a_perfect_link():
    results = evaluate(["best-rule"], PAIRING, suite=True, episodes=2, keywords={"episode_slots": 1})
    exact = [row for row in results.rows if not (row.point["csi_delay"] or row.point["sic_residual"])]
    shares = [row.columns["share_of_bound"] for row in exact]
    assert len(shares) == 8 and np.array(shares) == pytest.approx(1, abs=1e-6) and not results.faults


@pytest.fixture
def tried(monkeypatch):
    """The users of every trial that is made."""
    made, values = [], Trials.values

    def noted(self, rows, users):
        made.extend(users.reshape(users.shape[0] * users.shape[1], -1).tolist())
        return values(self, rows, users)

    monkeypatch.setattr(Trials, "values", noted)
    return made


def batch_of(env_id, rows, n_users, n_subcarriers, pairing=True):
    envs = gymnasium.make_vec(env_id, rows, pairing=pairing, n_users=n_users, n_subcarriers=n_subcarriers)
    return envs, envs.reset(seed=0)[0]


@pytest.mark.parametrize(("n_users", "n_subcarriers"), [(10, 200), (100, 50), (300, 10)])
def test_a_large_search_keeps_to_its_budget(n_users, n_subcarriers, tried):
    envs, observations = batch_of("NomaWSR-v0", 1, n_users, n_subcarriers)
    users = make_agent("pairing-search", envs).predict(observations)[0]
    assert 1_000 < len(tried) <= 3 * 2_000 + 7  # and the choices among its starts and its ends
    assert len(set(users[users < n_users])) == min(n_users, 2 * n_subcarriers)


def test_empty_places_are_not_exchanged_with_each_other(tried):
    envs, observations = batch_of("NomaWSR-v0", 1, 1, 20)
    make_agent("swap", envs).predict(observations)
    assert tried.count(tried[0]) == 1 and len(tried) == 1 + 19 * 2


@pytest.mark.parametrize("size", [(12, 10), (20, 40), (70, 10)])
def test_a_search_that_runs_out_of_trials_decides_the_same_in_any_batch(size, tried, monkeypatch):
    monkeypatch.setattr(exchanges, "SWEEP_TRIALS", 150)
    monkeypatch.setattr(promising, "TRIALS", 150)
    envs, observations = batch_of("NomaWSR-v0", 3, *size)
    agent = make_agent("swap", envs)
    together = agent.predict(observations)[0]
    assert 3 * 130 < len(tried) <= 3 * 150
    assert together.tolist() == [agent.predict(each[None])[0][0].tolist() for each in observations]


@pytest.mark.parametrize("env_id", ["NomaWSR-v0", PAIRING])
def test_the_promising_exchanges_gain_most_of_what_all_would(env_id, monkeypatch):
    def reward_of(name):
        envs, observations = batch_of(env_id, 2, 60, 30)
        return envs.step(make_agent(name, envs).predict(observations)[0])[1].sum()

    start, reached = reward_of("hungarian"), reward_of("swap")
    monkeypatch.setattr(exchanges, "MOST_PLACED", 60)
    assert reached - start > 0.8 * (reward_of("swap") - start) > 0


def test_the_uplinks_search_has_few_trials_for_each_subcarrier_of_a_wide_band(tried):
    envs, observations = batch_of("NomaUplink-v0", 2, 4, 60, pairing=False)
    agent = make_agent("uplink-refine", envs)
    alone = agent.predict(observations[:1])[0]
    assert len(tried) < 60 * 250  # With every swap, one pass from each start has 60 * 256.
    assert agent.predict(observations)[0][:1].tolist() == alone.tolist()
