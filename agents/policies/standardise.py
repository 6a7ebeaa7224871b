"""Normalisation that lives inside a stock policy, so that every saved form of the policy has it."""

from collections.abc import Sequence

import torch
from gymnasium import spaces
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from torch import Tensor


class Standardise(BaseFeaturesExtractor):
    """Subtracts a fixed mean from the observation and divides by a fixed spread."""

    mean: Tensor
    spread: Tensor

    def __init__(
        self, observation_space: spaces.Box, mean: Sequence[float] = (0.0,), spread: Sequence[float] = (1.0,)
    ) -> None:
        size = observation_space.shape[0]
        super().__init__(observation_space, size)
        self.register_buffer("mean", torch.tensor(mean).expand(size).clone())
        self.register_buffer("spread", torch.tensor(spread).expand(size).clone())

    def forward(self, observations: Tensor) -> Tensor:
        return ((observations - self.mean) / self.spread).clamp(-10.0, 10.0)
