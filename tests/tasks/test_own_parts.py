"""A task from outside the package, with its own action type and link, plays, trains and evaluates."""

from pathlib import Path

import gymnasium
import numpy as np
import pytest
from gymnasium import spaces
from own_parts import Neighbours, NoCancellation, Tolled

import noma_gym
from noma_agents import Agent, as_agent, evaluate, make_agent, train
from noma_agents.baselines import baselines_for
from noma_agents.scenario.scenario import Scenario
from noma_agents.training.config import RunConfig
from noma_gym import InputError
from noma_gym.actions import ActionType, Meaning, Users
from noma_gym.envs import NomaEnv
from noma_gym.link import Downlink
from noma_gym.power import PowerRule
from noma_gym.solvers import mcpc
from noma_gym.tasks import MinRate, WeightedSumRate
from noma_gym.wrappers import ScoreAction, SequentialAction

SMALL = {"n_users": 4, "n_subcarriers": 3, "episode_slots": 5}


def task_with(**parts):
    return type("Mine", (WeightedSumRate,), parts)


def reward_by_hand(problem, action, settings):
    selection = np.zeros((4, 3), bool)
    for n, user in enumerate(action):
        selection[[user, (user + 1) % 4], n] = True
    power, value = mcpc(problem, selection).power, 0.0
    for user, n in np.argwhere(power > 0):
        heard = settings.noise_power / problem.gain[user, n] + power[:, n].sum() - power[user, n]
        value += problem.weights[user] * np.log2(1 + power[user, n] / heard) / 3
    return value - list(action).count(0) + np.log10(problem.gain.max())


def scores_by_hand(choose, seeds):
    env, scores = gymnasium.make("Tolled-v0").unwrapped, []
    for seed in seeds:
        observation, score = env.reset(seed=seed)[0], 0.0
        for slot in range(5):
            action = choose(observation, slot)
            score += reward_by_hand(env.problem, action, env.settings)
            observation, _, _, _, info = env.step(action)
            assert type(info) is dict and list(info) == ["wsr", "rate", "power"]
        scores.append(score)
    return scores


class Fixed(Agent):
    action_type = Neighbours

    def decide(self, observations, deterministic):
        return np.tile([2, 0, 3], (len(observations), 1))


@pytest.mark.filterwarnings("ignore:The task has the link")
def test_it_trains_and_its_report_agrees_with_a_loop(workdir):
    hyper = {"n_envs": 8, "n_steps": 4, "batch_size": 32, "validation_episodes": 2}
    run = train(
        "Tolled-v0", policy="mlp", timesteps=64, hyper=hyper, eval_episodes=0, out="run", verbose=False
    )
    assert (run / "progress.csv").read_text().splitlines()[0] == "timesteps,seconds,score"
    train(resume=run, timesteps=96, verbose=False)
    agents = {
        "run": run,
        "best-rule": "best-rule",
        "round-robin": "round-robin",
        "fixed": Fixed,
    }
    results = evaluate(agents, "Tolled-v0", episodes=4, seed=7, out="report")
    rows = {row.agent: row for row in results.rows}
    env = gymnasium.make("Tolled-v0")
    learned, best = make_agent(run, env), make_agent("best-rule", env)
    choices = {
        "run": lambda observation, slot: learned.predict(observation)[0],
        "best-rule": lambda observation, slot: best.predict(observation, None, [slot == 0])[0],
        "round-robin": lambda observation, slot: (6 * slot + np.array([0, 2, 4])) % 4,
        "fixed": lambda observation, slot: [2, 0, 3],
    }
    for name, choose in choices.items():
        assert rows[name].columns["score"] == pytest.approx(scores_by_hand(choose, range(7, 11)), rel=1e-6)
        assert "share_of_optimum" not in rows[name].columns
    assert "share_of_optimum" not in [metric.name for metric in results.metrics]
    with pytest.raises(InputError, match="gives the action Neighbours"):
        make_agent(run, gymnasium.make("NomaWSR-v0", **SMALL))


