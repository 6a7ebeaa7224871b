"""`as_agent` and the baselines behind our wrappers, each against a plain loop."""

import warnings
from functools import partial
from types import SimpleNamespace

import gymnasium
import numpy as np
import pytest
import torch
from helpers import rollout
from sb3_contrib import MaskablePPO
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.env_util import make_vec_env
from torch import nn

from noma_agents import Agent, as_agent, evaluate, make_agent
from noma_gym import parallel_env
from noma_gym.wrappers import ScoreAction, SequentialAction

pytestmark = pytest.mark.usefixtures("unsaved_figures")

TINY = {"n_users": 4, "n_subcarriers": 3, "episode_slots": 5}
NETWORK = "NomaNetwork-v0"


def tiny(wrapper=None, env_id="NomaWSR-v0", **keywords):
    env = gymnasium.make(env_id, **TINY, **keywords)
    return wrapper(env) if wrapper else env


def by_hand(env, act):
    returns = np.zeros(3)
    for seed in range(3):
        observation, done = env.reset(seed=seed)[0], False
        while not done:
            observation, reward, terminated, truncated, _ = env.step(act(observation))
            returns[seed], done = returns[seed] + reward, terminated or truncated
    return pytest.approx(returns, rel=1e-5)


def returns_of(agent, env_id="NomaWSR-v0", **keywords):
    return evaluate([agent], env_id, keywords=TINY | keywords, episodes=3).rows[0].columns["return"]


def network(inputs, outputs):
    """A module whose answer is random in training mode, and the function that a plain loop would use."""
    with torch.random.fork_rng():
        torch.manual_seed(0)
        module = nn.Sequential(nn.Linear(inputs, 8), nn.Dropout(0.5), nn.Linear(8, outputs))
    return module, lambda each: module[2](module[0](torch.as_tensor(each))).detach().numpy()


class ReturnsPair:
    def __init__(self, function):
        self.function = function

    def predict(self, observation, state=None, episode_start=None, deterministic=False):
        assert deterministic
        return self.function(observation), state


class ReturnsAction(ReturnsPair):
    def predict(self, x):
        return self.function(x)


class ComputesAction(nn.Module):
    def __init__(self, function):
        super().__init__()
        self.function = function

    def compute_action(self, obs, info=None, state=None):
        assert isinstance(obs, np.ndarray) and not self.training
        return self.function(obs)


class InfersFromDict(nn.Module):
    def __init__(self, function):
        super().__init__()
        self.function = function

    def forward_inference(self, batch):
        assert batch["obs"].ndim == 2
        return {"action_dist_inputs": batch["obs"]}

    def get_inference_action_dist_cls(self):
        def from_logits(inputs):
            likeliest = SimpleNamespace(sample=lambda: self.function(inputs))
            return SimpleNamespace(to_deterministic=lambda: likeliest)

        return SimpleNamespace(from_logits=from_logits)


FORMS = {  # the environment of the plain loop, the number of outputs, and the action for those
    "users": (tiny, 30, lambda each: each.reshape(*each.shape[:-1], 6, 5).argmax(-1)),
    "scores": (lambda: tiny(ScoreAction), 12, lambda each: each),
    "sequential": (lambda: tiny(SequentialAction), 5, lambda each: each.argmax(-1)),
    "powers": (lambda: tiny(power_control="agent"), 12, lambda each: each),
}


@pytest.mark.filterwarnings("ignore:.*masks of SequentialAction")
@pytest.mark.parametrize("batched", [False, True])
@pytest.mark.parametrize("action", FORMS)
def test_every_kind_of_model_plays_every_form_of_action(action, batched):
    make, outputs, finish = FORMS[action]
    module, forward = network(make().observation_space.shape[0], outputs)

    def act(observation):
        assert observation.ndim == 1 + batched
        return finish(forward(observation))

    expected = by_hand(make(), lambda each: finish(forward(each)))
    inferring = InfersFromDict(lambda each: finish(forward(each)))
    for model in (module, act, ReturnsPair(act), ReturnsAction(act), ComputesAction(act), inferring):
        assert returns_of(as_agent(model, action=action, batched=batched)) == expected
    assert module[1].training
    assert (
        returns_of(lambda env: as_agent(act, action, batched=batched), **make().unwrapped.keywords)
        == expected
    )
    env = make()
    agent = make_agent(as_agent(module, action, batched=batched), env)
    assert expected == np.array([sum(step[1] for step in rollout(env, seed, agent)) for seed in range(3)])


