"""A baseline's actions, collected for a network to imitate."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from noma_gym import InputError, checks
from noma_gym.actions import UsersAndMargins
from noma_gym.layout import Layout
from noma_gym.utils import limits
from noma_gym.utils.types import Array

from ..baselines import BASELINES, check_can_play
from ..scenario.scenario import Scenario
from ..utils.seeds import EVALUATION_END, training_seed
from .heads import played_as
from .tables import Sizes


class Demonstrations(NamedTuple):
    """A baseline's observations and actions. Each row is one slot of one cell.

    Attributes:
        observations: The float32 observations (rows, size).
        actions: The actions (rows, action size). A subcarrier's users are listed from the weakest channel to
            the strongest, and its empty places last, so that a set of users is always written alike.
        sizes: The environment's `Sizes`, from which a `Network` is made.
    """

    observations: Tensor
    actions: Tensor
    sizes: Sizes


def demonstrations(
    baseline: str,
    env: str = "NomaWSR-v0",
    *,
    keywords: Mapping[str, object] | None = None,
    episodes: int = 1_000,
    seed: int = 0,
) -> Demonstrations:
    """Run a baseline on episodes with training seeds, and collect its observations and actions.

    Args:
        baseline: The baseline's name, such as "optimal" or "best-rule".
        env: The environment's id. It must have no wrappers.
        keywords: The environment's keywords.
        episodes: The number of episodes.
        seed: Selects a range of training seeds, as in `train`. No value leads to evaluation seeds.

    Raises:
        InputError: The baseline does not support this environment, or an argument cannot be used.
    """
    kind = BASELINES[checks.choice("baseline", baseline, BASELINES)]
    episodes = checks.whole("episodes", episodes, 1, limits.MAX_EPISODES)
    first = training_seed(checks.whole("seed", seed, 0, EVALUATION_END - 1), 0)
    scenario = Scenario(env, dict(keywords or {})).loaded()
    if scenario.is_wrapped or scenario.registration.views:
        raise InputError(f"{env} has wrappers, behind which no baseline runs. Pass an id without them.")
    layout, batch = scenario.description.layout, scenario.description.batch_size
    check_can_play(baseline, kind, layout.task)
    slots = layout.task.settings.episode_slots
    size = episodes * slots * 16 * (layout.observation_size + layout.action_size)
    limits.check_memory(size, f"Collecting {episodes:,} episodes", "Lower episodes.")
    seen, taken = [], []
    for start in range(0, episodes, batch):
        envs = scenario.make(min(batch, episodes - start))
        agent = kind(envs.layout, seed + start)
        agent.env = envs
        (observations, _), state = envs.reset(seed=first + start), None
        for _ in range(slots):
            actions, state = agent.predict(observations, state)
            seen.append(observations.reshape(-1, layout.cell_observation_size))
            taken.append(_in_order(layout, seen[-1], actions.reshape(-1, layout.cell_action_size)))
            observations = envs.step(actions)[0]
    rows = (torch.from_numpy(np.concatenate(each)) for each in (seen, taken))
    return Demonstrations(next(rows), next(rows), Sizes.of(layout))


def _in_order(layout: Layout, observations: Array, actions: Array) -> Array:
    """Sort each subcarrier's users weakest first and drop repeats. Other kinds of action stay unchanged."""
    if not (layout.action.names_users and played_as(type(layout.action))):
        return actions
    n_users, n_places = layout.n_users, layout.n_places
    users, levels = (
        actions[:, :n_places].reshape(len(actions), layout.n_subcarriers, -1),
        actions[:, n_places:],
    )
    is_repeat = np.tril(users[..., None] == users[..., None, :], -1).any(3)
    users = np.where(is_repeat, n_users, users)
    channel = layout.cell.split(observations[:, : layout.cell.observation_size])[0].swapaxes(1, 2)
    strength = np.take_along_axis(np.pad(channel, [(0, 0), (0, 0), (0, 1)], constant_values=np.inf), users, 2)
    order = np.lexsort((users, strength), axis=2)
    if isinstance(layout.action, UsersAndMargins):  # whose levels belong to the places
        levels = np.take_along_axis(levels.reshape(users.shape), order, 2).reshape(levels.shape)
    return np.hstack([np.take_along_axis(users, order, 2).reshape(len(actions), -1), levels])