def test_a_policy_that_names_users_plays_through_for_users():
    own, plain = gymnasium.make("Tolled-v0"), gymnasium.make("NomaWSR-v0", **SMALL)
    observation = own.reset(seed=0)[0]
    with pytest.warns(UserWarning, match="has not been shown to hold"):
        action, users = (make_agent("pretrained", env).predict(observation)[0] for env in (own, plain))
    assert action.tolist() == (users[::2] % 4).tolist()


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: NomaEnv(Tolled, track_optimum=True), "link NoCancellation has none"),
        (lambda: NomaEnv(Tolled, n_cells=7), "link NoCancellation does not work with n_cells=7"),
        (lambda: NomaEnv(Tolled, power_control="agent"), "another action than this task's Neighbours"),
        (lambda: NomaEnv(Tolled, power_control="weighted"), "another action than this task's Neighbours"),
        (lambda: NomaEnv(task_with(link_type=int)), "is no link"),
        (lambda: NomaEnv(task_with(action_type="users")), "is no action type"),
        (
            lambda: make_agent("optimal", NomaEnv(WeightedSumRate, direction="uplink")),
            "solves the usual downlink",
        ),
        (lambda: make_agent(Fixed, NomaEnv(WeightedSumRate)), "gives the action Neighbours"),
        (lambda: ScoreAction(NomaEnv(Tolled)), "action is Neighbours"),
        (lambda: NomaEnv(Tolled, **SMALL).step([0, 4, 0]), "Entry 1 of the action is 4"),
    ],
)
def test_what_cannot_work_is_refused_by_name(attempt, message):
    with pytest.raises(InputError, match=message):
        attempt()


@pytest.mark.parametrize(
    ("part", "base", "method", "answer"),
    [
        ("action_type", Users, "meaning", Meaning(np.full((1, 3, 2), 5))),
        ("action_type", Users, "meaning", Meaning(np.zeros((1, 3), int))),
        ("action_type", Users, "meaning", Meaning(np.zeros((1, 3, 2), int), cap=-np.ones((1, 3)))),
        ("action_type", Users, "meaning", np.zeros((1, 3, 2), int)),
        ("link_type", NoCancellation, "rates", np.full((1, 4), np.nan)),
        ("link_type", Downlink, "rates", np.zeros(4)),
    ],
)
def test_a_wrong_answer_of_a_part_is_refused(part, base, method, answer):
    env = NomaEnv(task_with(**{part: type("Bad", (base,), {method: lambda *_: answer})}), **SMALL)
    env.reset(seed=0)
    with pytest.raises(InputError, match=f"Bad.{method} returned"):
        env.step(np.zeros(6, int))


def test_a_changed_downlink_takes_effect_and_inherits_no_optimum():
    class Halved(Downlink):
        def rates(self, signal, weights):
            return super().rates(signal, weights) / 2

    class Solved(Halved):
        def optimal_wsr(self, slot):
            return super().optimal_wsr(slot) / 2

    assert not NomaEnv(task_with(link_type=Halved)).task.is_slot_optimum_a_ceiling
    infos = []
    for link in (Downlink, Solved):
        env = NomaEnv(task_with(link_type=link), track_optimum=True, **SMALL)
        env.reset(seed=1)
        infos.append(env.step([0, 1, 2, 3, 1, 2])[4])
    for name in ("wsr", "rate", "optimal_wsr"):
        assert infos[1][name] == pytest.approx(infos[0][name] / 2)


class ByLayer(ActionType):
    """It has the usual action's space, but lists every subcarrier's first user before any second one."""

    def space(self):
        return spaces.MultiDiscrete([self.n_users + 1] * self.n_places)

    def meaning(self, actions):
        return Meaning(actions.reshape(len(actions), self.max_multiplexed, -1).swapaxes(1, 2))

    def for_users(self, users, powers):
        return users.swapaxes(1, 2).reshape(len(users), -1)


class Dial(Neighbours):
    """A fraction on each subcarrier points at its first user."""

    def space(self):
        return spaces.Box(0.0, 1.0, (self.n_subcarriers,))

    def meaning(self, actions):
        return super().meaning((actions * self.n_users).astype(int))


@pytest.mark.parametrize("n_cells", [1, 7])
@pytest.mark.parametrize(
    ("action_type", "action", "answer"),
    [
        (ByLayer, [0, 0, 1, 2, 3, 3], [0, 0, 1, 2, 3, 3]),
        (ByLayer, [0, 0, 1, 2, 3, 3], np.eye(5)[[0, 0, 1, 2, 3, 3]].ravel()),
        (Neighbours, [2, 0, 3], [2, 0, 3]),
        (Neighbours, [2, 0, 3], np.eye(4)[[2, 0, 3]].ravel()),
        (Dial, [0.6, 0.1, 0.8], [0.6, 0.1, 0.8]),
    ],
)
def test_as_agent_gives_a_tasks_own_action(action_type, action, answer, n_cells):
    gymnasium.registry.pop("OwnAction-v0", None)
    noma_gym.register_task("OwnAction-v0", task_with(action_type=action_type), n_cells=n_cells, **SMALL)
    env = gymnasium.make("OwnAction-v0")
    env.reset(seed=0)
    by_hand = sum(env.step(np.tile(action, n_cells))[1] for _ in range(5))
    agents = {
        "whole": as_agent(lambda observation: np.tile(answer, n_cells)),
        "each cell": as_agent(lambda observation: answer, per_cell=True),
    }
    for row in evaluate(agents, "OwnAction-v0", episodes=1).rows:
        assert row.columns["return"] == pytest.approx([by_hand])


