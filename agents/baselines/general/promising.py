"""Local search for assignments with too many exchanges to try. It tries only the most promising ones."""

import numpy as np

from noma_gym.utils.types import Floats, Ints

from .trials import Trials

TRIALS = 2_000  # the budget of one search in one slot
ROUND = 100  # so many exchanges are tried before the best of them are made
RISE = 1e-8  # an exchange must add this share of the value, which is more than the solvers' own error
LATER_PLACES = 0.1  # what a subcarrier's other users count for, beside the one who gets most of its rate


def climb_by_estimates(trials: Trials, row: int, lineup: Ints) -> Ints:
    """Improve the `lineup` of the slot at `row` by exchanges, within a budget of `TRIALS` trials.

    A lineup is the N * M places, and then the users who have none. Each round tries the exchanges that rank
    highest in some quick estimates, and makes several of them at once if they touch different subcarriers.
    """
    layout, estimates = trials.layout, _Estimates(trials, row)

    def values_of(lineups: Ints) -> Floats:
        return np.asarray(trials.values(np.array([row]), lineups[None, :, : layout.n_places])[0])

    # Each user who has no place counts as a subcarrier of its own.
    position = np.arange(len(lineup))
    home = np.where(position < layout.n_places, position // layout.max_multiplexed, position)
    best, left, tried = values_of(lineup[None])[0], TRIALS - 1, np.empty((0, 2), np.int64)
    while left > 1:
        pairs = _useful_pairs(lineup, home, layout.n_users, layout.n_places)
        pairs = pairs[~np.isin(pairs @ (len(lineup), 1), tried @ (len(lineup), 1))]
        if not len(pairs):
            break
        pairs = pairs[_leaders(estimates.gains(lineup, pairs), min(ROUND, left // 2))]
        values, tried = values_of(_exchanged(lineup, pairs)), np.vstack([tried, pairs])
        left -= len(pairs)
        ranked = np.argsort(-values, kind="stable")[: np.sum(values > best + RISE * abs(best))]
        if ranked.size:
            made = _disjoint_pairs(pairs[ranked], home)
            lineups = lineup + (_exchanged(lineup, made) - lineup).cumsum(0)  # the best, the best two, ...
            values, left = values_of(lineups), left - len(made)
            lineup, best = lineups[values.argmax()], values.max()
            tried = tried[~np.isin(home[tried], home[made[: values.argmax() + 1]]).any(1)]
    return lineup


class _Estimates:
    """Estimates what an exchange adds to simple goals, one of which is likely to resemble the task's."""

    def __init__(self, trials: Trials, row: int) -> None:
        self._layout = trials.layout
        snr = np.pad(self._layout.task.settings.equal_power / trials.noise[row], (0, 1))  # nobody, nowhere
        self._rate = np.log1p(snr)
        self._worth = np.append(trials.weights[row], 0.0)[:, None] * self._rate
        self._need = 1 / np.maximum(snr, 1e-30)
        self._need[-1] = self._need[:, -1] = 0.0

    def gains(self, lineup: Ints, pairs: Ints) -> list[Floats]:
        """Return the rises (pairs,) in the weighted sum-rate, in the rates alone, and in the power saved."""
        layout, position = self._layout, np.arange(len(lineup))
        carrier = np.minimum(position // layout.max_multiplexed, layout.n_subcarriers)
        old, new, where = lineup[pairs], lineup[pairs[:, ::-1]], carrier[pairs]
        held = self._worth[lineup, carrier]
        sets = held[: layout.n_places].reshape(layout.n_subcarriers, -1)
        ordered = np.sort(np.pad(sets, ((0, 0), (1, 0))), axis=1)
        rival = np.zeros(len(lineup))  # the most that another user of the same subcarrier is worth
        rival[: layout.n_places] = np.where(
            sets < ordered[:, -1:], ordered[:, -1:], ordered[:, -2:-1]
        ).ravel()
        before, after, rival = held[pairs], self._worth[new, where], rival[pairs]
        on_top = np.maximum(after, rival) - np.maximum(before, rival)
        return [
            ((1 - LATER_PLACES) * on_top + LATER_PLACES * (after - before)).sum(1),
            (self._rate[new, where] - self._rate[old, where]).sum(1),
            (self._need[old, where] - self._need[new, where]).sum(1),
        ]


def _useful_pairs(lineup: Ints, home: Ints, n_users: int, n_places: int) -> Ints:
    """List the exchanges (count, 2) of a placed user with a later one, or with a subcarrier's empty place."""
    is_user = lineup < n_users
    placed, users, empty = (
        np.flatnonzero(is_user[:n_places]),
        np.flatnonzero(is_user),
        np.flatnonzero(~is_user),
    )
    others = np.concatenate([users, empty[np.unique(home[empty], return_index=True)[1]]])
    is_useful = (home[placed, None] != home[others]) & ((placed[:, None] < others) | ~is_user[others])
    first, second = np.nonzero(is_useful)
    return np.column_stack([placed[first], others[second]])


def _leaders(gains: list[Floats], count: int) -> Ints:
    """Return the indices of `count` entries, taking the highest of each of the `gains` in turn."""
    tops = []
    for each in gains:
        top = np.argpartition(-each, min(count, len(each)) - 1)[:count]
        tops.append(top[np.argsort(-each[top], kind="stable")])
    return np.array(list(dict.fromkeys(np.column_stack(tops).ravel().tolist()))[:count])


def _exchanged(lineup: Ints, pairs: Ints) -> Ints:
    """Return the lineups (pairs, length) in which one of the `pairs` of entries is exchanged."""
    lineups = np.tile(lineup, (len(pairs), 1))
    np.put_along_axis(lineups, pairs, lineup[pairs[:, ::-1]], axis=1)
    return lineups


def _disjoint_pairs(pairs: Ints, home: Ints) -> Ints:
    """Keep each of the `pairs` that shares no subcarrier with one that was kept before it."""
    disjoint, touched = [], set[int]()
    for pair, homes in zip(pairs, home[pairs].tolist(), strict=True):
        if touched.isdisjoint(homes):
            disjoint.append(pair)
            touched.update(homes)
    return np.array(disjoint)