class Scorer(nn.Module):
    def __init__(self, inner):
        super().__init__()
        self.inner = inner

    def scores(self, observation, scale=1):
        assert torch.is_grad_enabled()
        return scale * self.inner(torch.as_tensor(observation))

    @torch.no_grad()
    def decorated(self, observation):
        return self.inner(torch.as_tensor(observation))

    def forward(self, observation, deterministic=False):
        return self.inner(observation) * deterministic


def test_a_method_of_a_module_runs_in_evaluation_mode():
    inner, forward = network(16, 12)
    module, expected = Scorer(inner), by_hand(tiny(ScoreAction), forward)
    for method in (module.scores, module.decorated, partial(module.scores, scale=2)):
        assert returns_of(as_agent(method, "scores")) == expected
    assert inner[1].training


@pytest.mark.slow
def test_a_compiled_module_keeps_its_name_its_arguments_and_its_score():
    inner, forward = network(16, 12)
    module, expected = Scorer(inner), by_hand(tiny(ScoreAction), forward)
    agent = as_agent(torch.compile(module, backend="eager"), "scores")
    assert agent.__name__ == "Scorer" and returns_of(agent) == expected
    assert returns_of(as_agent(torch.compile(module.decorated, backend="eager"), "scores")) == expected
    assert inner[1].training


@pytest.mark.slow
def test_a_compiled_policy_keeps_its_score():
    model = PPO("MlpPolicy", tiny(ScoreAction), seed=0)
    expected = returns_of(model)
    model.policy = torch.compile(model.policy, backend="eager")
    for agent in (model, model.policy, as_agent(model, "scores"), as_agent(model.policy, "scores")):
        np.testing.assert_array_equal(returns_of(agent), expected)


def channel_values(observation):
    return np.append(observation[-4:], -1.0)


@pytest.mark.parametrize("pairing", [False, True])
def test_values_are_masked_if_asked_and_a_barred_choice_is_reported(pairing):
    env = tiny(SequentialAction, pairing=pairing)
    allowed = by_hand(env, lambda each: np.where(env.action_masks(), channel_values(each), -9).argmax())
    unmasked = by_hand(env, lambda each: channel_values(each).argmax())
    with warnings.catch_warnings(action="error"):
        assert returns_of(as_agent(channel_values, "sequential", masked=True), pairing=pairing) == allowed
        assert returns_of(as_agent(channel_values, "sequential", masked=False), pairing=pairing) == unmasked
        heeding = as_agent(lambda _, action_masks: action_masks.argmax(), "sequential")
        returns_of(heeding, pairing=pairing)
    for model in (channel_values, lambda each: channel_values(each).argmax()):
        with pytest.warns(UserWarning, match="masks of SequentialAction"):
            assert returns_of(as_agent(model, "sequential"), pairing=pairing) == unmasked != allowed


@pytest.mark.parametrize("wrapper", [None, SequentialAction])
def test_a_stable_baselines_model_gets_the_masks_or_is_reported(wrapper):
    env, learned_in = tiny(wrapper, pairing=True), tiny(SequentialAction, pairing=True)
    with pytest.warns(UserWarning, match="DQNPolicy made a choice that the masks"):
        rollout(env, 0, make_agent(DQN("MlpPolicy", learned_in, buffer_size=1, seed=0), env))
    model = MaskablePPO("MlpPolicy", learned_in, seed=0)
    expected = by_hand(
        learned_in, lambda each: model.predict(each, None, None, True, learned_in.action_masks())[0]
    )
    with warnings.catch_warnings(action="error"):
        agent = make_agent(model, env)
        assert expected == by_hand(env, lambda each: agent.predict(each)[0]).expected


def test_each_agent_gets_the_power_rule_of_its_action():
    module = network(16, 12)[0]
    agents = [as_agent(module, "scores"), as_agent(module, "powers")]
    rows = evaluate(agents, keywords=TINY | {"power_control": "agent"}, episodes=1).rows
    assert [(row.agent, row.power_control) for row in rows] == [
        ("Sequential", "mcpc"),
        ("Sequential (2)", "agent"),
    ]


