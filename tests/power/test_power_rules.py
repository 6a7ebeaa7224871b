"""The agent's own powers, the rule that knows the residual, and users' rules."""

import warnings

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from helpers import ALL_IDS, Halved, rollout, seeded
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from reference import link_rates
from stable_baselines3.common.env_checker import check_env as sb3_check_env

from noma_agents import Agent, evaluate, make_agent, train
from noma_gym import action_from_powers, register_task
from noma_gym.power import POWER_RULES, PowerRule
from noma_gym.solvers import mcpc, optimal
from noma_gym.tasks import WeightedSumRate
from noma_gym.wrappers import ScoreAction

pytestmark = pytest.mark.usefixtures("unsaved_figures")


@pytest.mark.parametrize("env_id", ALL_IDS)
@pytest.mark.filterwarnings("error")
def test_both_checkers_pass_with_the_agents_powers(env_id):
    check_env(seeded(gymnasium.make(env_id, power_control="agent").unwrapped), skip_render_check=True)
    sb3_check_env(seeded(gymnasium.make(env_id, power_control="agent")))


@given(arrays(float, (4, 3), elements=st.floats(-1.5, 1.5) | st.sampled_from([-1, 0.5, 1, 1e300, -1e300])))
def test_any_request_is_granted_as_described(levels):
    caps = np.array([0.3, 0.0, 1.9])
    env = gymnasium.make(
        "NomaWSR-v0", n_users=4, n_subcarriers=3, total_power=2, subcarrier_power=caps, power_control="agent"
    )
    env.reset(seed=0)
    within = levels.clip(-1, 1)
    expected = np.where(within > -1, 2 * 10 ** (4 * (within - 1)), 0)
    np.put_along_axis(expected, np.argsort(-within, 0, kind="stable")[2:], 0, 0)
    expected *= np.minimum(1, caps / np.maximum(expected.sum(0), 1e-99))
    expected *= min(1, 2 / max(expected.sum(), 1e-99))
    problem, power = env.unwrapped.problem, env.step(levels.ravel())[4]["power"]
    assert power == pytest.approx(expected, rel=1e-12, abs=0)
    assert problem.is_feasible(power)


def test_a_bad_request_is_refused_and_changes_nothing():
    env, twin = (gymnasium.make("NomaPF-v0", power_control="agent") for _ in range(2))
    for each in (env, twin):
        each.reset(seed=0)
    wrong = [
        (np.full(100, np.nan), "is nan"),
        ([np.inf] * 100, "is inf"),
        (np.zeros((10, 10)), "shape"),
        ("a", "str"),
    ]
    for action, message in wrong:
        with pytest.raises(ValueError, match=message):
            env.step(action)
    assert data_equivalence(env.step([0] * 100), twin.step(np.zeros(100, np.float32)), exact=True)
    with pytest.raises(ValueError, match="a Box already"):
        ScoreAction(env)


def test_powers_in_watts_become_an_action():
    env = gymnasium.make("NomaWSR-v0", power_control="agent", total_power=5)
    env.reset(seed=0)
    best = optimal(env.unwrapped.problem)
    action = action_from_powers(best.power, 5)
    assert action in env.action_space
    assert env.step(action)[4]["power"] == pytest.approx(best.power, rel=1e-5, abs=5e-8)
    for power, message in (best.power * 1e3, "watts"), (-best.power, "at least 0"), (np.ones(3), "shape"):
        with pytest.raises(ValueError, match=message):
            action_from_powers(power, 5)


@pytest.mark.parametrize("name", ["optimal", "round-robin", "pretrained"])
def test_an_agent_that_names_users_asks_for_mcpcs_powers(name):
    plain, own = gymnasium.make("NomaWSR-v0"), gymnasium.make("NomaWSR-v0", power_control="agent")
    expected, rewards = ([step[1] for step in rollout(env, 0, make_agent(name, env))] for env in (plain, own))
    assert rewards == pytest.approx(expected, rel=1e-3)


