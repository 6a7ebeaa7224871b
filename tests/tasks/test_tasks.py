"""Each task's own rules."""

import gymnasium
import numpy as np
import pytest
from helpers import IDS, rollout
from scipy import stats

from noma_agents import make_agent
from noma_gym.solvers import fairness_bound


def column(steps, name):
    return np.array([step[4][name] for step in steps])


@pytest.mark.parametrize(("env_id", "slots", "end"), [*zip(IDS, (20, 20, 100), (3, 2, 3), strict=True)])
def test_how_episodes_end(env_id, slots, end):
    steps = rollout(gymnasium.make(env_id), 0)
    assert len(steps) == slots
    assert steps[-1][2:4] == (end == 2, end == 3)


def test_wsr_reward_and_weights():
    steps = rollout(gymnasium.make("NomaWSR-v0", episode_slots=200), 0)
    assert [step[1] for step in steps] == pytest.approx(column(steps, "wsr") / 5e6)
    weights = np.array([step[0].reshape(10, 11)[:, 10] for step in steps])
    assert stats.kstest(weights.ravel(), "uniform").pvalue > 0.001


def test_the_frames_return_is_its_fairness_index_less_a_constant():
    steps = rollout(gymnasium.make("NomaPF-v0"), 0)
    index = np.log(column(steps, "rate").mean(0)).mean()
    assert sum(step[1] for step in steps) == pytest.approx(index - np.log(5e6 / 10), rel=1e-10)


def test_the_frames_weights_and_features_follow_the_paper():
    env = gymnasium.make("NomaPF-v0")
    env.reset(seed=0)
    average, delivered = np.full(10, 5e5), 0
    for slot in range(20):
        assert env.unwrapped.problem.weights == pytest.approx(1 / average)
        observation, *_, info = env.step((np.arange(20) + slot) % 10)
        average, delivered = 0.95 * average + 0.05 * info["rate"], delivered + info["rate"] / 20
        expected = np.column_stack([average / 5e6, delivered / 5e6, np.full(10, (19 - slot) / 20)])
        assert observation.reshape(10, 13)[:, 10:] == pytest.approx(expected, rel=1e-6)


def test_a_starved_user_costs_a_finite_amount():
    env = gymnasium.make("NomaPF-v0")
    env.reset(seed=0)
    assert sum(env.step([10] * 20)[1] for _ in range(20)) == pytest.approx(-np.log(5e5))


@pytest.mark.parametrize("seed", range(3))
def test_no_agent_passes_the_frames_bound(seed):
    env = gymnasium.make("NomaPF-v0")
    env.reset(seed=seed)
    bound = fairness_bound(env.unwrapped.problem).upper_bound
    for name in ("optimal", "planner"):
        index = np.log(column(rollout(env, seed, make_agent(name, env)), "rate").mean(0)).mean()
        assert bound - 0.2 < index <= bound


@pytest.mark.parametrize("keywords", [{}, {"deadline_slots": 1}, {"offered_rate": 2e8, "packet_bits": 500}])
def test_no_bit_is_lost_or_invented(keywords):
    env = gymnasium.make("NomaDeadline-v0", **keywords)
    steps = rollout(env, 0)
    offered, delivered, dropped = (
        column(steps, f"{name}_bits") for name in ("offered", "delivered", "dropped")
    )
    queued = np.array([step[0].reshape(10, -1)[:, 10:].sum(1) * 5e3 for step in steps])
    assert (offered - delivered - dropped).cumsum(0) == pytest.approx(queued, rel=1e-6, abs=1e-6)
    assert (delivered <= column(steps, "rate") * 1e-3 * (1 + 1e-12)).all()
    assert min(delivered.min(), dropped.min()) >= 0 < dropped.sum()
    slot_bits = env.unwrapped.settings.offered_rate * 1e-3
    assert [step[1] for step in steps] == pytest.approx(delivered.sum(1) / slot_bits)


def test_queues_match_a_list_of_packets():
    queues = [[] for _ in range(10)]  # of [bits, slot of arrival]
    for slot, (*_, info) in enumerate(rollout(gymnasium.make("NomaDeadline-v0"), 1)):
        for user, queue in enumerate(queues):
            room, waited = info["rate"][user] * 1e-3, 0.0
            for packet in queue:
                served = min(room, packet[0])
                room, packet[0], waited = (
                    room - served,
                    packet[0] - served,
                    waited + served * (slot - packet[1]),
                )
            late = sum(bits for bits, arrival in queue if slot - arrival == 5)
            assert info["dropped_bits"][user] == pytest.approx(late, abs=1e-6)
            assert info["delay_bit_seconds"][user] == pytest.approx(waited * 1e-3, abs=1e-6)
            queue[:] = [packet for packet in queue if slot - packet[1] < 5]
            queue += [[4000.0, slot] for _ in range(round(info["offered_bits"][user] / 4000))]


def test_arrivals_are_poisson_whatever_the_agent_does():
    env = gymnasium.make("NomaDeadline-v0", episode_slots=2000)
    packets = column(rollout(env, 0), "offered_bits") / 4000
    assert (packets == column(rollout(env, 0, make_agent("greedy", env)), "offered_bits") / 4000).all()
    shares = np.bincount(packets.astype(int).ravel())[:7] / packets.size
    assert shares == pytest.approx(stats.poisson.pmf(range(7), 2), abs=0.01)