def test_a_box_of_ones_own_sets_caps_in_a_network():
    class Dimmed(ActionType):
        def space(self):
            return spaces.Box(0.0, 0.25, (self.n_subcarriers,))

        def meaning(self, actions):
            return Meaning(np.zeros((*actions.shape, self.max_multiplexed), int), cap=actions)

        def for_users(self, users, powers):
            return np.minimum(powers(users).sum(1), 0.25)

    noma_gym.register_task("Dimmed-v0", task_with(action_type=Dimmed), n_cells=7, **SMALL)
    env = noma_gym.parallel_env("Dimmed-v0")
    env.reset(seed=0)
    assert env.action_space("cell_3") == spaces.Box(0.0, 0.25, (3,))
    infos = env.step({agent: [0.1, 0.0, 9.0] for agent in env.agents})[4]
    assert infos["cell_3"]["power"].sum(0) == pytest.approx([0.1, 0.0, 0.25])


def test_a_wrapper_and_an_agent_follow_changed_keywords():
    env = SequentialAction(gymnasium.make("NomaWSR-v0", **SMALL))
    agent = make_agent("greedy", env)
    env.reset(seed=0, options={"total_power": 3.0, "track_optimum": True})
    assert agent.settings.total_power == 3.0 and "optimal_wsr" in env.step(0)[4]


class Asked(PowerRule):
    """Each request is a share of a subcarrier's equal power."""

    takes_powers = True

    def powers(self, slot):
        return slot.action * slot.total_power / slot.action[0].size


class NamedLevels(ActionType):
    """Each place has a user and one of five levels, so the action's size follows M."""

    names_users = False

    def space(self):
        return spaces.MultiDiscrete([self.n_users + 1] * self.n_places + [5] * self.n_places)

    def meaning(self, actions):
        users, levels = actions.reshape(len(actions), 2, self.n_subcarriers, -1).transpose(1, 0, 3, 2)
        requests = np.zeros((len(actions), self.n_users + 1, self.n_subcarriers))
        np.put_along_axis(requests, users, levels / 4, axis=1)
        return Meaning(requests[:, :-1])

    def for_users(self, users, powers):
        assert powers(users).sum((1, 2)) == pytest.approx(self.settings.total_power)
        return np.hstack([users.reshape(len(users), -1), np.full((len(users), self.n_places), 4)])


class Requesting(WeightedSumRate):
    action_type, power_control = NamedLevels, Asked


@pytest.mark.parametrize("name", ["greedy", "best-rule", "oma"])
def test_baselines_play_an_action_that_requests_powers_of_a_rule_of_its_own(name):
    env = NomaEnv(Requesting, **SMALL)
    agent, observation = make_agent(name, env), env.reset(seed=0)[0]
    for _ in range(5):
        observation, _, _, _, info = env.step(agent.predict(observation)[0])
        served = (info["power"] > 0).sum(0)
        assert served.min() >= 1 and served.max() <= (1 if name == "oma" else 2)
        assert set(info["power"].ravel()) == {0, 1 / 12}


def test_the_rule_for_users_skips_a_rule_that_takes_requests():
    assert Requesting.rule_for_users() == "mcpc"
    assert type("Mine", (MinRate,), {"power_control": Asked}).rule_for_users() == "min-rate"


def test_oma_is_refused_where_the_action_cannot_leave_a_place_empty():
    task = task_with(action_type=Neighbours)
    env = NomaEnv(task, **SMALL)
    assert "oma" not in baselines_for(env.task)
    assert "oma" in baselines_for(NomaEnv(task, max_multiplexed=1).task)
    with pytest.raises(InputError, match=r"Neighbours cannot ask for.*max_multiplexed=1"):
        make_agent("oma", env)
    played = make_agent("best-rule", env).played
    assert played.endswith("choosing as if at M = 1") or "M = 1" not in played