def residual_cases(places, count):
    """(weights, gain, noise power, residual, aware powers, MCPC's powers) for `count` slots."""
    for seed, residual in enumerate([1e-7, 1e-4, 1e-2, 0.3, 0.5, 1.0]):
        for radius in (250, 3000):
            keywords = {"max_multiplexed": places, "sic_residual": residual, "cell_radius": radius}
            aware, plain = (
                gymnasium.make_vec("NomaWSR-v0", count, power_control=rule, **keywords)
                for rule in ("residual-aware", "mcpc")
            )
            for envs in (aware, plain):
                envs.reset(seed=1000 * seed)
            problems = aware.problems
            actions = np.random.default_rng(seed).integers(11, size=aware.action_space.shape)
            powers = (envs.step(actions)[4]["power"] for envs in (aware, plain))
            for problem, users, ours, theirs in zip(problems, actions, *powers, strict=True):
                assert ours.sum(0) == pytest.approx(theirs.sum(0), rel=1e-12)
                yield problem, users.reshape(10, -1), residual, ours, theirs


def value(problem, power, residual):
    return problem.weights @ link_rates(power, problem.gain, problem.gain, problem.noise_power, residual)


def test_the_aware_split_of_two_users_beats_a_fine_grid():
    shares = np.concatenate([[0], np.logspace(-12, 0, 3000), np.linspace(0, 1, 1000)])
    for problem, users, residual, power, _ in residual_cases(2, 30):
        found = value(problem, power, residual)
        for n, pair in enumerate(users):
            if 10 not in pair and pair[0] != pair[1]:
                weak, strong = pair[np.argsort(problem.gain[pair, n])]
                noise, budget = problem.noise_power / problem.gain[:, n], power[:, n].sum()
                part = shares * budget
                grid = problem.weights[weak] * np.log2(1 + (budget - part) / (noise[weak] + part))
                grid += problem.weights[strong] * np.log2(
                    1 + part / (noise[strong] + residual * (budget - part))
                )
                assert grid.max() - 1e-9 <= found[n] <= grid.max() + 1e-4


def test_the_aware_split_of_more_users_is_never_worse_than_mcpcs_or_one_alone():
    for problem, users, residual, power, mcpcs in residual_cases(4, 20):
        found = value(problem, power, residual)
        alone = problem.weights[:, None] * np.log2(1 + power.sum(0) * problem.gain / problem.noise_power)
        assert (found >= value(problem, mcpcs, residual) - 1e-9).all()
        assert (found >= np.vstack([alone, np.zeros(10)])[users.T, np.arange(10)].max(0) - 1e-9).all()


class Even(PowerRule):
    def powers(self, slot):
        return (
            slot.selection * slot.total_power / (self.settings.n_subcarriers * self.settings.max_multiplexed)
        )


class EvenTask(WeightedSumRate):
    power_control = Even


register_task("Even-v0", EvenTask)


@pytest.mark.parametrize(
    ("env_id", "rule"),
    [("NomaWSR-v0", Even), ("NomaWSR-v0", "even"), ("NomaWSR-v0", f"{__name__}:Even"), ("Even-v0", None)],
)
def test_a_users_rule_sets_the_powers(env_id, rule, monkeypatch):
    monkeypatch.setitem(POWER_RULES, "even", Even)
    env = gymnasium.make(env_id, **{"power_control": rule} if rule else {})
    env.reset(seed=0)
    problem, expected = env.unwrapped.problem, np.zeros((10, 10))
    expected[[2, 7]] = 0.05
    *_, info = env.step([2, 7] * 10)
    assert (info["power"] == expected).all()
    assert info["wsr"] == pytest.approx(problem.allocation(expected).wsr, rel=1e-12)


