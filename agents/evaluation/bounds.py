"""The ceiling on each episode's score, for a task that has one."""

import warnings
from collections.abc import Mapping

import numpy as np

from noma_gym.kernels import Floats
from noma_gym.tasks import Energy, FairFrame, MinRate, Task

from ..scenario import Scenario
from .batches import Batch, batches

BOUND_NAMES = {"bounded", "score_bound", "episode_bound"}
PAIRS_HELD = 2**22  # (slot, user, subcarrier) values whose problems are kept at once


def score_bounds(scenario: Scenario, first_seed: int, episodes: int) -> Floats:
    """A `bounded` task's upper bound on each episode's score. No agent can change it."""
    settings = scenario.make().settings
    largest = max(1, PAIRS_HELD // (settings.episode_slots * settings.n_users * settings.n_subcarriers))
    return np.concatenate([_bounds(each) for each in batches(scenario, first_seed, episodes, None, largest)])


def bound_holds(task: Task, columns: Mapping[str, Floats]) -> bool:
    """False, with a warning, if a subclass changed the score for which its inherited bound is proven."""
    kind = type(task)
    prover = next(each for each in kind.__mro__ if vars(each).keys() & BOUND_NAMES)
    if prover is FairFrame and kind.summarise is not FairFrame.summarise:
        holds = np.allclose(columns["score"], columns["fairness_index"], rtol=1e-9, atol=0)
    elif prover in (MinRate, Energy):
        holds = all(
            getattr(kind, name) is getattr(prover, name) for name in ("settle", "summarise", "myopic")
        )
    else:
        holds = True  # nothing changed, or the bound is the user's own; `Deadline` guards its bound itself
    if not holds:
        warnings.warn(
            f"{kind.__name__} changes the score of {prover.__name__} or what leads to it, so the report has "
            "no share of the bound. Define score_bound for the new score. Or set bounded in the class: True "
            "if the old bound still holds, and False if there is none.",
            stacklevel=2,
        )
    return holds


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
