"""The race in which candidates run the same validation episodes, and those that fall behind drop out."""

import itertools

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
SLOW_RULE = 6.0  # a search takes so many times as long where the rule solves for minimum rates


class Race:
    """Runs heats between candidates in `task`, and remembers what each candidate has scored."""

    def __init__(self, task: Task) -> None:
        self.task = task
        self._scores: dict[tuple[Candidate, int, range], Floats] = {}

    def winner(
        self, field: list[Candidate], must_differ: bool = False, must_be_clear: bool = False
    ) -> Candidate:
        """Run a heat, and return its best candidate. Of those that tie, it is the first.

        With `must_differ`, a heat in which all tie is run again on longer episodes. With `must_be_clear`, the
        first candidate wins unless it drops out.
        """
        whole = self.task.settings.episode_slots
        cuts = (min(whole, cut) for cut in CUTS)
        slots = next(
            (cut for cut in cuts if self._seconds(field, cut, 1) <= HEAT_SECONDS), min(whole, CUTS[-1])
        )
        if must_differ and len(field) > 1 and not np.ptp(self._table(field, slots, 1), axis=0).any():
            slots = min(whole, LONG_CUT)
        first, spent = field[0], 0.0
        for rounds in range(1, len(ROUND_SLOTS) + 1):
            spent += self._seconds(field, slots, rounds)
            if len(field) == 1 or (rounds > 1 and spent > HEAT_SECONDS):
                break
            field = [field[at] for at in _survivors(self._table(field, slots, rounds))]
        return first if must_be_clear and first in field else field[0]

    def _seconds(self, field: list[Candidate], slots: int, rounds: int) -> float:
        """Estimate the time for those of the first `rounds` that have not been run."""
        return sum(
            len(seeds) * slots * decision_seconds(each, self.task)
            for each in field
            for seeds in _seeds(slots)[:rounds]
            if (each, slots, seeds) not in self._scores
        )

    def _table(self, field: list[Candidate], slots: int, rounds: int) -> Floats:
        """Return the scores (candidates, episodes) of the first `rounds`."""
        for key in itertools.product(field, [slots], _seeds(slots)[:rounds]):
            if key not in self._scores:
                self._scores[key] = self._run(*key)
        return np.block(
            [[self._scores[each, slots, seeds] for seeds in _seeds(slots)[:rounds]] for each in field]
        )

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
    size = settings.n_cells * settings.n_users * settings.n_subcarriers / 100
    return size * (SLOW_MS.get(candidate.baseline, USUAL_MS) + searches * search) / 1e3


def _seeds(slots: int) -> list[range]:
    """List the seeds of each round, for episodes of this length."""
    counts = [min(max(each // slots, LEAST_EPISODES), MOST_EPISODES) for each in ROUND_SLOTS]
    ends = itertools.accumulate(counts, initial=VALIDATION_START)
    return list(itertools.starmap(range, itertools.pairwise(ends)))


def _survivors(scores: Floats) -> list[int]:
    """Return the leader's row in `scores` (candidates, episodes), then the rows that may still win."""
    means = np.nan_to_num(scores.mean(1), nan=-np.inf)
    with np.errstate(invalid="ignore"):  # a custom score may be infinite, and then no baseline is close
        behind = scores[means.argmax()] - scores
        is_tied = abs(behind).max(1) <= TIE * abs(means.max())
        is_close = behind.mean(1) < CLEAR * behind.std(1, ddof=1) / np.sqrt(scores.shape[1])
    leader = is_tied.argmax() if is_tied.any() else means.argmax()
    return [int(leader), *np.flatnonzero(is_close & ~is_tied).tolist()]
