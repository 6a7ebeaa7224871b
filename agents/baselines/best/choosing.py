"""Finds the strongest baseline for a task, from its preset or else by a race on validation episodes."""

from typing import NamedTuple

import numpy as np

from noma_gym.layout import Layout
from noma_gym.tasks import Task
from noma_gym.utils.types import Floats

from ...agent import Agent
from ...presets import preset_for
from ...scenario.totals import Totals
from ...scenario.variants import variant_of
from ...utils.seeds import VALIDATION_START
from ..catalogue import CATALOGUE, NEVER_CHOSEN, SLOW, able_to_run
from ..general.fewer_users import FewerUsers

ROUND_SLOTS = (80, 240, 640)  # each round of the race runs about this many slots
LEAST_EPISODES, MOST_EPISODES = 4, 64  # in one round
CUTS = (100, 1_000)  # slots; an episode is cut to the first of these that tells any two baselines apart
FEWER_PLACES = (1, 2, 3)  # the values under M at which the baselines are also tried
MOST_PAIRS = 2**22  # (user, subcarrier) pairs in all the episodes that run at once
SMALL_CELL = 2_000  # up to this product of K, N and M, the slow baselines take part
CLEAR = 3.0  # a baseline drops out when it is this many standard errors behind the leader
TIE = 1e-6  # or when its scores differ from the leader's by less than this share


class Candidate(NamedTuple):
    """A baseline that takes part in the race."""

    baseline: str  # a key of `CATALOGUE`
    places: int | None  # the most users that it may put on a subcarrier, if that is less than M

    def agent(self, layout: Layout, seed: int) -> Agent:
        """Make the agent that runs this candidate."""
        kind = CATALOGUE[self.baseline]
        return FewerUsers(kind, self.places, layout, seed) if self.places else kind(layout, seed)


def strongest(layout: Layout, one_user: bool) -> Candidate:
    """Find the best baseline that reads no true state and uses the action type of `layout`.

    With `one_user`, the candidates are limited to one user on each subcarrier.
    """
    remaining = candidates(layout, one_user)
    for slots in sorted({min(layout.task.settings.episode_slots, cut) for cut in CUTS}):
        if winner := _race(layout.task, remaining, slots):
            return winner
    return remaining[0]


def _race(task: Task, remaining: list[Candidate], slots: int) -> Candidate | None:
    """Return the winner over episodes of length `slots`, or None if all candidates score the same."""
    scores, first_seed = np.empty((len(remaining), 0)), VALIDATION_START
    for round_slots in ROUND_SLOTS:
        if len(remaining) == 1:
            break
        episodes = min(max(round_slots // slots, LEAST_EPISODES), MOST_EPISODES)
        latest = [_scores(task, each, range(first_seed, first_seed + episodes), slots) for each in remaining]
        scores, first_seed = np.hstack([scores, latest]), first_seed + episodes
        if round_slots == ROUND_SLOTS[0] and (scores == scores[0]).all():
            return None
        survivors = _survivors(scores)
        remaining, scores = [remaining[at] for at in survivors], scores[survivors]
    return remaining[0]


def candidates(layout: Layout, one_user: bool) -> list[Candidate]:
    """List the candidates that might be the best.

    Each baseline is also tried with fewer users on a subcarrier, unless the preset knows that this cannot
    win.
    """
    task = layout.task
    most = 1 if layout.action.is_assignment else layout.max_multiplexed  # an assignment fills every place
    fewer = [places for places in FEWER_PLACES if places < most]
    limits: list[int | None] = [1] if one_user and fewer else [None, *fewer]
    is_small = layout.n_users * layout.n_subcarriers * layout.max_multiplexed <= SMALL_CELL
    able = [
        name
        for name in able_to_run(CATALOGUE, task)
        if not (CATALOGUE[name].reads_true_state or CATALOGUE[name].power_control or name in NEVER_CHOSEN)
    ]
    preset = preset_for(task)
    if known := [name for name in preset.strongest() if name in able]:
        limits = limits if preset.fewer_users_may_win else limits[:1]
        return [Candidate(name, limit) for limit in limits for name in known]
    raced = [name for name in able if is_small or name not in SLOW]
    return [Candidate(name, limit) for limit in limits for name in reversed(raced)]  # later ones win ties


def _scores(task: Task, candidate: Candidate, seeds: range, slots: int) -> Floats:
    settings, scores = task.settings, []
    size = max(1, MOST_PAIRS // (settings.n_users * settings.n_subcarriers * settings.n_cells**2 * slots))
    for start in range(0, len(seeds), size):
        count = len(seeds[start : start + size])
        envs = variant_of(task, count, episode_slots=slots, track_optimum=task.has_slot_optimum)
        totals = Totals()
        agent, (observations, _) = candidate.agent(envs.layout, seeds[start]), envs.reset(seed=seeds[start])
        for _ in range(slots):
            observations, rewards, _, _, info = envs.step(agent.predict(observations)[0])
            totals.add(info | {"reward": rewards})
        scores.append(envs.simulation.summarise(totals)["score"])
    return np.hstack(scores)


def _survivors(scores: Floats) -> list[int]:
    """Return the leader's row in `scores` (candidates, episodes), then the rows that may still win."""
    means = np.nan_to_num(scores.mean(1), nan=-np.inf)
    with np.errstate(invalid="ignore"):  # a custom score may be infinite, and then no baseline is close
        behind = scores[means.argmax()] - scores
        is_tied = abs(behind).max(1) <= TIE * abs(means.max())
        is_close = behind.mean(1) < CLEAR * behind.std(1, ddof=1) / np.sqrt(scores.shape[1])
    leader = is_tied.argmax() if is_tied.any() else means.argmax()
    return [int(leader), *np.flatnonzero(is_close & ~is_tied).tolist()]
