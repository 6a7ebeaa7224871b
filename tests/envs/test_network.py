"""Networks: their geometry, their physics against plain loops, and what is refused."""

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from helpers import IDS, OnDrifting, heard, rollout, seeded
from reference import changed, link_rates
from scipy import stats
from stable_baselines3.common.env_checker import check_env as sb3_check_env

from noma_gym import Problem, register_task
from noma_gym.channels import Network
from noma_gym.channels.grid import grid_of
from noma_gym.envs import NomaEnv
from noma_gym.solvers import mcpc, scpc
from noma_gym.tasks import FairFrame, WeightedSumRate
from noma_gym.wrappers import DictObservation, ScoreAction, SequentialAction

NETWORK = "NomaNetwork-v0"
SMALL = {"n_users": 3, "n_subcarriers": 4, "episode_slots": 4}
FAULTS = {"sic_residual": 0.01, "csi_error": 0.1, "csi_delay": 1, "speed": 8}


def lattice(rings):
    steps = [
        (i, j) for i in range(-rings, rings + 1) for j in range(-rings, rings + 1) if abs(i + j) <= rings
    ]
    return np.array([(3**0.5 * (i + j / 2), 1.5 * j) for i, j in steps])


@pytest.mark.parametrize(("cells", "rings"), [(7, 1), (19, 2)])
def test_wrapped_distances_are_those_on_a_large_unwrapped_grid(cells, rings):
    grid, plane = grid_of(cells), lattice(12)
    # A site of the plane is a copy of that site of the cluster from which whole shifts reach it.
    shifts = (plane[:, None] - grid.sites) @ np.linalg.inv(grid.copies[1:3])
    is_copy = np.isclose(shifts, shifts.round()).all(-1)
    assert (is_copy.sum(1) == 1).all()
    assert sorted(map(tuple, grid.sites.round(9))) == sorted(map(tuple, lattice(rings).round(9)))
    envs = gymnasium.make_vec(NETWORK, 20, n_cells=cells, n_subcarriers=1, shadowing_db=0)
    envs.reset(seed=0)
    channel = envs.simulation.channel
    for row in range(20 * cells):
        distance = np.linalg.norm(channel.positions(row)[:, None] - 250 * plane, axis=-1)
        nearest = np.where(is_copy.T, distance[:, None], np.inf).min(-1)
        assert 10 * np.log10(channel.mean_gain[row]) == pytest.approx(-128.1 - 37.6 * np.log10(nearest / 1e3))
        assert (nearest.argmin(1) == row % cells).all() and nearest.min() >= 35


@pytest.mark.parametrize("cells", [7, 19])
def test_all_cells_are_alike_and_as_if_users_had_chosen_their_best_site(cells):
    envs = gymnasium.make_vec(NETWORK, 150, n_cells=cells, n_subcarriers=1)
    envs.reset(seed=0)
    gain_db = 10 * np.log10(envs.simulation.channel.mean_gain).reshape(150, cells, 10, cells).swapaxes(0, 1)
    assert (gain_db.argmax(-1) == np.arange(cells)[:, None, None]).all()
    rng, grid = np.random.default_rng(0), grid_of(cells)
    points = rng.uniform(0, 1, (20_000, 2)) @ grid.copies[1:3]  # uniform on the wrapped plane
    images = grid.sites[:, None] + np.mgrid[-1:3, -1:3].reshape(2, -1).T @ grid.copies[1:3]
    distance = 250 * np.linalg.norm(points[:, None, None] - images, axis=-1).min(-1)
    shadowing = rng.multivariate_normal(np.zeros(cells), 32 * (1 + np.eye(cells)), len(distance))
    plain = (-128.1 - 37.6 * np.log10(distance / 1e3) + shadowing)[distance.min(1) >= 35]
    for figure in (
        lambda each: each.max(-1),
        lambda each: each.max(-1) - np.sort(each)[..., -2],
        lambda each: each.mean(-1),
    ):
        assert min(stats.ks_2samp(figure(cell).ravel(), figure(plain)).pvalue for cell in gain_db) > 1e-4


