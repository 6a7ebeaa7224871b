"""Stable-Baselines3 models that learned behind other wrappers than ours, each against a plain loop."""

import json
import types
import warnings
import zipfile

import gymnasium
import numpy as np
import pytest
import torch
from gymnasium import wrappers
from gymnasium.envs.registration import WrapperSpec
from stable_baselines3 import PPO, SAC
from stable_baselines3.common.vec_env import DummyVecEnv, SubprocVecEnv, VecEnvWrapper, VecNormalize

from noma_agents import as_agent, evaluate, make_agent
from noma_gym import parallel_env
from noma_gym.wrappers import DictObservation, ScoreAction, SequentialAction

pytestmark = pytest.mark.usefixtures("unsaved_figures")

TINY = {"n_users": 3, "n_subcarriers": 2, "episode_slots": 6}


class Squared(gymnasium.ObservationWrapper):
    def observation(self, observation):
        return 3 * observation**2


class Smoothed(gymnasium.ObservationWrapper):
    mean = 0

    def observation(self, observation):
        self.mean = (self.mean + observation) / 2
        return self.mean


class Peeking(gymnasium.ObservationWrapper):
    def observation(self, observation):
        return observation / self.env.unwrapped.n_users


class Flipped(gymnasium.Wrapper):
    def step(self, action):
        observation, *rest = self.env.step(action)
        return observation[::-1].copy(), *rest


class Counting(gymnasium.Wrapper):
    """It changes nothing."""


class Masking(gymnasium.Wrapper):
    def step(self, action):
        return self.env.step(action if self.env.action_masks()[action] else 3)


class MySequence(SequentialAction):
    """It converts as its parent does."""


def rescaled(env):
    return wrappers.RescaleObservation(env, np.float32(-1), np.float32(1))


def negated(env):
    return wrappers.TransformObservation(env, lambda each: 1 - each, None)


def from_zero_to_one(env):
    return wrappers.RescaleAction(env, np.float32(0), np.float32(1))


def tiny(*layers, **keywords):
    env = gymnasium.make("noma_gym:NomaWSR-v0", **TINY, **keywords)
    for layer in layers:
        env = layer(env)
    return env


def learned(env):
    policy = "MultiInputPolicy" if isinstance(env.observation_space, gymnasium.spaces.Dict) else "MlpPolicy"
    model = PPO(policy, env, n_steps=12, batch_size=12, n_epochs=1)
    generator = torch.Generator().manual_seed(0)
    for weights in model.learn(12).policy.parameters():  # so that decisions depend on the observation
        torch.nn.init.normal_(weights, std=0.3, generator=generator)
    return model


def by_hand(env, model, normalise=lambda observation: observation):
    env.set_wrapper_attr("update_running_mean", False)
    returns = np.zeros(4)
    for seed in range(4):
        observation, done = env.reset(seed=seed)[0], False
        while not done:
            action = model.predict(normalise(observation), deterministic=True)[0]
            observation, reward, terminated, truncated, _ = env.step(action)
            returns[seed], done = returns[seed] + reward, terminated or truncated
    return pytest.approx(returns, rel=1e-5)


def returns_of(agent, env_id="NomaWSR-v0", **arguments):
    return evaluate([agent], env_id, keywords=TINY, episodes=4, **arguments).rows[0].columns["return"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "layers",
    [
        (rescaled,),
        (wrappers.NormalizeObservation,),
        (negated,),
        (Squared, rescaled, Counting),
        (wrappers.NormalizeObservation, ScoreAction, from_zero_to_one),
        (SequentialAction, rescaled),
        (MySequence, Masking),
        (DictObservation, wrappers.FlattenObservation),
        (lambda env: wrappers.ReshapeObservation(env, (3, 3)),),
    ],
)
def test_a_models_wrappers_are_applied(layers):
    model = learned(env := tiny(*layers))
    returns = returns_of(model)
    assert returns == by_hand(env, model)