@pytest.mark.parametrize(
    ("env_id", "keywords"),
    [
        ("NomaWSR-v0", {}),
        ("NomaWSR-v0", {"power_control": "weighted"}),
        ("NomaWSR-v0", {"power_control": "agent"}),
        ("NomaNetwork-v0", {}),
    ],
)
def test_a_subclass_of_a_built_in_action_gets_a_meaning_from_its_parent(env_id, keywords):
    action = gymnasium.make(env_id, **SMALL, **keywords).unwrapped.layout.action
    meant = action.meaning(action.checked(np.ones(action.size, int), (action.size,)))
    assert isinstance(meant, Meaning) and (meant.users == 1).all()


def test_oma_passes_once_through_a_rule_on_the_users():
    class Shifted(Users):
        def meaning(self, actions):
            return Meaning(np.where(actions == 4, 4, (actions + 1) % 4))

    rates = []
    for places, name in ((1, "best-rule"), (2, "oma")):
        env = NomaEnv(task_with(action_type=Shifted), max_multiplexed=places, **SMALL)
        rates.append(env.step(make_agent(name, env).predict(env.reset(seed=0)[0])[0])[4]["rate"])
    assert rates[1] == pytest.approx(rates[0])


@pytest.mark.parametrize("answer", [None, 1.0, np.zeros((1, 4)), np.zeros(2)])
def test_rewards_of_another_shape_are_refused(answer):
    env = NomaEnv(task_with(settle=lambda *_: answer, summarise=Tolled.summarise), **SMALL)
    env.reset(seed=0)
    with pytest.raises(InputError, match=r"Mine.settle returned .* as an array \(1,\)"):
        env.step(np.zeros(6, int))


def test_a_reward_of_nan_gets_a_warning():
    env = NomaEnv(task_with(settle=lambda *_: np.full(1, np.nan), summarise=Tolled.summarise), **SMALL)
    env.reset(seed=0)
    with pytest.warns(UserWarning, match="Mine.settle returned a reward of NaN"):
        env.step(np.zeros(6, int))


def stepped(action=(0,) * 6, **keywords):
    parts = keywords.pop("parts")
    env = NomaEnv(task_with(**parts), **SMALL | keywords)
    observation = env.reset(seed=0)[0]
    env.step(make_agent("greedy", env).predict(observation)[0] if action is None else action)


def changed(base, **methods):
    return type("Bad", (base,), methods)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        (
            {
                "parts": {"link_type": changed(NoCancellation, optimal_wsr=lambda _, slot: slot.weights)},
                "track_optimum": True,
            },
            r"Bad.optimal_wsr returned shape \(1, 4\)",
        ),
        (
            {"parts": {"action_type": changed(Neighbours, for_users=lambda *_: [[9, 0, 0]])}, "action": None},
            "Bad.for_users returned no actions. Entry 0",
        ),
        (
            {"parts": {"power_control": changed(Asked, powers=lambda _, s: s.selection)}, "action": [0] * 12},
            "Read slot.action",
        ),
        ({"parts": {"weights": lambda self, cursor: self.played_slot.gain}}, "has played no slot yet"),
        ({"parts": {"action_type": NamedLevels}}, "takes_powers = False.*set names_users = True"),
    ],
)
def test_a_mistake_in_a_part_is_named(keywords, message):
    with pytest.raises(InputError, match=message):
        stepped(**keywords)


def test_a_residual_that_a_link_may_ignore_gets_a_warning(recwarn):
    for link in (Downlink, changed(NoCancellation, heeds_sic_residual=True)):
        NomaEnv(task_with(link_type=link), sic_residual=0.1)
    assert not recwarn
    with pytest.warns(UserWarning, match="sic_residual=0.1 counts only if NoCancellation.rates heeds it"):
        NomaEnv(Tolled, sic_residual=0.1)


def test_the_set_policy_is_refused_before_a_folder_is_made(workdir):
    with pytest.raises(InputError, match=r"cannot give the action Neighbours\. Train with policy='mlp'"):
        train("Tolled-v0", policy="set", out="run", verbose=False)
    assert not Path("run").exists()


@pytest.mark.parametrize("direction", ["downlink", "uplink"])
def test_an_action_without_a_head_trains_the_stock_network(direction):
    gymnasium.registry.pop("Headless-v0", None)
    noma_gym.register_task("Headless-v0", task_with(action_type=Neighbours), direction=direction, **SMALL)
    assert RunConfig.with_defaults(Scenario("Headless-v0")).policy == "mlp"