def test_a_transform_comes_before_the_model():
    module, forward = network(12, 12)

    def channel(observation):
        return observation.reshape(4, 4)[:, :3].ravel() * 9

    expected = by_hand(tiny(ScoreAction), lambda each: forward(channel(each)))
    assert returns_of(as_agent(module, "scores", transform=channel)) == expected


@pytest.mark.parametrize("batched", [False, True])
def test_a_model_of_one_cell_plays_a_network(batched):
    env = tiny(ScoreAction, NETWORK)
    module, forward = network(env.observation_space.shape[0] // 7, 15)
    expected = by_hand(env, lambda each: forward(each.reshape(7, -1)).ravel())
    assert returns_of(as_agent(module, "scores", batched=batched, per_cell=True), NETWORK) == expected
    whole = as_agent(lambda each: forward(each.reshape(7, -1)), "scores")
    assert returns_of(whole, NETWORK) == expected


def test_a_cell_without_levels_stays_uncapped():
    expected = by_hand(tiny(None, NETWORK), lambda _: np.tile([0, 1] * 3 + [5] * 3, 7))
    assert returns_of(as_agent(lambda _: [[0, 1]] * 3, per_cell=True), NETWORK) == expected
    in_turn = as_agent(lambda _, action_masks: action_masks.argmax(), "sequential", per_cell=True)
    assert returns_of(in_turn, NETWORK) == expected


def taking_turns(resets):
    turn = 0

    def act(observation, episode_start=(False,)):
        nonlocal turn
        turn = 0 if resets and episode_start[0] else turn + 1
        return np.broadcast_to(np.full(6, turn % 4), (*observation.shape[:-1], 6))

    return act


@pytest.mark.parametrize("batched", [False, True])
@pytest.mark.parametrize("resets", [False, True])
def test_a_closure_remembers_as_in_a_loop(resets, batched):
    env, act = tiny(), taking_turns(resets)
    expected = by_hand(env, lambda each: act(each, [env.unwrapped.simulation.slot == 0]))
    assert returns_of(as_agent(taking_turns(resets), batched=batched)) == expected


def test_a_state_that_is_returned_comes_back():
    def act(observation, state=None):
        return np.full(6, (state or 0) % 4), (state or 0) + 1

    env = tiny()
    assert returns_of(as_agent(act)) == by_hand(env, lambda _: np.full(6, env.unwrapped.simulation.slot % 4))


class Mine(Agent):
    def decide(self, observations, deterministic):
        return np.zeros((len(observations), 6), int)


class ScriptAgent(nn.Module):
    def __init__(self, envs):
        super().__init__()


@pytest.mark.parametrize(
    "make",
    [
        lambda: nn.Linear(16, 12),
        lambda: lambda observation: observation.reshape(4, 4).argmax(0),
        lambda: lambda observation: np.zeros(6, int),
        lambda: lambda observation: (np.zeros(6, int), None),
        lambda: Mine(tiny()),
        lambda: ScriptAgent,
        lambda: ScriptAgent(tiny()),
        lambda: ReturnsAction(lambda each: np.zeros(6, int)),
    ],
)
def test_a_model_without_as_agent_is_pointed_to_it(make):
    with pytest.raises(ValueError, match="as_agent"):
        returns_of(make())


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: as_agent(len, "score"), "Did you mean 'scores'"),
        (lambda: as_agent("optimal"), "cannot call 'optimal'"),
        (lambda: as_agent(ScriptAgent), "Pass an instance"),
        (lambda: as_agent(len, batched="no"), "batched='no'"),
        (lambda: as_agent(len, "sequential", masked=0), "masked=0"),
        (lambda: as_agent(len, masked=True), "does nothing with action='users'"),
        (lambda: as_agent(lambda _: 0, "sequential", masked=True), "masked=True cannot correct"),
        (lambda: as_agent(len, transform=2), "transform=2"),
        (lambda: as_agent(nn.Linear(16, 12)), r"shape \(12,\).*action='users' has \(6,\)"),
        (lambda: as_agent(nn.Linear(16, 6)), "fractions"),
        (lambda: as_agent(lambda _: np.ones((3, 4)), "scores"), r"shape \(3, 4\)"),
        (lambda: as_agent(lambda _: np.full(12, np.nan), "scores"), "returned nan"),
        (lambda: as_agent(lambda _: np.zeros(6), batched=True), "leave out batched=True"),
        (lambda: as_agent(lambda _: {"action": 1}), "returned a dict"),
        (lambda: as_agent(lambda _: 7, "sequential"), "names no user"),
    ],
)
def test_mistakes_are_explained(make, message):
    with pytest.raises(ValueError, match=message):
        returns_of(make())


