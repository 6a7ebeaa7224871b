"""Baselines that name the users whom the uplink's solvers choose for the slot's weighted sum-rate."""

from collections.abc import Callable

import numpy as np

from noma_gym.layout import Layout
from noma_gym.solvers.uplink.bound import MAX_PRICED_USERS
from noma_gym.solvers.uplink.greedy import greedy_users
from noma_gym.solvers.uplink.problem import Scaled
from noma_gym.solvers.uplink.search import searched_users
from noma_gym.tasks import Task
from noma_gym.utils.types import Floats, Ints

from ...agent import Agent


class UplinkAgent(Agent):
    """The base class of baselines that run only in the uplink, at the sizes that its solvers allow."""

    uses_weights = True
    ignores_pairing = True

    @classmethod
    def refusal(cls, task: Task) -> str | None:
        if task.settings.direction != "uplink":
            return "runs only in the uplink. Use NomaUplink-v0, or pass direction='uplink'."
        if (n_users := task.settings.n_users) > MAX_PRICED_USERS:
            return (
                f"allows {MAX_PRICED_USERS} users, since its time grows as their square, and n_users="
                f"{n_users}. Lower that, or use greedy."
            )
        return None


class UplinkGreedy(UplinkAgent):
    """Takes the users that `noma_gym.solvers.uplink_greedy` chooses."""

    def decide(self, observations: Floats, deterministic: bool) -> Ints:
        return _solved(self.layout, observations, greedy_users, self.settings.radio.places)


class UplinkSearch(UplinkAgent):
    """Takes the users that `noma_gym.solvers.uplink_search` chooses."""

    def decide(self, observations: Floats, deterministic: bool) -> Ints:
        return searched(self.layout, observations, self.settings.radio.places)


def searched(layout: Layout, observations: Floats, places: int) -> Ints:
    """Return the users (rows, N, M) that `uplink_search` puts into the first `places` of each subcarrier."""
    return _solved(layout, observations, lambda problem: searched_users(problem)[0], places)


def _solved(layout: Layout, observations: Floats, solve: Callable[[Scaled], Ints], places: int) -> Ints:
    settings, (noise, weights, _) = layout.task.settings, layout.decode(observations)
    problems = (
        Scaled(snr, each / (each.max() or 1.0), settings.radio.bandwidth, places)
        for snr, each in zip(settings.power_budget / noise, weights, strict=True)
    )
    return layout.action.padded(np.stack([solve(problem) for problem in problems]))
