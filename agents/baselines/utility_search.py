"""Chooses sets by the users' utilities of rate, with a draft and then one revision that may be random.

A user's utility is minus the sum, over a few knees, of a slope times the rate that it lacks of that knee.
The draft gives each subcarrier in turn its best set, given the others, until nothing changes. The revision
goes round once more and draws each set with probability proportional to exp(utility), so that a choice has
a log-probability from which the utilities can be learned.
"""

import math
from typing import NamedTuple

import numpy as np

from noma_gym.kernels import inner_kernel, kernel, subkernel
from noma_gym.utils.types import Floats, Ints

from .candidate_sets import (
    Options,
    SlotBatch,
    list_options,
    mark_of,
    marked_option,
    nearest_option,
    new_options,
)

KNEES = 6
SLOPE, KNEE = 0, 1  # the two rows of a user's utility
BEND = 0.15  # a knee is rounded over this much rate on each side
DRAFT_ROUNDS = 5
TRADE_DISTANCE = 9  # in subcarriers
SMALLEST_GAIN = 1e-9
NEGLIGIBLE = 1e-4  # a set that is less likely than this adds nothing to the gradient
LOG_PROBABILITY, ENTROPY = 0, 1
SEARCH_COST = 10  # in steps of the environment


class Choice(NamedTuple):
    """The choices for a batch of slots. The drafts are indices into the lists of `Options`."""

    utilities: Floats  # (batch, K, 2, KNEES)
    drafts: Ints  # (batch, N)
    users: Ints  # (batch, N, M)
    statistics: Floats  # (batch, 2): the log-probability and the entropy


class Work(NamedTuple):
    """The state of the search in one slot."""

    options: Options
    rate: Floats  # (K,)
    worth: Floats  # (K,) the utility of that rate
    tangent: Floats  # (K,) and its derivative
    gains: Floats  # (sets,) the utility that each set would add on the current subcarrier
    probabilities: Floats  # (sets,)


def blank_choice(utilities: Floats, n_subcarriers: int, places: int) -> Choice:
    """Return a `Choice` with these `utilities` (batch, K, 2, KNEES) and every place still empty."""
    rows, n_users = utilities.shape[:2]
    users = np.full((rows, n_subcarriers, places), n_users)
    return Choice(utilities, np.empty((rows, n_subcarriers), np.int64), users, np.zeros((rows, 2)))


@kernel
def choose(start: int, stop: int, slots: SlotBatch, choice: Choice, uniform: Floats) -> None:
    """Make the drafts, and revise them with the draws `uniform` (batch, N) unless that is empty."""
    work = _new_work(slots, choice)
    for row in range(start, stop):
        utility, draft = choice.utilities[row], choice.drafts[row]
        list_options(work.options, slots, row)
        _draft(work, utility, draft)
        for n in range(draft.size):
            picked = draft[n]
            if uniform.shape[1]:
                _weigh(work, utility, n, picked)
                normaliser, _ = _softmax(work, n)
                picked = _draw(work.probabilities[: work.options.listed[n]], uniform[row, n])
                choice.statistics[row, LOG_PROBABILITY] += work.gains[picked] - normaliser
                _seat(work, utility, n, picked, 1.0)
            for place in range(work.options.size[n, picked]):
                choice.users[row, n, place] = work.options.users[n, picked, place]


@kernel
def score(start: int, stop: int, slots: SlotBatch, choice: Choice, gradients: Floats) -> None:
    """Compute the `statistics` of given drafts and users, and their `gradients` (batch, 2, K, 2, KNEES)."""
    work = _new_work(slots, choice)
    for row in range(start, stop):
        utility, draft = choice.utilities[row], choice.drafts[row]
        list_options(work.options, slots, row)
        _clear(work, utility)
        for n in range(draft.size):
            _seat(work, utility, n, draft[n], 1.0)
        for n in range(draft.size):
            picked = nearest_option(work.options, n, choice.users[row, n])
            _weigh(work, utility, n, draft[n])
            normaliser, entropy = _softmax(work, n)
            choice.statistics[row, LOG_PROBABILITY] += work.gains[picked] - normaliser
            choice.statistics[row, ENTROPY] += entropy
            for option in range(work.options.listed[n]):
                probability = work.probabilities[option]
                if probability > NEGLIGIBLE or option == picked:
                    derivatives = (
                        (option == picked) - probability,
                        probability * (normaliser - work.gains[option] - entropy),
                    )
                    _add_gradients(gradients[row], work, utility, n, option, derivatives)
            _seat(work, utility, n, picked, 1.0)


@subkernel
def _new_work(slots: SlotBatch, choice: Choice) -> Work:
    _, n_users, n_subcarriers = slots.noise.shape
    options = new_options(n_users, n_subcarriers, choice.users.shape[2])
    room = options.floor.size
    return Work(
        options, np.empty(n_users), np.empty(n_users), np.empty(n_users), np.empty(room), np.empty(room)
    )


@inner_kernel
def _draft(work: Work, utility: Floats, draft: Ints) -> None:
    _clear(work, utility)
    for n in range(draft.size):
        draft[n] = 0
    for count in range(DRAFT_ROUNDS):
        changed = False
        for n in range(draft.size):
            _weigh(work, utility, n, draft[n])
            best = draft[n]
            for option in range(work.options.listed[n]):
                best = option if work.gains[option] > work.gains[best] else best
            _seat(work, utility, n, best, 1.0)
            changed, draft[n] = changed or best != draft[n], best
        for n in range(draft.size if count else 0):
            for other in range(max(n - TRADE_DISTANCE, 0), n):
                changed |= _trade(work, utility, draft, n, other)
        if not changed:
            break