@pytest.mark.slow
def test_wrappers_are_applied_once_and_in_their_order():
    envs = VecNormalize(DummyVecEnv([lambda: tiny(Squared)]))
    model, base = learned(envs), gymnasium.spec("NomaWSR-v0")
    expected = by_hand(tiny(Squared), model, envs.normalize_obs)
    specs = (WrapperSpec("Squared", f"{__name__}:Squared", {}),)
    gymnasium.register("SquaredView-v0", base.entry_point, kwargs=base.kwargs, additional_wrappers=specs)
    for agent, env_id in ((model, "NomaWSR-v0"), (model, "SquaredView-v0"), (as_agent(model), "NomaWSR-v0")):
        assert returns_of(agent, env_id) == expected
    observations = np.random.default_rng(0).normal(size=(20, 9)).astype(np.float32)
    own = model.predict(observations, deterministic=True)[0]
    assert (make_agent(model, envs).predict(observations)[0] == own).all()


@pytest.mark.slow
def test_powers_are_rescaled_as_in_training(tmp_path):
    model = learned(env := tiny(from_zero_to_one, power_control="agent"))
    assert returns_of(model) == by_hand(env, model)
    model.save(tmp_path / "model.zip")
    with pytest.raises(ValueError, match="RescaleAction"):
        make_agent(PPO.load(tmp_path / "model.zip"), tiny(power_control="agent"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("layers", "message"),
    [
        ((Smoothed,), "Smoothed.*has a memory"),
        ((Peeking,), "Peeking.*apart from its environment"),
        ((Flipped,), "Flipped.*in step or reset"),
        ((lambda env: wrappers.FrameStackObservation(env, 2),), "FrameStackObservation"),
        ((rescaled, SequentialAction), "RescaleObservation.*inside SequentialAction"),
    ],
)
def test_a_wrapper_that_cannot_be_applied_is_named(layers, message):
    with pytest.raises(ValueError, match=message):
        returns_of(learned(tiny(*layers)))


@pytest.mark.slow
def test_a_wrapper_in_another_process_is_named():
    envs = SubprocVecEnv([lambda: tiny(rescaled)], start_method="fork")
    try:
        model = PPO("MlpPolicy", envs)
        with pytest.raises(ValueError, match=r"wrapper RescaleObservation.*another process"):
            returns_of(model)
    finally:
        envs.close()
    with pytest.raises(ValueError, match="such as RescaleObservation"):
        returns_of(model)


@pytest.mark.slow
@pytest.mark.parametrize("layer", [rescaled, wrappers.NormalizeObservation])
def test_a_saved_model_that_lost_its_wrapper_is_refused(layer, tmp_path):
    model = learned(env := tiny(layer))
    model.save(path := tmp_path / "model.zip")
    for agent in (path, PPO.load(path), model.policy):
        with pytest.raises(ValueError, match="RescaleObservation or NormalizeObservation"):
            returns_of(agent, unpickle=True)
    expected = by_hand(env, model)
    assert returns_of(PPO.load(path, env)) == expected
    assert returns_of(as_agent(PPO.load(path), transform=env.observation)) == expected


@pytest.mark.slow
def test_statistics_that_were_made_anew_are_refused(tmp_path):
    for make in (lambda: tiny(wrappers.NormalizeObservation), lambda: VecNormalize(DummyVecEnv([tiny]))):
        learned(make()).save(tmp_path / "model.zip")
        with pytest.raises(ValueError, match=r"Normalize.*lacks the statistics"):
            returns_of(PPO.load(tmp_path / "model.zip", make()))


@pytest.mark.slow
def test_an_off_policy_model_that_may_have_lost_its_statistics_warns(tmp_path):
    envs = VecNormalize(DummyVecEnv([lambda: tiny(ScoreAction)]))
    model = SAC("MlpPolicy", envs, buffer_size=20, seed=0).learn(12)
    model.save(path := tmp_path / "model.zip")
    with pytest.warns(UserWarning, match="learned behind VecNormalize"):
        returns_of(SAC.load(path, tiny(ScoreAction)))
    with pytest.raises(ValueError, match="lost their statistics"):
        returns_of(SAC.load(path))
    SAC("MlpPolicy", tiny(ScoreAction), buffer_size=20).learn(12).save(tmp_path / "plain.zip")
    with warnings.catch_warnings(action="error"):
        returns_of(SAC.load(tmp_path / "plain.zip"))
        paired = returns_of((SAC.load(path, tiny(ScoreAction)), envs))
    assert paired == by_hand(tiny(ScoreAction), model, envs.normalize_obs)


class CellsAsRows(VecEnvWrapper):
    """Built as SuperSuit's vector of a PettingZoo environment is, which answers no `has_attr`."""

    def __init__(self, cells):
        spaces = {
            "observation_space": cells.observation_space("cell_0"),
            "action_space": cells.action_space("cell_0"),
        }
        self.venv = types.SimpleNamespace(vec_envs=[types.SimpleNamespace(par_env=cells, **spaces)], **spaces)
        vars(self).update(spaces, num_envs=7, class_attributes={})

    reset = step_wait = None


@pytest.mark.parametrize("keywords", [{}, {"power_control": "agent"}])
def test_a_model_of_a_vector_of_cells_plays_the_network(keywords):
    cells = parallel_env("NomaNetwork-v0", action="box", **TINY, **keywords)
    model = PPO("MlpPolicy", CellsAsRows(cells))
    each_cell = types.SimpleNamespace(
        predict=lambda each, **more: (model.predict(each.reshape(7, -1), **more)[0].ravel(), None)
    )
    assert returns_of(model, "NomaNetwork-v0") == by_hand(cells.env, each_cell)


def test_an_archive_with_a_pickled_policy_is_not_damaged(tmp_path):
    class SavedAsSbxDoes(PPO):
        def _get_torch_save_params(self):
            return [], []

    model = SavedAsSbxDoes("MlpPolicy", tiny(), seed=0)
    model.save(path := tmp_path / "model.zip", include=["policy"])
    with pytest.raises(ValueError, match="unpickle=True"):
        returns_of(path)
    assert returns_of(path, unpickle=True) == by_hand(tiny(), model)
    model.save(path)
    with zipfile.ZipFile(path) as archive:
        assert "policy" not in json.loads(archive.read("data"))
    with pytest.raises(ValueError, match="library that saved it"):
        returns_of(path, unpickle=True)


def test_statistics_that_were_begun_anew_get_a_warning(tmp_path):
    keywords = {"n_users": 3, "n_subcarriers": 2}
    first, second = (
        gymnasium.wrappers.NormalizeObservation(gymnasium.make("NomaWSR-v0", **keywords)) for _ in range(2)
    )
    PPO("MlpPolicy", first, n_steps=16, batch_size=16, n_epochs=1).learn(16).save(tmp_path / "model")
    second.reset(seed=0)
    with pytest.warns(UserWarning, match="rest on 1 observations, but the model learned for 16"):
        evaluate([PPO.load(tmp_path / "model", second)], keywords=keywords, episodes=1)


@pytest.mark.slow
def test_an_id_that_gathers_its_statistics_anew_gets_a_warning():
    base = gymnasium.spec("NomaWSR-v0")
    specs = (WrapperSpec("NormalizeObservation", "gymnasium.wrappers:NormalizeObservation", {}),)
    gymnasium.register("Gathering-v0", base.entry_point, kwargs=base.kwargs, additional_wrappers=specs)
    model = learned(gymnasium.make("Gathering-v0", **TINY))
    with pytest.warns(UserWarning, match="NormalizeObservation starts without statistics"):
        returns_of(model, "Gathering-v0")


@pytest.mark.slow
def test_wrappers_that_as_agent_leaves_out_are_named():
    model = learned(VecNormalize(DummyVecEnv([lambda: tiny(Squared)])))
    for given, keywords in ((model, {"transform": abs}), (model.predict, {})):
        with pytest.warns(UserWarning, match="learned behind Squared, VecNormalize"):
            as_agent(given, **keywords)
    with warnings.catch_warnings(action="error"):
        as_agent(model)
        as_agent(learned(tiny()), transform=abs)


def test_an_adapted_model_is_played_with_the_statistics_that_it_has_gathered_since():
    envs = VecNormalize(DummyVecEnv([tiny]))
    model = learned(envs)
    adapted = as_agent(model, batched=True)
    before = returns_of(adapted)
    envs.obs_rms.mean += 1
    assert before != by_hand(tiny(), model, envs.normalize_obs)
    assert returns_of(adapted) == by_hand(tiny(), model, envs.normalize_obs)
