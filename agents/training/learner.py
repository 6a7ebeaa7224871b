"""A Stable-Baselines3 algorithm on our environments, advanced in rounds that can be repeated exactly."""

import math
from typing import Any

import gymnasium
import numpy as np
import torch
from stable_baselines3.common.buffers import RolloutBuffer
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.utils import set_random_seed
from stable_baselines3.common.vec_env import DummyVecEnv, VecEnv, VecEnvWrapper
from stable_baselines3.common.vec_env.base_vec_env import VecEnvObs, VecEnvStepReturn

from noma_gym.kernels import Array
from noma_gym.wrappers import ScoreAction, SequentialAction

from ..policies.build import algorithm_class, policy_design
from ..scenario import Scenario
from ..seeds import training_seed
from ..vec_env import NomaVecEnv
from .config import RunConfig

REPLAY_SIZE = 50_000
REPLAY_BYTES = 2**28
REPLAY_ARRAYS = ("observations", "next_observations", "actions", "rewards", "dones", "timeouts")
COUNTERS = ("num_timesteps", "_n_updates", "_n_calls")


class Learner:
    """A round is a whole number of episodes and of updates, seeded by the run's seed and its step count.

    So nothing but `state` carries over between rounds, and a resumed run equals one that never stopped.
    """

    def __init__(self, config: RunConfig, scenario: Scenario) -> None:
        self.config, self.scenario, recipe = config, scenario, config.recipe
        self.layout = scenario.make().layout
        self._envs = _Episodes(_make_envs(config, scenario), recipe.group, recipe.reward_scale)
        policy, policy_keywords = policy_design(config, self.layout)
        if config.policy == "mlp":
            policy_keywords["features_extractor_kwargs"] = self._observation_statistics()
        self.model = algorithm_class(config.algo)(
            policy,
            self._envs,
            learning_rate=recipe.learning_rate,
            gamma=recipe.gamma,
            policy_kwargs=policy_keywords,
            seed=config.seed,
            device="cpu",
            **self._algorithm_keywords(),
        )
        self.model.set_logger(Logger(None, []))
        if recipe.group > 1 and hasattr(self.model, "rollout_buffer"):
            _compare_within_groups(self.model.rollout_buffer, recipe.group)
        self._episode_steps = self.layout.task.settings.episode_slots
        if config.wrapper == "sequential":
            self._episode_steps *= self.layout.action_size
        self.round_steps = recipe.n_envs * recipe.n_steps * math.ceil(self._episode_steps / recipe.n_steps)

    @property
    def timesteps(self) -> int:
        return int(self.model.num_timesteps)

    def learn_round(self) -> None:
        model, config = self.model, self.config
        self._reseed()
        left = max(1 - self.timesteps / config.timesteps, 0.02)
        model.lr_schedule = lambda _: config.recipe.learning_rate * left
        if config.algo == "dqn":
            model.exploration_schedule = lambda _: max(0.05, 1 - 3 * (1 - left))
        model._last_obs = None  # makes `learn` reset the environments
        model.learn(self.round_steps, reset_num_timesteps=False, log_interval=None)

    def save_model(self, file: Any) -> None:
        """Write Stable-Baselines3's own archive, without the closures that belong to a round."""
        self.model.save(file, exclude=["lr_schedule", "exploration_schedule"])

    def state(self) -> dict[str, Any]:
        """Networks, optimisers, counters and replay memory, as tensors and numbers only."""
        model = self.model
        state = {
            "parameters": model.get_parameters(),
            "counters": {name: int(getattr(model, name)) for name in COUNTERS if hasattr(model, name)},
        }
        if self.config.algo == "sac":
            state["log_ent_coef"] = model.log_ent_coef.detach()
        if self.config.algo == "dqn":
            state["exploration_rate"] = model.exploration_rate
        if replay := getattr(model, "replay_buffer", None):
            arrays = {
                name: torch.from_numpy(getattr(replay, name)[: replay.size()]) for name in REPLAY_ARRAYS
            }
            state["replay"] = {"pos": replay.pos, "full": replay.full, **arrays}
        return state

    def restore(self, state: dict[str, Any]) -> None:
        model = self.model
        model.set_parameters(state["parameters"], device="cpu")
        vars(model).update({name: state["counters"][name] for name in COUNTERS if hasattr(model, name)})
        if self.config.algo == "sac":
            model.log_ent_coef.data.copy_(state["log_ent_coef"])
        if self.config.algo == "dqn":
            model.exploration_rate = state["exploration_rate"]
        if replay := getattr(model, "replay_buffer", None):
            replay.pos, replay.full = state["replay"]["pos"], state["replay"]["full"]
            for name in REPLAY_ARRAYS:
                getattr(replay, name)[: replay.size()] = state["replay"][name].numpy()

    def _reseed(self) -> None:
        self._envs.first_seed = training_seed(self.config.seed, self.timesteps)
        seed = int(np.random.SeedSequence(self._envs.first_seed).generate_state(1)[0])
        set_random_seed(seed)
        self._envs.action_space.seed(seed)

    def _algorithm_keywords(self) -> dict[str, Any]:
        recipe, algo = self.config.recipe, self.config.algo
        shared: dict[str, Any]
        if algo in ("sac", "dqn"):
            size = min(
                REPLAY_SIZE, REPLAY_BYTES // (12 * math.prod(self._envs.observation_space.shape or ()))
            )
            shared = {"batch_size": recipe.batch_size, "train_freq": recipe.n_steps, "learning_starts": 1_000}
            own = {"target_update_interval": 2_000} if algo == "dqn" else {"ent_coef": "auto_0.001"}
            return {"buffer_size": size, **shared, **own}
        shared = {"n_steps": recipe.n_steps, "gae_lambda": recipe.gae_lambda, "ent_coef": recipe.ent_coef}
        if algo == "a2c":
            return {**shared, "normalize_advantage": True, "use_rms_prop": False}
        return {
            **shared,
            "batch_size": min(recipe.batch_size, recipe.n_envs * recipe.n_steps),
            "n_epochs": recipe.n_epochs,
        }

    def _observation_statistics(self) -> dict[str, list[float]]:
        """The mean and spread of what a random policy sees on training seeds, alike for all users."""
        envs = self._envs
        envs.first_seed = training_seed(self.config.seed, 0)
        envs.action_space.seed(self.config.seed)
        seen: list[Any] = [envs.reset()]
        for _ in range(20 * (self.layout.action_size if self.config.wrapper == "sequential" else 1)):
            seen.append(envs.step(np.array([envs.action_space.sample() for _ in range(envs.num_envs)]))[0])
            seen = seen[-400:]
        values = np.concatenate(seen, dtype=np.float64)
        mean, spread = values.mean(0), values.std(0)
        size, n_users = self.layout.observation_size, self.layout.n_users
        by_user = values[:, :size].reshape(-1, size // n_users)
        mean[:size], spread[:size] = np.tile(by_user.mean(0), n_users), np.tile(by_user.std(0), n_users)
        return {"mean": mean.tolist(), "spread": np.where(spread > 1e-6, spread, 1.0).tolist()}


class _Episodes(VecEnvWrapper):
    """Scales the rewards, and at each reset gives every `group` of environments one training seed."""

    first_seed = 0

    def __init__(self, envs: VecEnv, group: int, reward_scale: float) -> None:
        super().__init__(envs)
        self.group, self.reward_scale = group, reward_scale

    def reset(self) -> VecEnvObs:
        self.venv._seeds = [self.first_seed + row // self.group for row in range(self.num_envs)]
        return self.venv.reset()

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, dones, infos = self.venv.step_wait()
        return observations, rewards * self.reward_scale, dones, infos


def _make_envs(config: RunConfig, scenario: Scenario) -> VecEnv:
    if config.wrapper is None:
        return NomaVecEnv(scenario.env, config.recipe.n_envs, **scenario.keywords)
    wrapper = ScoreAction if config.wrapper == "score" else SequentialAction
    return DummyVecEnv(
        [lambda: wrapper(gymnasium.make(scenario.env, **scenario.keywords))] * config.recipe.n_envs
    )


def _compare_within_groups(buffer: RolloutBuffer, group: int) -> None:
    """Make `buffer` measure each advantage from the mean of its group.

    A group shares its users, fading and traffic, so this takes their luck out of the gradient. It is the
    shared baseline of Kool, van Hoof and Welling (2019), and leaves the gradient's direction unbiased.
    """
    compute = buffer.compute_returns_and_advantage

    def compute_and_centre(last_values: torch.Tensor, dones: Array) -> None:
        compute(last_values, dones)
        grouped = buffer.advantages.reshape(buffer.buffer_size, -1, group)
        grouped -= grouped.mean(-1, keepdims=True)

    buffer.compute_returns_and_advantage = compute_and_centre  # type: ignore[method-assign]
