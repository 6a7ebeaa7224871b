"""The agent that plays a trained policy."""

from pathlib import Path
from typing import Any, Self

import numpy as np
import torch

from noma_gym.kernels import Array, Floats, Ints
from noma_gym.layout import Layout
from noma_gym.wrappers.score_action import score_space, top_users
from noma_gym.wrappers.sequential_action import PartialChoice, sequential_spaces

from ..agent import Agent
from ..training.config import RunConfig
from ..training.weights import check_fit, read_weights
from .build import policy_design

PAIRS_PER_PASS = 2**18  # bounds the memory of one forward pass


class TrainedAgent(Agent):
    """A Stable-Baselines3 policy behind the plain observation and action, whatever wrapper it learned in."""

    def __init__(self, layout: Layout, config: RunConfig, policy: Any) -> None:
        super().__init__(layout)
        self.config, self.policy = config, policy

    @classmethod
    def load(cls, path: Path, layout: Layout) -> Self:
        """Read weights, without unpickling, into a policy for `layout`."""
        config, trained_on, arrays = read_weights(path)
        check_fit(path, config, trained_on, layout)
        spaces: tuple[Any, Any] = layout.observation_space(), layout.action_space()
        if config.wrapper == "score":
            spaces = spaces[0], score_space(layout)
        elif config.wrapper == "sequential":
            spaces = sequential_spaces(layout)
        policy_class, keywords = policy_design(config, layout)
        with torch.random.fork_rng(devices=[]):  # loading an agent must not move the caller's random numbers
            policy = policy_class(*spaces, lambda _: 0.0, **keywords)
        try:
            policy.load_state_dict({name: torch.from_numpy(array) for name, array in arrays.items()})
        except RuntimeError:
            raise ValueError(
                f"{path} is damaged: its weights do not match its settings. Restore it."
            ) from None
        return cls(layout, config, policy)

    def decide(self, observations: Floats, deterministic: bool) -> Ints:
        rows = max(1, PAIRS_PER_PASS // (self.layout.n_users * self.layout.n_subcarriers))
        parts = np.split(observations, range(rows, len(observations), rows))
        return np.concatenate([self._decide(part, deterministic) for part in parts])

    def _decide(self, observations: Floats, deterministic: bool) -> Ints:
        def predict(inputs: Floats, **extra: Any) -> Array:
            return np.asarray(self.policy.predict(inputs, deterministic=deterministic, **extra)[0])

        if self.config.wrapper == "score":
            return top_users(self.layout, predict(observations))
        if self.config.wrapper == "sequential":
            choice = PartialChoice(self.layout, observations)
            while not choice.complete:
                masks = {"action_masks": choice.masks()} if self.config.algo == "maskable-ppo" else {}
                choice.fill(predict(choice.observations(), **masks))
            return choice.actions
        return predict(observations)
