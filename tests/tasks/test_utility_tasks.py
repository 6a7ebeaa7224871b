"""NomaMinRate-v0 and NomaEnergy-v0, with their baselines and reports."""

import gymnasium
import numpy as np
import pytest
import reference
from helpers import UTILITY_IDS, rollout

from noma_agents import evaluate, make_agent
from noma_agents.baselines import baselines_for
from noma_gym.solvers import energy_optimum, energy_power, min_rate_bound, min_rate_power

MINIMUM = np.linspace(0, 6e6, 10)


@pytest.mark.parametrize("env_id", UTILITY_IDS)
@pytest.mark.parametrize(
    "keywords",
    [{}, {"min_rate": MINIMUM, "shortfall_penalty": 9, "subcarrier_power": 0.11}, {"min_rate": 1e9}],
)
def test_a_step_solves_its_problem_exactly(env_id, keywords):
    env = gymnasium.make(env_id, **keywords)
    settings, (observation, _) = env.unwrapped.settings, env.reset(seed=0)
    env.action_space.seed(0)
    assert 5e6 * observation.reshape(10, 12)[:, 11] == pytest.approx(np.full(10, settings.min_rate))
    for _ in range(10):
        problem, action = env.unwrapped.problem, env.action_space.sample()
        sets = (action.reshape(10, 2) == np.arange(10)[:, None, None]).any(-1)
        observation, reward, *_, info = env.step(action)
        demand = {"min_rate": settings.min_rate, "shortfall_penalty": settings.shortfall_penalty}
        is_energy = "Energy" in env_id
        best = (energy_power if is_energy else min_rate_power)(problem, sets, **demand)
        assert observation in env.observation_space and problem.is_feasible(info["power"])
        assert reward * 5e6 == pytest.approx(best.efficiency if is_energy else best.utility, rel=1e-6)
        assert info["rate"] == pytest.approx(problem.rates(info["power"]).sum(1), rel=1e-9)
        assert info["wsr"] == pytest.approx(problem.weights @ info["rate"])


@pytest.mark.parametrize(
    "keywords", [{"power_control": "agent"}, {"power_control": "mcpc", "sic_residual": 0.01}]
)
def test_the_same_reward_judges_any_powers(keywords):
    env = gymnasium.make(
        "NomaEnergy-v0", min_rate=MINIMUM, circuit_power=0.5, amplifier_efficiency=0.25, **keywords
    )
    for _, reward, *_, info in rollout(env, 0):
        utility = info["wsr"] - 4 * np.maximum(MINIMUM - info["rate"], 0).sum()
        assert info["utility"] == pytest.approx(utility)
        assert info["efficiency"] == pytest.approx(utility / (4 * info["power"].sum() + 0.5)) == reward * 5e6
        assert (info["outage"] == (info["rate"] < 0.999 * MINIMUM)).all()


@pytest.mark.parametrize(
    ("env_id", "keywords", "message"),
    [
        ("NomaMinRate-v0", {"min_rate": [1e6] * 3}, r"shape \(3,\)"),
        ("NomaMinRate-v0", {"n_users": 513}, "the limit is 512"),
        ("NomaMinRate-v0", {"power_control": "energy"}, "needs the keyword circuit_power"),
        ("NomaWSR-v0", {"power_control": "min-rate"}, "needs the keyword min_rate"),
        ("NomaEnergy-v0", {"amplifier_efficiency": 0}, "amplifier_efficiency"),
    ],
)
def test_impossible_keywords(env_id, keywords, message):
    with pytest.raises(ValueError, match=message):
        gymnasium.make(env_id, **keywords)


def test_a_report_matches_an_episode_played_by_hand():
    (row,) = evaluate(["cover"], "NomaMinRate-v0", episodes=2).rows
    env, infos, bounds = gymnasium.make("NomaMinRate-v0"), [], []
    agent, (observation, _) = make_agent("cover", env), env.reset(seed=1)
    for _ in range(20):
        bounds.append(min_rate_bound(env.unwrapped.problem, 5e6).upper_bound)
        action = agent.predict(observation)[0]
        assert set(action) == set(range(10))
        observation, *_, info = env.step(action)
        infos.append(info)
    mean = {name: np.mean([info[name] for info in infos]) for name in ("utility", "outage", "power")}
    assert [row.columns[name][1] for name in ("score", "outage", "power_sent")] == pytest.approx(
        [mean["utility"], mean["outage"], 100 * mean["power"]]
    )
    assert row.columns["share_of_bound"][1] == pytest.approx(mean["utility"] / np.mean(bounds), rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("env_id", UTILITY_IDS)
@pytest.mark.parametrize(
    "keywords",
    [{"min_rate": 4e6}, {"min_rate": 3e7}, {"min_rate": 1e6, "max_multiplexed": 3, "csi_error": 0.1}],
)
def test_every_baseline_plays_and_none_passes_the_bound(env_id, keywords):
    slow = ("lddp", "oma") if "csi_error" in keywords else ("lddp",)
    names = [name for name in baselines_for(gymnasium.make(env_id).unwrapped.task) if name not in slow]
    rows = {
        row.agent: row.columns
        for row in evaluate(names, env_id, keywords={"episode_slots": 3, **keywords}, episodes=3).rows
    }
    assert all((each["distance_from_bound"] >= -1e-7 * abs(each["score"])).all() for each in rows.values())
    if keywords["min_rate"] == 4e6:
        assert max(rows, key=lambda name: rows[name]["score"].mean()) == "search"
        assert rows["search"]["share_of_bound"].mean() > 0.96 and rows["search"]["outage"].mean() < 0.02


@pytest.mark.parametrize("places", [1, 2, 3])
def test_search_nears_exhaustive_search(places):
    envs = gymnasium.make_vec(
        "NomaMinRate-v0", 30, n_users=4, n_subcarriers=3, max_multiplexed=places, min_rate=9e6
    )
    observations, _ = envs.reset(seed=0)
    best = [
        max(min_rate_power(each, sets, 9e6).utility for sets in reference.selections(each))
        for each in envs.problems
    ]
    found = envs.step(make_agent("search", envs).predict(observations)[0])[4]["utility"]
    assert np.mean(best - found) < 2e-3 * np.abs(best).mean()


@pytest.mark.parametrize("name", ["energy-optimal", "search"])
def test_the_energy_optimum_is_reached(name):
    envs = gymnasium.make_vec("NomaEnergy-v0", 50, cell_radius=1500)
    observations, _ = envs.reset(seed=0)
    expected = [energy_optimum(problem).efficiency for problem in envs.problems]
    assert envs.step(make_agent(name, envs).predict(observations)[0])[4]["efficiency"] == pytest.approx(
        expected, rel=1e-6
    )


def test_the_shipped_policies_come_near_their_ceilings():
    for env_id, share in zip(UTILITY_IDS, (0.95, 0.995), strict=True):
        (row,) = evaluate(["pretrained"], env_id, episodes=10).rows
        assert row.columns["share_of_bound"].mean() > share and row.columns["outage"].mean() < 0.02


def test_the_head_for_minimum_rates_scores_what_it_drew():
    envs = gymnasium.make_vec("NomaMinRate-v0", 32)
    policy = make_agent("pretrained", envs).policy
    observations = policy.obs_to_tensor(envs.reset(seed=0)[0])[0]
    actions, _, drawn = policy(observations)
    assert policy.evaluate_actions(observations, actions)[1].tolist() == pytest.approx(
        drawn.tolist(), abs=1e-3
    )
