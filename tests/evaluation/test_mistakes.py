"""A user's mistake gets a message and an agent that does not fit a gap. A fault gets neither."""

import dataclasses

import gymnasium
import numpy as np
import pytest
from helpers import SMALL

from noma_agents import BASELINES, as_agent, evaluate
from noma_agents.cli import evaluate as command
from noma_agents.cli import train
from noma_gym import InputError, Settings, register_task
from noma_gym.tasks import WeightedSumRate

SWEEP = {"sweep": {"n_users": [3, 4]}, "keywords": {"episode_slots": 2}, "episodes": 1}


@dataclasses.dataclass(frozen=True)
class EvenSettings(Settings):
    def __post_init__(self):
        super().__post_init__()
        if self.n_users % 2:
            raise ValueError("Users come in pairs.")


class Even(WeightedSumRate):
    settings_type = EvenSettings


def failing_at_four(error):
    def model(observation):
        if len(observation) == 44:
            raise error
        return np.zeros(20, int)

    return as_agent(model)


def spoil_greedy(monkeypatch, method, fault):
    """Make the baseline do `fault` in place of one method, with four users."""
    kind = BASELINES["greedy"]
    whole = getattr(kind, method)

    def spoilt(self, *arguments):
        result = whole(self, *arguments)
        return fault(result) if self.layout.n_users == 4 else result

    monkeypatch.setattr(kind, method, spoilt)


def test_a_fault_in_a_command_keeps_its_traceback(monkeypatch, workdir):
    spoil_greedy(monkeypatch, "decide", lambda users: int("a fault"))
    with pytest.raises(ValueError, match="a fault"):
        command.main(["--agents", "greedy", "--set", "n_users=4", "--episodes", "1"])


@pytest.mark.parametrize(
    ("method", "fault", "message"),
    [
        ("__init__", lambda _: int("a fault"), "a fault"),
        ("decide", lambda _: int("a fault"), "a fault"),
        ("decide", lambda users: users + 99, "action"),
    ],
)
def test_a_baselines_fault_is_no_gap(method, fault, message, monkeypatch):
    spoil_greedy(monkeypatch, method, fault)
    with pytest.raises(ValueError, match=message):
        evaluate(["greedy", "random"], **SWEEP)


def test_an_index_error_is_no_gap():
    with pytest.raises(IndexError, match="a fault"):
        evaluate([failing_at_four(IndexError("a fault"))], **SWEEP)


def test_a_fault_beside_a_users_agent_is_not_its_gap(monkeypatch):
    monkeypatch.setattr(WeightedSumRate, "summarise", lambda self, totals: int("a fault"))
    with pytest.raises(ValueError, match=r"^invalid literal.*a fault"):
        evaluate([as_agent(lambda observation: np.zeros(20, int))], **SWEEP)


@pytest.mark.parametrize(
    "agent",
    [
        failing_at_four(RuntimeError("shapes differ")),
        as_agent(lambda observation: np.full(20, 99 * (len(observation) == 44))),
        lambda env: np.ones(33).reshape(env.observation_space.shape).any() and failing_at_four(None),
    ],
    ids=["playing", "acting", "being made"],
)
def test_a_users_agent_that_does_not_fit_leaves_a_gap(agent):
    with pytest.warns(UserWarning, match="could not run at n_users=4"):
        results = evaluate({"mine": agent}, **SWEEP)
    assert [gap.point for gap in results.gaps] == [{"n_users": 4}]


def test_a_users_own_check_of_a_keyword_is_a_mistake(workdir, refused):
    register_task("Even-v0", Even)
    try:
        for main in (command.main, train.main):
            assert "Users come in pairs." in refused(main, "--env Even-v0 --set n_users=3")
        with pytest.raises(InputError, match="in pairs"):
            evaluate(["greedy"], "Even-v0", **SWEEP)
    finally:
        del gymnasium.registry["Even-v0"]


@pytest.mark.parametrize(
    ("hyper", "message"),
    [
        ("policy_kwargs={'optimizer_kwargs':{'eps':-1}}", "Invalid epsilon"),
        ("policy_kwargs={'net_arch':[-1]}", "negative dimension"),
        ("max_grad_norm=much", "max_grad_norm='much'"),
        ("target_kl=low", "target_kl='low'"),
        ("policy_delay=0 --algo td3", "policy_delay=0"),
    ],
)
def test_a_value_that_the_algorithm_refuses_is_a_mistake(hyper, message, workdir, refused):
    assert message in refused(train.main, f"{SMALL} --policy mlp --hyper {hyper}")
    assert not list(workdir.iterdir())


def test_divergence_within_a_round_is_explained(workdir, refused):
    hyper = "n_envs=4 n_steps=4 validation_episodes=1 vf_coef=1e999"
    message = refused(
        train.main, f"--set n_users=3 episode_slots=8 --policy mlp --timesteps 64 --hyper {hyper}"
    )
    assert "diverged" in message and "--hyper" in message
