"""A task as a user would write it, with an action type and a link of its own."""

import numpy as np
from gymnasium import spaces

from noma_gym import register_task
from noma_gym.actions import ActionType, Meaning
from noma_gym.link import Link
from noma_gym.tasks import Metric, WeightedSumRate


class Neighbours(ActionType):
    """Each subcarrier names one user, and serves that user and those who follow it in order of index."""

    def space(self):
        return spaces.MultiDiscrete([self.n_users] * self.n_subcarriers)

    def meaning(self, actions):
        return Meaning((actions[:, :, None] + np.arange(self.max_multiplexed)) % self.n_users)

    def for_users(self, users, powers):
        return users[:, :, 0] % self.n_users


class NoCancellation(Link):
    """Every user hears all the others on its subcarrier as noise."""

    def rates(self, signal, weights):
        others = signal.power.sum(1, keepdims=True) - signal.power
        sinr = signal.power * signal.true_gain / (self.settings.noise_power + others * signal.true_gain)
        return self.settings.subcarrier_bandwidth * np.log2(1 + sinr).sum(2)


class Tolled(WeightedSumRate):
    """Naming user 0 costs a toll, and the best true gain of the slot earns a bonus."""

    action_type = Neighbours
    link_type = NoCancellation
    metrics = (Metric("score", "return"),)

    def settle(self, cursor, info):
        played = self.played_slot
        bonus = np.log10(played.gain.max((1, 2)))
        return super().settle(cursor, info) - (played.action == 0).sum(1) + bonus

    def summarise(self, totals):
        return {"score": totals["reward"]}


register_task("Tolled-v0", Tolled, n_users=4, n_subcarriers=3, episode_slots=5)