def test_a_compiled_rule_can_be_overridden_and_so_can_a_tasks():
    for env_id, rule, total in ("NomaWSR-v0", Halved, 0.5), ("Even-v0", "mcpc", 1.0):
        env = gymnasium.make(env_id, power_control=rule)
        env.reset(seed=0)
        assert env.step([0, 10] * 10)[4]["power"].sum() == pytest.approx(total)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda power: 1.01 * power, "1.01 W in all"),
        (lambda power: power * np.eye(10)[3] * 5, "0.5 W on subcarrier 3.*cap, 0.2 W"),
        (lambda power: -power, "-0.05 W.*at least 0"),
        (lambda power: power * np.nan, "nan W"),
        (lambda power: np.roll(power, 1, 1), "user 2, who was not chosen"),
        (lambda power: power[0], r"shape \(10, 10\)"),
        (lambda power: None, "object"),
    ],
)
def test_infeasible_powers_are_refused_and_change_nothing(spoil, message):
    class Spoilt(Even):
        def powers(self, slot):
            power = super().powers(slot)
            slot.weights[:], slot.cap[:] = 0, 9
            return spoil(power)

    env = gymnasium.make("NomaWSR-v0", power_control=Spoilt, subcarrier_power=0.2)
    env.reset(seed=0)
    weights = env.unwrapped.problem.weights
    with pytest.raises(ValueError, match=f"Spoilt returned.*{message}"):
        env.step([0, 1] * 10)
    assert env.unwrapped.simulation.slot == 0 and (env.unwrapped.problem.weights == weights).all()


class FirstTwo(Agent):
    chooses_powers = True

    def decide(self, observations, deterministic):
        power = np.zeros((len(observations), 10, 10))
        power[:, :2] = 0.05
        return action_from_powers(power, self.settings.total_power)


def test_a_report_keeps_mcpc_for_the_baselines_and_splits_the_loss():
    mine, best, ftpc = evaluate(
        [FirstTwo, "optimal", "ftpc"], keywords={"power_control": "agent"}, episodes=2
    ).rows
    assert [row.power_control for row in (mine, best, ftpc)] == ["agent", "mcpc", "ftpc"]
    assert (best.columns["score"] == evaluate(["optimal"], episodes=2).rows[0].columns["score"]).all()
    env, sums = gymnasium.make("NomaWSR-v0"), np.zeros(3)
    env.reset(seed=1)
    power = np.vstack([np.full((2, 10), 0.05), np.zeros((8, 10))])
    for _ in range(20):
        problem = env.unwrapped.problem
        sums += problem.allocation(power).wsr, mcpc(problem, power > 0).wsr, optimal(problem).wsr
        env.step([0] * 20)
    found = [mine.columns[name][1] for name in ("share_of_optimum", "loss_to_powers", "loss_to_sets")]
    assert found == pytest.approx(np.diff(sums, prepend=0) / sums[2], rel=1e-5)
    assert best.columns["loss_to_powers"] == pytest.approx(0, abs=1e-12)


@pytest.mark.slow
def test_the_set_policy_learns_its_own_powers(tmp_path):
    run = train(keywords={"power_control": "agent"}, timesteps=30_000, eval_episodes=0, out=tmp_path / "run")
    mine, greedy = evaluate([run, "greedy"], "NomaWSR-v0", episodes=30).rows
    assert (mine.power_control, greedy.power_control) == ("agent", "mcpc")
    assert mine.columns["share_of_optimum"].mean() > greedy.columns["share_of_optimum"].mean()
    with pytest.raises(ValueError, match="power_control='agent'"):
        make_agent(run, gymnasium.make("NomaWSR-v0"))
    policy = make_agent(run, envs := gymnasium.make_vec("NomaWSR-v0", 64, power_control="agent")).policy
    observations = policy.obs_to_tensor(envs.reset(seed=0)[0])[0]
    actions, _, drawn = policy(observations)
    assert policy.evaluate_actions(observations, actions)[1].tolist() == pytest.approx(
        drawn.tolist(), abs=1e-3
    )


def test_a_power_under_the_actions_range_gets_a_warning():
    with pytest.warns(UserWarning, match="1e-8 of total_power=100 W"):
        assert action_from_powers([[1.0, 9e-7]], 100).tolist() == [0.5, -1]
    with warnings.catch_warnings(action="error"):
        action_from_powers([[0.0, 2e-6]], 100)
