"""The uplink's step, its keywords and its refusals."""

import dataclasses
import math

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from helpers import IDS, Halved, rollout, seeded
from hypothesis import given, settings
from hypothesis import strategies as st

from noma_agents.scenario.variants import variant_of
from noma_gym import InputError, UplinkProblem, action_from_powers
from noma_gym.envs import NomaEnv
from noma_gym.link import Link, Uplink
from noma_gym.power import PowerRule
from noma_gym.solvers import uplink_power
from noma_gym.tasks import WeightedSumRate

UPLINK = "NomaUplink-v0"
BUDGETS = [0.01, 0.2, 1.0]
SMALL = {"n_users": 3, "n_subcarriers": 2, "episode_slots": 3}
IMPAIRMENTS = [{}, {"sic_residual": 0.03}, {"csi_error": 0.2}, {"csi_delay": 1, "speed": 30.0, "rician_k": 2}]


@st.composite
def cells(draw):
    n_users, rule = draw(st.integers(1, 5)), draw(st.sampled_from(["mcpc", "equal", "agent"]))
    dbm = st.floats(-30, 40)
    return {
        "direction": "uplink",
        "n_users": n_users,
        "n_subcarriers": draw(st.integers(1, 4)),
        "max_multiplexed": draw(st.integers(1, 4)),
        "episode_slots": 3,
        "user_power_dbm": draw(dbm | st.lists(dbm, min_size=n_users, max_size=n_users)),
        "power_control": rule,
        "decoding_order": "weight" if rule == "mcpc" else draw(st.sampled_from(["weight", "strongest"])),
        "pairing": rule != "agent" and draw(st.booleans()),
    } | draw(st.sampled_from(IMPAIRMENTS))


def rates_by_formula(problem, power, true_gain, order, residual):
    rate, known = np.zeros(len(power)), problem.gain
    for n in range(power.shape[1]):
        keys = {
            k: (problem.weights[k], -known[k, n], k) if order == "weight" else (-power[k, n] * known[k, n], k)
            for k in range(len(power))
        }
        heard = power[:, n] * true_gain[:, n]
        for k in keys:
            others = sum(heard[j] * (1 if keys[j] > keys[k] else residual) for j in keys if j != k)
            sinr = heard[k] / (problem.noise_power + others)
            rate[k] += problem.subcarrier_bandwidth * math.log1p(sinr) / math.log(2)
    return rate


def granted(requests, budgets, places):
    power = np.where(requests > -1, 10 ** (4 * (requests - 1)), 0)
    power[(-requests).argsort(0, kind="stable").argsort(0) >= places] = 0
    return power / np.maximum(power.sum(1, keepdims=True), 1) * budgets[:, None]


@given(st.sampled_from(IDS), cells(), st.integers(0, 10**6))
@settings(max_examples=120)
def test_a_step_follows_the_formulas(env_id, keywords, seed):
    env = seeded(gymnasium.make(env_id, **keywords).unwrapped)
    budgets = np.full(env.n_users, 10 ** (np.array(keywords["user_power_dbm"]) / 10 - 3))
    observation, _ = env.reset(seed=seed)
    for _ in range(3):
        problem, action = env.problem, env.action_space.sample()
        snr = problem.gain * budgets[:, None] / env.n_subcarriers / problem.noise_power
        assert env.layout.split(observation)[0] == pytest.approx(np.log1p(snr) / 10, rel=1e-5)
        observation, *_, info = env.step(action)
        power, order = info["power"], keywords["decoding_order"]
        rate = rates_by_formula(problem, power, info.get("gain", problem.gain), order, env.sic_residual)
        assert info["rate"] == pytest.approx(rate) and info["wsr"] == pytest.approx(problem.weights @ rate)
        assert problem.is_feasible(power, 1e-9) and problem.budgets == pytest.approx(budgets)
        if env.power_control == "agent":
            requests = action.reshape(power.shape).astype(float)
            assert power == pytest.approx(granted(requests, budgets, env.max_multiplexed), rel=1e-9, abs=0)
            continue
        named = (env.task.played_slot.users[0] == np.arange(env.n_users)[:, None, None]).any(2)
        assert not power[~named].any() and not (env.pairing and named.sum(1).max() > 1)
        if env.power_control == "equal":
            assert power == pytest.approx(
                named * (budgets / np.maximum(named.sum(1), 1))[:, None], rel=1e-9, abs=0
            )
        else:
            assert problem.allocation(power).wsr == pytest.approx(uplink_power(problem, named).wsr)


@given(st.sampled_from(IDS), cells())
@settings(max_examples=25)
def test_a_batch_plays_the_episodes_of_single_environments(env_id, keywords):
    single = gymnasium.make(env_id, **keywords)
    envs = seeded(variant_of(single.unwrapped.task, 3))
    envs.reset(seed=4), single.reset(seed=6)
    for _ in range(3):
        actions = envs.action_space.sample()
        together, alone = envs.step(actions), single.step(actions[2])
        assert (together[0][2] == alone[0]).all() and (together[4]["rate"][2] == alone[4]["rate"]).all()