@pytest.mark.parametrize("env_id", IDS)
@pytest.mark.parametrize("keywords", [{}, {"n_cells": 19, "subcarrier_power": 0.3}])
def test_a_step_is_the_two_stages_on_the_announced_gains(env_id, keywords):
    env = gymnasium.make(env_id, **{"n_cells": 7, **SMALL, **keywords})
    inner, (observation, _) = env.unwrapped, env.reset(seed=0)
    env.action_space.seed(0)
    cells, noise_power = inner.n_cells, inner.settings.noise_power
    budget = np.full((cells, 4), 0.25)
    for _ in range(4):
        gain, action, weights = (
            inner.network_gain,
            env.action_space.sample(),
            [each.weights for each in inner.problems],
        )
        seen, before = heard(gain, budget, noise_power), observation.reshape(cells, -1)
        assert before[:, -8:-4] * 0.25 == pytest.approx(budget, rel=1e-6)
        observation, reward, *_, info = env.step(action)
        budget = info["power"].sum(1)
        assert observation in env.observation_space and reward == pytest.approx(info["cell_reward"].mean())
        for cell, own in enumerate(action.reshape(cells, -1)):
            channel = before[cell, :-8].reshape(3, -1)[:, :4]
            assert np.expm1(10 * channel) == pytest.approx(0.25 * gain[cell, :, cell] / seen[cell], rel=1e-4)
            caps = np.minimum(
                np.where(own[8:] < 5, 0.25 * 10 ** (own[8:] / 2 - 2), 1), keywords.get("subcarrier_power", 1)
            )
            problem = Problem(gain[cell, :, cell], weights[cell], seen[cell], 1.25e6, 1.0, 2, caps)
            sets = (own[:8].reshape(4, 2) == np.arange(3)[:, None, None]).any(-1)
            assert budget[cell] == pytest.approx(mcpc(problem, sets).power.sum(0), rel=1e-9, abs=1e-14)
            problem = changed(problem, noise_power=heard(gain, budget, noise_power)[cell])
            best = sum(scpc(problem, n, np.flatnonzero(sets[:, n]), budget[cell, n]).wsr for n in range(4))
            assert info["wsr"][cell] == pytest.approx(best, rel=1e-9)
            assert info["rate"][cell] == pytest.approx(problem.rates(info["power"][cell]).sum(1), rel=1e-9)


@pytest.mark.parametrize("rule", ["mcpc", "ftpc", "residual-aware", "agent", "helpers:Halved"])
def test_rates_over_an_imperfect_link(rule):
    env = gymnasium.make("NomaWSR-v0", n_cells=7, power_control=rule, track_optimum=True, **SMALL, **FAULTS)
    inner, budget = env.unwrapped, np.full((7, 4), 0.25)
    env.reset(seed=0)
    env.action_space.seed(0)
    for _ in range(4):
        gain, problems = inner.network_gain, inner.problems
        seen = heard(gain, budget, inner.settings.noise_power)
        *_, info = env.step(env.action_space.sample())
        noise = heard(gain, budget := info["power"].sum(1), inner.settings.noise_power)
        for cell, problem in enumerate(problems):
            known = problem.gain * seen[cell] / noise[cell]
            expected = link_rates(info["power"][cell], known, gain[cell, :, cell], noise[cell], 0.01)
            assert info["rate"][cell] == pytest.approx(1.25e6 * expected.sum(1), rel=1e-9)
            assert (
                problem.is_feasible(info["power"][cell]) and (info["gain"][cell] == gain[cell, :, cell]).all()
            )
        assert (info["wsr"] <= info["optimal_wsr"]).all()


def test_a_price_is_what_the_neighbours_lost_in_the_last_slot():
    env = gymnasium.make("NomaWSR-v0", n_cells=7, **SMALL)
    inner, noise_power = env.unwrapped, env.unwrapped.settings.noise_power
    assert not env.reset(seed=0)[0].reshape(7, -1)[:, -4:].any()
    gain, weights = inner.network_gain, [each.weights for each in inner.problems]
    observation, *_, info = env.step(np.tile([0, 1, 1, 2, 2, 0, 0, 3, 1, 2, 4, 5], 7))

    def others(site, extra):
        noise = heard(gain, info["power"].sum(1) + extra * (np.arange(7) == site)[:, None], noise_power)
        rates = (
            link_rates(info["power"][c], gain[c, :, c] / noise[c], gain[c, :, c], noise[c], 0)
            for c in range(7)
        )
        return np.log(2) * sum(weights[cell] @ rate for cell, rate in enumerate(rates) if cell != site)

    prices = inner.layout.neighbours(observation.reshape(7, -1))[1]
    for site, problem in enumerate(inner.problems):
        assert prices[site] * problem.weights.max() == pytest.approx(
            (others(site, 0) - others(site, 1e-8)) / 1e-8, rel=1e-3
        )


