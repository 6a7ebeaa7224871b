"""Lets a baseline for one cell choose the users, under the levels that `pricing` sets."""

import numpy as np

from noma_gym.utils.types import Floats, Ints

from ...agent import Agent
from ..general.forecast import reported_snr, showing
from .power_caps import NetworkAgent, Pricing


class UnderPrices(NetworkAgent):
    """Takes its levels from `pricing`, and its users from `scheduler`, which sees capped gains as weaker."""

    def __init__(self, scheduler: Agent, pricing: Pricing) -> None:
        super().__init__(pricing.layout, pricing.seed)
        self.scheduler, self.pricing = scheduler, pricing

    def decide(self, observations: Floats, deterministic: bool) -> Ints:
        layout, levels = self.layout, self.pricing.levels(observations)
        caps = layout.level_caps[np.arange(layout.n_subcarriers), levels]
        share = np.minimum(caps / self.settings.equal_power, 1.0)[:, None]
        weaker = showing(layout, observations, reported_snr(layout, observations) * share)
        return np.hstack([self.scheduler.decide(weaker, deterministic).reshape(len(levels), -1), levels])
