"""The ceiling on each episode's score, for a task that has one."""

import numpy as np

from noma_gym.kernels import Floats

from ..scenario import Scenario
from .batches import Batch, batches

PAIRS_HELD = 2**22  # (slot, user, subcarrier) values whose problems are kept at once


def score_bounds(scenario: Scenario, first_seed: int, episodes: int) -> Floats:
    """A `bounded` task's upper bound on each episode's score. No agent can change it."""
    settings = scenario.make().settings
    largest = max(1, PAIRS_HELD // (settings.episode_slots * settings.n_users * settings.n_subcarriers))
    return np.concatenate([_bounds(each) for each in batches(scenario, first_seed, episodes, None, largest)])


def _bounds(batch: Batch) -> list[float]:
    task, space = batch.simulations[0].task, batch.envs.action_space
    still = task.settings.speed == 0 and not task.myopic and not task.bound_info
    slots, infos = [], []
    for _ in range(1 if still else batch.slots):
        slots.append(batch.true_problems())
        info = batch.envs.step(np.zeros(space.shape or (), space.dtype))[4]
        infos.append({name: info[name] for name in task.bound_info})
    history = {name: np.stack([info[name] for info in infos], axis=1) for name in task.bound_info}
    return [
        task.episode_bound(problems, {name: values[row] for name, values in history.items()})
        for row, problems in enumerate(zip(*slots, strict=True))
    ]
