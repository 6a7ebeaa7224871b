"""local-search, against exhaustive search through the real step, and on users' own rewards and links."""

import copy
import itertools

import gymnasium
import numpy as np
import pytest

from benchmarks.challenge.contest import Contest
from benchmarks.challenge.scenarios import RootRates, random_scenario
from noma_agents import evaluate, make_agent
from noma_agents.baselines.general.objectives import hides_its_reward
from noma_agents.baselines.general.trials import Trials
from noma_gym import register_task
from noma_gym.envs import NomaEnv, NomaVectorEnv
from noma_gym.tasks import Deadline, WeightedSumRate

pytestmark = pytest.mark.filterwarnings("ignore:.* overrides settle but not summarise")

SMALL = {"n_users": 5, "n_subcarriers": 4, "episode_slots": 4}


class WeightedRoots(RootRates):
    def settle(self, cursor, info):
        return (self.weights(cursor) * np.sqrt(info["rate"] / 1e6)).sum(1)


class ChargesForPlaces(RootRates):
    def settle(self, cursor, info):
        return super().settle(cursor, info) - 0.7 * (self.played_slot.users < self.settings.n_users).sum(
            (1, 2)
        )


class Remembers(RootRates):
    def begin(self, size):
        self.sent = np.ones((size, self.settings.n_users))

    def settle(self, cursor, info):
        self.sent += info["rate"] / 1e6
        return (info["rate"] / 1e6 / self.sent).sum(1)


class Guides(Remembers):
    def slot_value(self, info, features):
        return np.sqrt(info["rate"]).sum(1)


class Changed(Guides):
    def settle(self, cursor, info):
        return -super().settle(cursor, info)


class PaysAtTheEnd(Remembers):
    def begin(self, size):
        super().begin(size)
        self.left = self.settings.episode_slots

    def settle(self, cursor, info):
        self.left -= 1
        return super().settle(cursor, info) * (self.left == 0)


class Doubled(Deadline):
    def settle(self, cursor, info):
        return 2 * super().settle(cursor, info)

    def summarise(self, totals):
        return super().summarise(totals)


@pytest.mark.parametrize(
    ("task", "keywords"),
    [
        (WeightedSumRate, {"sic_residual": 1e-3}),
        (WeightedSumRate, {"power_control": "ftpc"}),
        (WeightedSumRate, {"direction": "uplink", "power_control": "equal"}),
        (WeightedRoots, {}),
        (ChargesForPlaces, {}),
        (RootRates, {"pairing": True}),
    ],
)
def test_it_comes_near_the_best_of_all_actions(task, keywords):
    envs = NomaVectorEnv(task, 200, n_users=3, n_subcarriers=2, **keywords)
    observations, _ = envs.reset(seed=0)
    sets = itertools.product(itertools.combinations_with_replacement(range(4), 2), repeat=2)
    best = np.max([copy.deepcopy(envs).step(np.tile(np.ravel(each), (200, 1)))[1] for each in sets], axis=0)
    found = envs.step(make_agent("local-search", envs).predict(observations)[0])[1]
    share = 0.985 if task is ChargesForPlaces else 0.997  # whose better sets may be two moves away
    assert (found <= best + 1e-9).all() and found.mean() > share * best.mean()


@pytest.mark.parametrize(
    ("task", "is_hidden"),
    [
        (Deadline, False),
        (WeightedRoots, False),
        (ChargesForPlaces, False),
        (Guides, False),
        (Remembers, True),
        (Changed, True),
        (PaysAtTheEnd, True),
        (Doubled, True),
    ],
)
def test_a_reward_is_seen_if_it_follows_from_the_slot_or_has_a_slot_value(task, is_hidden):
    assert hides_its_reward(NomaEnv(task, **SMALL | {"episode_slots": 30}).task) == is_hidden


def test_a_report_says_when_no_baseline_sees_the_reward():
    for task, count in (Remembers, 1), (Guides, 0):
        register_task(env_id := f"{task.__name__}Searched-v0", task)
        notes = evaluate(["greedy"], env_id, keywords=SMALL, episodes=2).notes
        assert sum("Define slot_value" in note for note in notes) == count


@pytest.mark.parametrize(("size", "budget"), [(10, 2_000), (100, 10_000)])
def test_it_keeps_to_its_budget_and_decides_alike_in_any_batch(size, budget, monkeypatch):
    envs = NomaVectorEnv(RootRates, 2, n_users=size, n_subcarriers=size)
    agent, (observations, _), counts, values = (
        make_agent("local-search", envs),
        envs.reset(seed=0),
        [],
        Trials.values,
    )
    together = agent.predict(observations)[0]
    monkeypatch.setattr(
        Trials, "values", lambda *given: counts.append(given[2][..., 0].size) or values(*given)
    )
    assert np.array_equal(agent.predict(observations[1])[0], together[1])
    assert budget / 2 < sum(counts) <= budget + 10  # and its starts


def test_it_sets_the_weights_where_the_action_has_them():
    users, weights = (
        evaluate(["local-search"], "ChallengeRoots-v0", keywords=SMALL | {"power_control": rule}, episodes=4)
        for rule in ("mcpc", "weighted")
    )
    assert weights.rows[0].columns["score"].mean() > 1.005 * users.rows[0].columns["score"].mean()


def test_the_solvers_run_as_heuristics_on_a_users_own_link():
    agents = ["greedy", "optimal", "scus", "jspa", "best-rule"]
    greedy, optimal, *_, best = evaluate(agents, "ChallengeLink-v0", keywords=SMALL, episodes=4).rows
    assert "assumes the usual link" in optimal.label and greedy.label == "greedy"
    assert best.columns["score"].mean() >= optimal.columns["score"].mean()


def test_a_search_that_finds_nothing_better_leaves_the_name_of_its_start():
    env = gymnasium.make("NomaWSR-v0", sic_residual=0.5, **SMALL)
    assert make_agent("best-rule", env).played == "optimal at M = 1"


@pytest.mark.slow
@pytest.mark.parametrize("number", [100, 101, 102, 105, 108])
def test_no_simple_challenger_leads_best_rule_in_a_random_scenario(number):
    nearest = Contest(random_scenario(number, largest=4, episode_slots=8), episodes=16).leads()[0]
    assert nearest.share - nearest.margin < 0.003, nearest