@pytest.mark.parametrize("rule", ["mcpc", "equal"])
def test_given_channels_may_have_users_without_a_path(rule):
    gain = np.array([[[0, 0], [1e-10, 0], [2e-11, 3e-12]]])
    keywords = {"channel_unit": "linear", "channel_order": "in-order", "episode_slots": 1}
    env = gymnasium.make(
        UPLINK,
        channels=gain,
        n_users=3,
        max_multiplexed=3,
        user_power=BUDGETS,
        power_control=rule,
        **keywords,
    ).unwrapped
    env.reset(seed=0)
    problem, info = env.problem, env.step([0, 1, 2] * 2)[4]
    assert info["rate"] == pytest.approx(rates_by_formula(problem, info["power"], gain[0], "weight", 0))
    assert info["rate"][0] == 0 < info["rate"][2] and "SNR at equal" in env.simulation.channel.summary()


def test_a_split_band_gives_each_user_its_whole_budget_on_its_part():
    env = NomaEnv(
        WeightedSumRate,
        direction="uplink",
        pairing=True,
        power_control="split-band",
        user_power=BUDGETS,
        **SMALL,
    )
    env.reset(seed=0)
    problem, parts = env.problem, np.array([2, 2, 1])
    snr = problem.gain[[0, 1, 2], [0, 0, 1]] * BUDGETS / problem.noise_power
    expected = problem.subcarrier_bandwidth / parts * np.log2(1 + parts * snr)
    assert isinstance(problem, UplinkProblem) and env.step([0, 1, 2, 3])[4]["rate"] == pytest.approx(expected)


def test_the_id_is_the_weighted_sum_rate_in_the_uplink():
    env = gymnasium.make(UPLINK)
    check_env(seeded(env.unwrapped), skip_render_check=True)
    twin = gymnasium.make(IDS[0], direction="uplink", user_power_dbm=10 * math.log10(200))
    assert [step[1] for step in rollout(env, 3)] == pytest.approx([step[1] for step in rollout(twin, 3)])
    assert dataclasses.replace(env.unwrapped.settings, n_users=2).power_budget.tolist() == [[0.2], [0.2]]


def test_a_budget_in_either_unit_replaces_the_other():
    env = gymnasium.make(UPLINK, user_power=0.5).unwrapped
    env.reset(seed=0, options={"user_power_dbm": 10})
    assert env.problem.budgets == pytest.approx(0.01)
    env.reset()
    assert env.problem.budgets == pytest.approx(0.5)
    with pytest.raises(InputError, match="direction from downlink to uplink"):
        gymnasium.make(IDS[0]).reset(options={"direction": "uplink"})


def test_an_action_can_ask_for_given_powers():
    env = gymnasium.make(UPLINK, power_control="agent", user_power=BUDGETS, **SMALL)
    env.reset(seed=0)
    power = np.array([[0.004, 0.006], [0.1, 0], [0, 1e-5]])
    assert env.step(action_from_powers(power, user_power=BUDGETS))[4]["power"] == pytest.approx(
        power, rel=1e-5
    )
    with pytest.raises(InputError, match=r"0\.1 W, more than user_power=0\.05 W"):
        action_from_powers(power, user_power=0.05)
    with pytest.raises(InputError, match="Pass one budget"):
        action_from_powers(power)


@pytest.mark.parametrize(
    ("env_id", "keywords", "message"),
    [
        (UPLINK, {"total_power": 1.0}, "total_power=1.0 W has no meaning in the uplink"),
        (UPLINK, {"total_power_dbm": 20}, "total_power_dbm=20.0 has no meaning"),
        (UPLINK, {"subcarrier_power": 0.1}, "subcarrier_power=0.1 W has no meaning"),
        ("NomaNetwork-v0", {"direction": "uplink"}, "n_cells=7 has no meaning"),
        (UPLINK, {"track_optimum": True}, "the link Uplink has none"),
        (UPLINK, {"decoding_order": "strongest"}, "Pass power_control='equal' or 'agent'"),
        (UPLINK, {"decoding_order": "strong"}, "Did you mean 'strongest'"),
        (UPLINK, {"user_power": 0.1, "user_power_dbm": 20}, "one quantity"),
        (UPLINK, {"user_power": [0.1, 0.2]}, "2 values, but n_users=10"),
        *((UPLINK, {"user_power": each}, "user_power=.* in W") for each in (0, -3, math.nan, "1", None)),
        (UPLINK, {"user_power_dbm": [500] * 10}, "no larger than 120, in dBm"),
        (UPLINK, {"user_power": 1e9, "noise_dbm_per_hz": -300, "path_loss_db": 0}, "units of user_power"),
        (UPLINK, {"n_users": 600, "n_subcarriers": 300}, "600 users could send"),
        *(
            (UPLINK, {"power_control": rule}, "no meaning in the uplink. Choose from: mcpc, agent")
            for rule in (
                "ftpc",
                "fixed",
                "residual-aware",
                "weighted",
                "min-rate",
                "energy",
                "max-min",
                Halved,
            )
        ),
        *(
            (f"Noma{name}-v0", {"direction": "uplink"}, "which has only the downlink")
            for name in ("MinRate", "Energy", "Pairing")
        ),
        (IDS[0], {"direction": "up"}, "Choose from: downlink, uplink"),
        (IDS[0], {"user_power": 0.1}, "user_power=0.1 W has no meaning in the downlink"),
        (IDS[0], {"user_power_dbm": 20}, "Pass direction='uplink'"),
        (IDS[0], {"decoding_order": "strongest"}, "Pass direction='uplink'"),
        (IDS[0], {"power_control": "equal"}, "a rule for direction='uplink'"),
    ],
)
def test_what_has_no_meaning_is_refused(env_id, keywords, message):
    with pytest.raises(InputError, match=message):
        gymnasium.make(env_id, **keywords)