@inner_kernel
def _trade(work: Work, utility: Floats, draft: Ints, n: int, other: int) -> bool:
    """Let two subcarriers swap their whole sets, or one user each, if that gains."""
    options, mine, theirs = work.options, draft[n], draft[other]
    own_mark, their_mark = options.marks[n, mine], options.marks[other, theirs]
    if _try_marks(work, utility, draft, (n, other), their_mark - own_mark):
        return True
    for user in options.users[n, mine, : options.size[n, mine]]:
        for partner in options.users[other, theirs, : options.size[other, theirs]]:
            if _try_marks(work, utility, draft, (n, other), mark_of(partner) - mark_of(user)):
                return True
    return False


@inner_kernel
def _try_marks(work: Work, utility: Floats, draft: Ints, pair: tuple[int, int], shift: int) -> bool:
    """Add `shift` to the mark of one subcarrier's set and take it from the other's, if that gains."""
    options, (n, other) = work.options, pair
    one = marked_option(options, n, options.marks[n, draft[n]] + shift) if shift else 0
    two = marked_option(options, other, options.marks[other, draft[other]] - shift) if one else 0
    if not two:
        return False
    moves = (n, draft[n], -1.0), (other, draft[other], -1.0), (n, one, 1.0), (other, two, 1.0)
    promise, gain = 0.0, 0.0
    for carrier, option, sign in moves:  # utilities are concave, so their tangents bound the gain
        for place in range(options.size[carrier, option]):
            user = options.users[carrier, option, place]
            promise += sign * work.tangent[user] * options.rates[carrier, option, place]
    if promise <= SMALLEST_GAIN:
        return False
    for carrier, option, sign in moves:
        gain += _seat(work, utility, carrier, option, sign)
    if gain > SMALLEST_GAIN:
        draft[n], draft[other] = one, two
        return True
    for carrier, option, sign in moves:
        _seat(work, utility, carrier, option, -sign)
    return False


@inner_kernel
def _clear(work: Work, utility: Floats) -> None:
    for user in range(work.rate.size):
        work.rate[user] = 0.0
        work.worth[user], work.tangent[user] = _worth(utility, user, 0.0)


@inner_kernel
def _seat(work: Work, utility: Floats, n: int, option: int, sign: float) -> float:
    """Add a set's rates to its users' own, or with a `sign` of -1 take them away. Returns the gain."""
    gain = 0.0
    for place in range(work.options.size[n, option]):
        user = work.options.users[n, option, place]
        work.rate[user] += sign * work.options.rates[n, option, place]
        worth, work.tangent[user] = _worth(utility, user, work.rate[user])
        gain, work.worth[user] = gain + worth - work.worth[user], worth
    return gain


@inner_kernel
def _weigh(work: Work, utility: Floats, n: int, present: int) -> None:
    """Take the `present` set off subcarrier n, and find what each set would gain there."""
    _seat(work, utility, n, present, -1.0)
    options = work.options
    for option in range(options.listed[n]):
        gain = 0.0
        for place in range(options.size[n, option]):
            user = np.uint64(options.users[n, option, place])
            gain += (
                _worth(utility, user, work.rate[user] + options.rates[n, option, place])[0] - work.worth[user]
            )
        work.gains[option] = gain


@inner_kernel
def _worth(utility: Floats, user: int | np.uint64, rate: float) -> tuple[float, float]:
    """Return a user's utility of `rate`, and its derivative."""
    worth, tangent = 0.0, 0.0
    for knee in range(KNEES):
        lack, share = _lack(utility[user, KNEE, knee] - rate)
        worth -= utility[user, SLOPE, knee] * lack
        tangent += utility[user, SLOPE, knee] * share
    return worth, tangent


@inner_kernel
def _lack(room: float) -> tuple[float, float]:
    """Return max(room, 0) with a rounded corner, and its derivative."""
    share = min(max(room * (0.5 / BEND) + 0.5, 0.0), 1.0)
    return share * (room + BEND - BEND * share), share


@inner_kernel
def _softmax(work: Work, n: int) -> tuple[float, float]:
    """Set `probabilities` to the softmax of the gains. Return the log of its denominator, and its entropy."""
    count, most, total, mean = work.options.listed[n], 0.0, 0.0, 0.0
    for option in range(count):
        most = max(most, work.gains[option])
    for option in range(count):
        work.probabilities[option] = math.exp(work.gains[option] - most)
        total += work.probabilities[option]
    for option in range(count):
        work.probabilities[option] /= total
        mean += work.probabilities[option] * work.gains[option]
    return most + math.log(total), most + math.log(total) - mean


@inner_kernel
def _draw(probabilities: Floats, uniform: float) -> int:
    for option in range(probabilities.size - 1):
        uniform -= probabilities[option]
        if uniform < 0.0:
            return option
    return probabilities.size - 1


@inner_kernel
def _add_gradients(
    gradients: Floats, work: Work, utility: Floats, n: int, option: int, derivatives: tuple[float, float]
) -> None:
    """Add one set's part to `gradients`, given the two statistics' `derivatives` by the set's gain."""
    for place in range(work.options.size[n, option]):
        user = work.options.users[n, option, place]
        for knee in range(KNEES):
            room = utility[user, KNEE, knee] - work.rate[user]
            before, after = _lack(room), _lack(room - work.options.rates[n, option, place])
            for statistic in range(2):
                derivative = derivatives[statistic]
                gradients[statistic, user, SLOPE, knee] += derivative * (before[0] - after[0])
                gradients[statistic, user, KNEE, knee] += (
                    derivative * utility[user, SLOPE, knee] * (before[1] - after[1])
                )