def rewards(env, name):
    return [step[1] for step in rollout(env, 1, make_agent(name, env)) if step[4]["wsr"].any()]


@pytest.mark.parametrize("name", ["random", "round-robin", "greedy", "optimal", "oma", "pretrained"])
def test_a_baseline_plays_alike_one_user_at_a_time(name):
    assert rewards(tiny(SequentialAction), name) == rewards(tiny(), name)


@pytest.mark.parametrize(
    ("name", "env_id"), [("round-robin", "NomaPF-v0"), ("max-gain", "NomaWSR-v0"), ("optimal", "NomaWSR-v0")]
)
def test_a_baseline_plays_alike_by_scores(name, env_id):
    with warnings.catch_warnings(action="error"):
        assert rewards(tiny(ScoreAction, env_id), name) == pytest.approx(rewards(tiny(None, env_id), name))


def test_scores_that_must_add_a_user_say_so():
    with pytest.warns(UserWarning, match="leaves places empty"):
        assert sum(rewards(tiny(ScoreAction, power_control="ftpc"), "oma")) > 0


@pytest.mark.filterwarnings("ignore:.*leaves places empty")
def test_a_networks_levels_come_through_scores():
    cells = parallel_env(NETWORK, action="box", **TINY)
    env, observations = tiny(ScoreAction, NETWORK), cells.reset(seed=0)[0]
    scores = [make_agent("pricing", cells).predict(each)[0] for each in observations.values()]
    assert all(each in cells.action_space("cell_0") for each in scores)
    plain = make_agent("pricing", env.env).predict(cells.state())[0].reshape(7, -1)
    decoded = env.action(np.concatenate(scores)).reshape(7, -1)
    assert (decoded[:, 6:] == plain[:, 6:]).all()
    for named, taken in zip(plain[:, :6].reshape(-1, 2), decoded[:, :6].reshape(-1, 2), strict=True):
        assert set(named) - {4} <= set(taken)


@pytest.mark.parametrize("wrapper", [ScoreAction, SequentialAction])
def test_a_baseline_labels_a_batch_behind_a_wrapper(wrapper):
    envs = make_vec_env(lambda: tiny(wrapper), 3, seed=0)
    agent, observations = make_agent("greedy", envs), envs.reset()
    actions = agent.predict(observations)[0]
    assert all(each in envs.action_space for each in actions)
    assert np.array_equal(actions, [agent.predict(each)[0] for each in observations])


def test_a_baseline_names_the_user_that_a_learner_left_out():
    env = tiny(SequentialAction)
    observation, _ = env.reset(seed=0)
    first, second = make_agent("greedy", env.env).predict(observation[:16])[0][:2]
    assert make_agent("greedy", env).predict(env.step(second)[0])[0] == first


def test_each_cell_keeps_its_own_memory():
    class Turns:
        slot = 0

        def predict(self, observation):
            self.slot += 1
            return np.array([self.slot % 7, 5])

    keywords = {"n_users": 7, "n_subcarriers": 1, "max_multiplexed": 1, "episode_slots": 7}
    cells, own, expected = parallel_env(**keywords), {}, []
    for seed in range(3):
        observations, total = cells.reset(seed=seed)[0], 0.0
        while cells.agents:
            actions = {
                name: own.setdefault(name, Turns()).predict(each) for name, each in observations.items()
            }
            observations, rewards, *_ = cells.step(actions)
            total += rewards["cell_0"]
        expected.append(total)
    (row,) = evaluate(
        [as_agent(Turns(), per_cell=True)], "NomaNetwork-v0", keywords=keywords, episodes=3
    ).rows
    assert row.columns["return"] == pytest.approx(expected)
