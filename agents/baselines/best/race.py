"""The race in which candidates run the same validation episodes, and those that fall behind drop out."""

import itertools
from typing import NamedTuple

import numpy as np

from noma_gym.tasks import MinRate, Task
from noma_gym.utils.types import Floats

from ...scenario.totals import Totals
from ...scenario.variants import variant_of
from ...utils.seeds import VALIDATION_START
from .candidates import Candidate

ROUND_SLOTS = (80, 240, 640)  # each round runs about this many slots
LEAST_EPISODES, MOST_EPISODES = 4, 64  # in one round
CUTS = (100, 50, 25)  # slots; episodes are cut to the first of these at which a round is quick enough
LONG_CUT = 1_000  # if all candidates tie in those
HEAT_SECONDS = 5.0  # a round after the first is run only if the heat is then estimated to take at most this
MOST_PAIRS = 2**22  # (user, subcarrier) pairs in all the episodes that run at once
CLEAR = 3.0  # a candidate drops out when it is this many standard errors behind the leader
TIE = 1e-6  # or when its scores differ from the leader's by less than this share

# Rough times of a decision in ms, for 100 pairs. No clock is read, so every machine chooses alike.
USUAL_MS, SEARCH_MS = 0.2, 6.0
SLOW_MS = {"search": 20.0, "planner": 2.0, "backlog": 2.0, "uplink-search": 1.0, "uplink-greedy": 1.0}
SLOW_MS |= dict.fromkeys(["uplink-refine", "uplink-fair", "uplink-urgency"], 12.0)
SEARCHING = {"swap": 1.0, "pairing-search": 2.0}  # as multiples of `SEARCH_MS`
LEAST_PAIRS = 30  # a smaller cell is hardly quicker
SLOW_RULE = 6.0  # a search takes so many times as long where the rule solves for minimum rates


class Round(NamedTuple):
    """The episodes of one round: their length, and their seeds."""

    slots: int
    seeds: range


class Race:
    """Runs heats between candidates in `task`, and remembers what each candidate has scored."""

    def __init__(self, task: Task) -> None:
        self.task = task
        self._scores: dict[tuple[Candidate, Round], Floats] = {}

    def winner(
        self, field: list[Candidate], is_first: bool = False, must_be_clear: bool = False
    ) -> Candidate:
        """Run a heat, and return its best candidate. Of those that tie, it is the first.

        Args:
            field: The candidates.
            is_first: Whether they are different baselines, whose ranking may depend on an episode's length.
            must_be_clear: If true, the first candidate wins unless it drops out.
        """
        rounds, first, spent = self._rounds(field, is_first), field[0], 0.0
        for count in range(1, len(rounds) + 1):
            spent += self._seconds(field, rounds[:count])
            if len(field) == 1 or (count > 1 and spent > HEAT_SECONDS):
                break
            field = [field[at] for at in _survivors(self._table(field, rounds[:count]))]
        return first if must_be_clear and first in field else field[0]

    def _rounds(self, field: list[Candidate], is_first: bool) -> list[Round]:
        """Plan a heat whose first round is quick enough, by shorter episodes or else by fewer.

        Baselines that plan for the end of an episode rank otherwise in a short one, so they get fewer.
        """
        whole = self.task.settings.episode_slots
        plans = [_rounds_of(min(whole, cut), LEAST_EPISODES) for cut in CUTS]
        if is_first and self.task.terminates:
            plans[1:] = [_rounds_of(min(whole, CUTS[0]), LEAST_EPISODES // 2)]
        rounds = next((each for each in plans if self._seconds(field, each[:1]) <= HEAT_SECONDS), plans[-1])
        if is_first and len(field) > 1 and not np.ptp(self._table(field, rounds[:1]), axis=0).any():
            return _rounds_of(min(whole, LONG_CUT), LEAST_EPISODES)
        return rounds

    def _seconds(self, field: list[Candidate], rounds: list[Round]) -> float:
        """Estimate the time for those of the `rounds` that have not been run."""
        return sum(
            len(each.seeds) * each.slots * decision_seconds(candidate, self.task)
            for candidate, each in itertools.product(field, rounds)
            if (candidate, each) not in self._scores
        )

    def _table(self, field: list[Candidate], rounds: list[Round]) -> Floats:
        """Return the scores (candidates, episodes) of the `rounds`."""
        for candidate, each in itertools.product(field, rounds):
            if (candidate, each) not in self._scores:
                self._scores[candidate, each] = self._run(candidate, *each)
        return np.block([[self._scores[candidate, each] for each in rounds] for candidate in field])

    def _run(self, candidate: Candidate, slots: int, seeds: range) -> Floats:
        task, settings, scores = self.task, self.task.settings, []
        size = max(1, MOST_PAIRS // (settings.n_users * settings.n_subcarriers * settings.n_cells**2 * slots))
        for start in range(0, len(seeds), size):
            count, seed = len(seeds[start : start + size]), seeds[start]
            envs = variant_of(task, count, episode_slots=slots, track_optimum=task.has_slot_optimum)
            agent, (observations, _) = candidate.agent(envs.layout, seed), envs.reset(seed=seed)
            totals, state = Totals(), None
            for slot in range(slots):
                actions, state = agent.predict(observations, state, np.full(count, slot == 0))
                observations, rewards, _, _, info = envs.step(actions)
                totals.add(info | {"reward": rewards})
            scores.append(envs.simulation.summarise(totals)["score"])
        return np.hstack(scores)


def decision_seconds(candidate: Candidate, task: Task) -> float:
    """Estimate the time that a candidate takes for one slot of all cells."""
    settings = task.settings
    search = SEARCH_MS * (SLOW_RULE if isinstance(task, MinRate) and task.min_rate.any() else 1.0)
    search *= 0.3 if settings.pairing else 1.0  # which has fewer moves
    searches = SEARCHING.get(candidate.baseline, 0.0) + (candidate.objective is not None)
    size = settings.n_cells * max(settings.n_users * settings.n_subcarriers, LEAST_PAIRS) / 100
    return size * (SLOW_MS.get(candidate.baseline, USUAL_MS) + searches * search) / 1e3


def _rounds_of(slots: int, least_episodes: int) -> list[Round]:
    counts = [min(max(each // slots, least_episodes), MOST_EPISODES) for each in ROUND_SLOTS]
    ends = itertools.accumulate(counts, initial=VALIDATION_START)
    return [Round(slots, range(*pair)) for pair in itertools.pairwise(ends)]


def _survivors(scores: Floats) -> list[int]:
    """Return the leader's row in `scores` (candidates, episodes), then the rows that may still win."""
    means = np.nan_to_num(scores.mean(1), nan=-np.inf)
    with np.errstate(invalid="ignore"):  # a custom score may be infinite, and then no baseline is close
        behind = scores[means.argmax()] - scores
        is_tied = abs(behind).max(1) <= TIE * abs(means.max())
        is_close = behind.mean(1) < CLEAR * behind.std(1, ddof=1) / np.sqrt(scores.shape[1])
    leader = is_tied.argmax() if is_tied.any() else means.argmax()
    return [int(leader), *np.flatnonzero(is_close & ~is_tied).tolist()]
