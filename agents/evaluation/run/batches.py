"""Batches of environments for a range of seeds, whether or not the id has wrappers."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import gymnasium
from gymnasium.vector import SyncVectorEnv, VectorEnv

from noma_gym import Problem
from noma_gym.envs.simulation import Simulation

from ...scenario.description import MAX_BATCH
from ...scenario.scenario import Scenario


class Batch(NamedTuple):
    """Environments that have just been reset: one simulation of many rows, or one for each row."""

    envs: VectorEnv[Any, Any, Any]
    simulations: list[Simulation]
    observations: Any

    @property
    def slots(self) -> int:
        return self.simulations[0].settings.episode_slots

    def true_problems(self) -> list[Problem]:
        return [each.problem(row, true=True) for each in self.simulations for row in range(each.size)]


def batches(
    scenario: Scenario,
    first_seed: int,
    episodes: int,
    own: gymnasium.Env[Any, Any] | None = None,
    largest: int = MAX_BATCH,
) -> Iterator[Batch]:
    """Yield the episodes from `first_seed` on, in batches that track the slot's optimum if there is one.

    With `own`, each batch is one episode in that environment.
    """
    size = 1 if own or scenario.varies else min(scenario.description.batch_size, largest)
    for start in range(0, episodes, size):
        count = min(size, episodes - start)
        envs: Any
        if own or scenario.is_wrapped:
            envs = SyncVectorEnv([lambda: own or scenario.make_single()] * count)
            inner = [env.unwrapped for env in envs.envs]
            for env in inner:
                if env.task.has_slot_optimum and not env.track_optimum:
                    env.track_optimum = True
        else:
            envs = scenario.with_keywords(track_optimum=scenario.description.task.has_slot_optimum).make(
                count
            )
            inner = [envs]
        observations, _ = envs.reset(seed=first_seed + start)  # new keywords bring a new simulation
        yield Batch(envs, [env.simulation for env in inner], observations)