class Apart(Network):
    def begin(self, generators):
        super().begin(generators)
        self.mean_gain *= np.tile(np.eye(7), (len(generators) // 7, 1))[:, None]


class FairApart(FairFrame):
    def make_channel(self):
        return Apart(self.settings)


def test_without_cross_gains_each_cell_is_a_single_cell():
    network = NomaEnv(FairApart, n_cells=7, **SMALL)
    network.reset(seed=0)
    singles = [
        gymnasium.make("NomaPF-v0", channels=network.network_gain[cell, :, cell], **SMALL)
        for cell in range(7)
    ]
    for env in singles:
        env.reset(seed=0)
    for users in np.random.default_rng(0).integers(4, size=(4, 7, 8)):
        observation, *_, info = network.step(np.hstack([users, np.full((7, 4), 5)]).ravel())
        for cell, env in enumerate(singles):
            expected, reward, *_, own = env.step(users[cell])
            assert observation.reshape(7, -1)[cell, :-8] == pytest.approx(expected, rel=1e-6)
            assert (info["cell_reward"][cell], *info["rate"][cell]) == pytest.approx(
                (reward, *own["rate"]), rel=1e-9
            )


def test_the_return_is_the_index_over_all_users():
    steps = rollout(gymnasium.make(NETWORK), 0)
    rate = np.mean([step[4]["rate"] for step in steps], axis=0)
    assert (len(steps), rate.shape, steps[0][4]["power"].shape) == (100, (7, 10), (7, 10, 10))
    assert sum(step[1] for step in steps) + np.log(5e5) == pytest.approx(np.log(rate).mean())


@pytest.mark.filterwarnings("error", "ignore:.*different from the unwrapped")
@pytest.mark.parametrize(
    "make",
    [
        lambda: gymnasium.make(NETWORK).unwrapped,
        lambda: gymnasium.make(NETWORK, power_control="agent").unwrapped,
        lambda: ScoreAction(gymnasium.make(NETWORK)),
    ],
)
def test_both_checkers_pass(make):
    check_env(seeded(make()), skip_render_check=True)
    sb3_check_env(seeded(make()))


@pytest.mark.parametrize("env_id", IDS)
@pytest.mark.parametrize("keywords", [{}, {"power_control": "agent", **FAULTS}])
def test_a_batch_equals_single_networks_across_resets(env_id, keywords):
    native, singles = (
        gymnasium.make_vec(env_id, 2, mode, n_cells=7, **SMALL, **keywords) for mode in (None, "sync")
    )
    assert data_equivalence(native.reset(seed=5), singles.reset(seed=5), exact=True)
    native.action_space.seed(0)
    for _ in range(11):
        actions = native.action_space.sample()
        assert data_equivalence(native.step(actions), singles.step(actions), exact=True)


class LeastRate(WeightedSumRate):
    def settle(self, cursor, info):
        return info["rate"].min(1)

    def summarise(self, totals):
        return {"score": totals["reward"]}


register_task("LeastRate-v0", LeastRate, n_cells=7, **SMALL)


def test_a_users_own_task_and_options():
    env = gymnasium.make("LeastRate-v0")
    env.reset(seed=0, options={"total_power": 3})
    _, reward, *_, info = env.step(np.tile([0, 1, 1, 2, 2, 0, 0, 3, 5, 5, 5, 5], 7))
    assert reward == pytest.approx(info["rate"].min(1).mean()) and info["power"].sum((1, 2)) == pytest.approx(
        3
    )


def test_a_bad_action_is_explained_and_changes_nothing():
    env, twin = (gymnasium.make(NETWORK, **SMALL) for _ in range(2))
    for each in (env, twin):
        each.reset(seed=0)
    for place, value, message in (
        (20, 6, "cell 1's action is 6.*no level"),
        (0, 4, "no user"),
        (9, np.nan, "nan"),
    ):
        with pytest.raises(ValueError, match=message):
            env.step(np.where(np.arange(84) == place, value, 0))
    assert data_equivalence(env.step([1.0] * 84), twin.step(np.ones(84, int)), exact=True)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: gymnasium.make(NETWORK, n_cells=3), "1, 7 or 19"),
        (lambda: gymnasium.make("NomaMinRate-v0", n_cells=7), "MinRate does not work with n_cells=7"),
        (lambda: gymnasium.make("NomaEnergy-v0", n_cells=7), "Energy does not work with n_cells=7"),
        (lambda: gymnasium.make(IDS[0], n_cells=7, channels=np.full((10, 2), 1e-9)), "n_cells=7"),
        (lambda: gymnasium.make(NETWORK, distances=[50] * 10), "distances does not work"),
        (lambda: gymnasium.make(NETWORK, min_distance=240), "no room"),
        (
            lambda: gymnasium.make(NETWORK, n_cells=19, n_users=500, n_subcarriers=500),
            "n_cells=19.*over the limit",
        ),
        (lambda: NomaEnv(OnDrifting, n_cells=7), "the channel Drifting"),
        (lambda: SequentialAction(gymnasium.make(NETWORK)), "SequentialAction does not work"),
        (lambda: DictObservation(gymnasium.make(NETWORK)), "DictObservation does not work"),
        (lambda: gymnasium.make(NETWORK).reset(options={"n_cells": 19}), "n_cells from 7 to 19"),
    ],
)
def test_what_does_not_work_is_refused_by_name(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_frames():
    env, text = (gymnasium.make(NETWORK, render_mode=mode, **SMALL) for mode in ("rgb_array", "ansi"))
    for each in (env, text):
        each.reset(seed=0)
    before = env.render()
    for each in (env, text):
        each.step(np.tile([0, 1] * 4 + [0, 1, 2, 4], 7))
    assert before.shape == (720, 960, 3) and (before != env.render()).mean() > 0.01
    assert [float(each) for each in text.render().splitlines()[-1].split()[:5]] == [6, -20, -15, -10, 0]
