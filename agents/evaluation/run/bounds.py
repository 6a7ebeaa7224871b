"""The ceiling on each episode's score, for a task that has one."""

import warnings

import numpy as np

from noma_gym.tasks import Task
from noma_gym.utils.types import Floats

from ...scenario.scenario import Scenario
from ...scenario.totals import Totals
from ...scenario.variants import variant_of
from ...utils.seeds import VALIDATION_START
from .batches import Batch, batches

BOUND_NAMES = {"bounded", "score_bound", "episode_bound"}
LINK = ("link_type", "make_link")  # every bound rests on these
PROBED_EPISODES, PROBED_SLOTS = 8, 20
PAIRS_HELD = 2**22  # (slot, user, subcarrier) values whose problems are kept at once


def score_bounds(scenario: Scenario, first_seed: int, episodes: int) -> Floats:
    """Compute a `bounded` task's upper bound on each episode's score. No agent can change it."""
    settings = scenario.description.settings
    largest = max(1, PAIRS_HELD // (settings.episode_slots * settings.n_users * settings.n_subcarriers))
    return np.concatenate([_bounds(each) for each in batches(scenario, first_seed, episodes, None, largest)])


def has_bound(task: Task) -> bool:
    """Tell whether the task has a bound that holds for it. It warns if an inherited one does not.

    A bound belongs to the nearest class that defines one or sets `bounded`. A subclass of that inherits it if
    it leaves alone the link and whatever `bound_rests_on` names, and gives episodes the same score.
    """
    kind = type(task)
    if not (task.bounded and task.bound_applies) or task.settings.n_cells > 1:
        return False
    prover = next(each for each in kind.__mro__ if vars(each).keys() & BOUND_NAMES)
    if not issubclass(prover, Task):  # a mixin, which the user has added for this very task
        return True
    is_unchanged = all(
        getattr(kind, name) is getattr(prover, name) for name in (*LINK, *prover.bound_rests_on)
    )
    if is_unchanged and (kind.summarise is prover.summarise or _scores_alike(task, prover)):
        return True
    warnings.warn(
        f"{kind.__name__} changes the score of {prover.__name__} or what leads to it, so the report has "
        "no share of the bound. Define score_bound for the new score. Or set bounded in the class: True "
        "if the old bound still holds, and False if there is none.",
        stacklevel=2,
    )
    return False


def _scores_alike(task: Task, prover: type[Task]) -> bool:
    """Compare the two classes' scores of a few episodes under random actions."""
    slots, totals = min(task.settings.episode_slots, PROBED_SLOTS), Totals()
    envs = variant_of(task, PROBED_EPISODES, episode_slots=slots, track_optimum=task.has_slot_optimum)
    envs.reset(seed=VALIDATION_START)
    envs.action_space.seed(0)
    for _ in range(slots):
        _, rewards, _, _, info = envs.step(envs.action_space.sample())
        totals.add(info | {"reward": rewards})
    own, proven = envs.task.summarise(totals)["score"], prover.summarise(envs.task, totals)["score"]
    return bool(np.allclose(own, proven, rtol=1e-9, atol=0))


def _bounds(batch: Batch) -> list[float]:
    task, space = batch.simulations[0].task, batch.envs.action_space
    slots, infos = [], []
    for _ in range(batch.slots):
        slots.append(batch.true_problems())
        info = batch.envs.step(np.zeros(space.shape or (), space.dtype))[4]
        infos.append({name: info[name] for name in task.bound_info})
    history = {name: np.stack([info[name] for info in infos], axis=1) for name in task.bound_info}
    return [
        task.episode_bound(problems, {name: values[row] for name, values in history.items()})
        for row, problems in enumerate(zip(*slots, strict=True))
    ]
