"""Baselines that work out an assignment from the gains, without trying any."""

import numpy as np

from noma_gym.actions import Pairing
from noma_gym.layout import Layout
from noma_gym.problem import Normalised
from noma_gym.solvers.core.assignment import best_subcarriers, log_gains
from noma_gym.solvers.max_min import best_pairing
from noma_gym.tasks import MaxMin
from noma_gym.utils.types import Floats, Ints

from ...agent import Agent


class NearFar(Agent):
    """Pairs the strongest user with the weakest, the second with the second weakest, and so on.

    Users are ranked by their gains averaged over the band, and pair n gets subcarrier n. Further places are
    dealt from the weakest user on, back and forth over the subcarriers. The method follows Ding, Fan and Poor
    (2016), who showed that NOMA gains most where two users' channels differ most.
    """

    action_type = Pairing

    def decide(self, observations: Floats, deterministic: bool) -> Ints:
        layout, count = self.layout, self.layout.n_subcarriers
        ranked = np.argsort(-(1 / layout.decode(observations)[0]).mean(2), axis=1, kind="stable")
        dealt = np.hstack([ranked[:, :count], ranked[:, count:][:, ::-1]])[:, : layout.n_places]
        dealt = np.pad(dealt, ((0, 0), (0, layout.n_places - dealt.shape[1])), constant_values=layout.n_users)
        rounds = dealt.reshape(len(dealt), layout.max_multiplexed, count)
        rounds[:, 2::2] = rounds[:, 2::2, ::-1].copy()
        return rounds.swapaxes(1, 2)


class Hungarian(Agent):
    """Takes the assignment with the largest sum of the gains in dB, which is the problem of Kuhn (1955)."""

    action_type = Pairing

    def decide(self, observations: Floats, deterministic: bool) -> Ints:
        return by_gains_in_db(self.layout, self.layout.decode(observations)[0])


class MaxMinOptimal(Agent):
    """Takes the users that `noma_gym.solvers.max_min_pairing` chooses."""

    action_type = Pairing
    task_type = MaxMin
    solves_downlink = True

    def decide(self, observations: Floats, deterministic: bool) -> Ints:
        return for_common_rate(self.layout, self.layout.decode(observations)[0])


def by_gains_in_db(layout: Layout, noise: Floats) -> Ints:
    """Return the users (rows, N, M) of `Hungarian`, for the noise power over the gain (rows, K, N) in W."""
    return np.stack([best_subcarriers(each, layout.max_multiplexed) for each in log_gains(noise)])


def for_common_rate(layout: Layout, noise: Floats) -> Ints:
    """Return the users (rows, N, M) with the best minimum downlink rate, for `noise` (rows, K, N) in W."""
    weights, radio = np.ones(layout.n_users), layout.task.settings.radio
    return layout.action.padded(
        np.stack([best_pairing(Normalised(each, weights, *radio))[0] for each in noise])
    )
