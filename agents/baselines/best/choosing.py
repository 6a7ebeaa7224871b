"""Finding the strongest rule for a task: from its preset, or else by a race on validation episodes."""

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
from ..catalogue import CATALOGUE, SLOW, UNRACED, able_to_run
from .fewer_users import FewerUsers

ROUND_SLOTS = (80, 240, 640)  # each round of the race plays about this many slots
LEAST_EPISODES, MOST_EPISODES = 4, 64  # of one round
CUTS = (100, 1_000)  # slots; an episode is cut to the first of these that tells any two rules apart
FEWER_PLACES = (1, 2, 3)  # the values under M at which the rules are also tried
MOST_PAIRS = 2**22  # of a user and a subcarrier, in all the episodes that are played at once
SMALL_CELL = 2_000  # up to this product of K, N and M, the slow rules take part
CLEAR = 3.0  # a rule drops out when it is this many standard errors behind the leader
TIE = 1e-6  # or when its scores differ from the leader's by less than this share


class Candidate(NamedTuple):
    """A key of `CATALOGUE`, and the number of users on a subcarrier that the rule is held to, if any."""

    rule: str
    places: int | None

    def agent(self, layout: Layout, seed: int) -> Agent:
        """Make the agent that plays this candidate."""
        kind = CATALOGUE[self.rule]
        return FewerUsers(kind, self.places, layout, seed) if self.places else kind(layout, seed)


def strongest(layout: Layout, one_user: bool) -> Candidate:
    """Find the best rule that reads no true state and gives the action of `layout`.

    With `one_user`, only rules with one user on each subcarrier take part.
    """
    running = candidates(layout, one_user)
    for slots in sorted({min(layout.task.settings.episode_slots, cut) for cut in CUTS}):
        if winner := _race(layout.task, running, slots):
            return winner
    return running[0]


def _race(task: Task, running: list[Candidate], slots: int) -> Candidate | None:
    """Return the winner in episodes of so many `slots`, or None if all get the same scores."""
    scores, first_seed = np.empty((len(running), 0)), VALIDATION_START
    for round_slots in ROUND_SLOTS:
        if len(running) == 1:
            break
        episodes = min(max(round_slots // slots, LEAST_EPISODES), MOST_EPISODES)
        played = [_scores(task, each, range(first_seed, first_seed + episodes), slots) for each in running]
        scores, first_seed = np.hstack([scores, played]), first_seed + episodes
        if round_slots == ROUND_SLOTS[0] and (scores == scores[0]).all():
            return None
        kept = _still_running(scores)
        running, scores = [running[at] for at in kept], scores[kept]
    return running[0]


def candidates(layout: Layout, one_user: bool) -> list[Candidate]:
    """List those that might be the best. Where the preset cannot know, fewer users may be better too."""
    task = layout.task
    most = 1 if layout.action.is_assignment else layout.max_multiplexed  # an assignment fills every place
    fewer = [places for places in FEWER_PLACES if places < most]
    forms: list[int | None] = [1] if one_user and fewer else [None, *fewer]
    is_small = layout.n_users * layout.n_subcarriers * layout.max_multiplexed <= SMALL_CELL
    able = [
        name
        for name in able_to_run(CATALOGUE, task)
        if not (CATALOGUE[name].reads_true_state or CATALOGUE[name].power_control or name in UNRACED)
    ]
    preset = preset_for(task)
    if known := [name for name in preset.strongest() if name in able]:
        forms = forms if preset.fewer_users_may_win else forms[:1]
        return [Candidate(name, form) for form in forms for name in known]
    raced = [name for name in able if is_small or name not in SLOW]
    return [Candidate(name, form) for form in forms for name in reversed(raced)]  # a tie goes to the cleverer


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


def _still_running(scores: Floats) -> list[int]:
    """Find the leader among `scores` (candidates, episodes), and after it those who may yet pass it."""
    means = np.nan_to_num(scores.mean(1), nan=-np.inf)
    with np.errstate(invalid="ignore"):  # a user's score may be infinite, and then no rule is close
        behind = scores[means.argmax()] - scores
        is_tied = abs(behind).max(1) <= TIE * abs(means.max())
        is_close = behind.mean(1) < CLEAR * behind.std(1, ddof=1) / np.sqrt(scores.shape[1])
    leader = is_tied.argmax() if is_tied.any() else means.argmax()
    return [int(leader), *np.flatnonzero(is_close & ~is_tied).tolist()]