def test_the_default_budget_without_a_direction_gets_a_warning():
    with pytest.warns(UserWarning, match="user_power=0.2 W has no meaning in the downlink"):
        gymnasium.make(IDS[0], user_power=0.2)


def test_a_rule_of_ones_own_is_held_to_each_budget():
    class Whole(PowerRule):
        def powers(self, slot):
            return slot.selection * self.settings.power_budget

    env = gymnasium.make(UPLINK, power_control=Whole, user_power=BUDGETS, **SMALL)
    env.reset(seed=0)
    assert env.step([0, 1, 2, 3])[4]["power"].sum(1).tolist() == BUDGETS
    with pytest.raises(InputError, match=r"0\.02 W for user 0. Return at most its user_power, 0\.01 W"):
        env.step([0, 1, 0, 3])


def test_a_link_of_ones_own_plays_only_in_its_direction():
    class Slower(Uplink):
        def rates(self, signal, weights):
            return super().rates(signal, weights) / 2

    class Flat(Link):
        def rates(self, signal, weights):
            return signal.power.sum(2)

    slower, flat = (type("Mine", (WeightedSumRate,), {"link_type": each}) for each in (Slower, Flat))
    halved, usual = (
        rollout(NomaEnv(each, direction="uplink"), 0)[0][1] for each in (slower, WeightedSumRate)
    )
    assert halved == pytest.approx(usual / 2)
    for task, direction in (slower, "downlink"), (flat, "uplink"):
        with pytest.raises(InputError, match=f"direction='{direction}' does not work with"):
            NomaEnv(task, direction=direction)


def test_frames_show_each_budget():
    keywords = {"user_power": BUDGETS, "power_control": "equal", **SMALL}
    text, picture = (gymnasium.make(UPLINK, render_mode=mode, **keywords) for mode in ("ansi", "rgb_array"))
    for env in text, picture:
        env.reset(seed=0)
        env.step([0, 1, 1, 3])
    rows = [line.split()[1:] for line in text.render().splitlines()[-3:]]
    assert rows == [["10", "10"], ["200", "200"], ["0", "1000"]]
    picture.render()
    panel = picture.unwrapped._viewer._canvas.axes[3]
    assert [list(each.datavalues) for each in panel.containers] == [[100, 100, 0], [100, 100, 100]]
    assert [text.get_text() for text in panel.texts[:3]] == ["10", "200", "1000"]


def test_frames_show_like_budgets_on_one_scale():
    env = gymnasium.make(UPLINK, render_mode="rgb_array", user_power=[0.1, 0.2, 0.5], **SMALL)
    env.reset(seed=0)
    power = env.step([0, 1, 1, 3])[4]["power"]
    env.render()
    spent, budgets = env.unwrapped._viewer._canvas.axes[3].containers
    assert spent.datavalues == pytest.approx(1e3 * power.sum(1))
    assert list(budgets.datavalues) == [100, 200, 500]


@pytest.mark.parametrize("keyword", ["ftpc_decay", "tolerance"])
def test_the_keyword_of_a_downlink_algorithm_gets_a_warning(keyword):
    with pytest.warns(UserWarning, match=f"{keyword}=0.9 does nothing in the uplink"):
        gymnasium.make(UPLINK, **{keyword: 0.9})


def test_a_link_of_ones_own_may_not_heed_the_decoding_order():
    class Flat(Uplink):
        def rates(self, signal, weights):
            return signal.power.sum(2)

    task = type("Mine", (WeightedSumRate,), {"link_type": Flat})
    with pytest.warns(UserWarning, match="decoding_order='strongest' counts only if Flat.rates heeds it"):
        NomaEnv(task, direction="uplink", power_control="equal", decoding_order="strongest")
