"""Local search for any task and any action that names users."""

import functools

import numpy as np

from noma_gym.power import EqualPower, MinRatePower, UplinkMcpc
from noma_gym.utils.types import Floats, Ints

from .climbing import Climb, Moves
from .exchanges import improved, set_exchanges, user_exchanges
from .moves import level_changes, new_sets, replacements, swaps
from .trials import Trials

TRIALS_PER_PLACE, LEAST_TRIALS, MOST_TRIALS = 100, 1_000, 10_000  # the budget of one slot
SLOW_RULE = 5  # the budget is divided by this where the rule solves for minimum rates


def searched(trials: Trials, starts: list[Ints]) -> Ints:
    """Improve the best of some decisions (rows, length) in each slot. In a tie, it is the earlier start."""
    layout, rows = trials.layout, np.arange(len(trials.noise))
    rivals = np.stack(starts, axis=1)
    start = rivals[rows, trials.values(rows, rivals).argmax(1)]
    if layout.action.is_assignment:
        return improved(trials, start, set_exchanges, user_exchanges)
    is_slow = type(trials.rule) is UplinkMcpc
    screen = trials.with_rule(EqualPower(layout.task.settings)) if is_slow else None
    budget = budget_of(trials)
    return Climb(_groups(trials, start, budget), budget, screen=screen).run(trials, start)[0]


def with_best_levels(trials: Trials, decisions: Ints) -> Ints:
    """Improve only the levels of `decisions` (rows, length)."""
    return Climb(_level_groups(trials), budget_of(trials)).run(trials, decisions)[0]


def budget_of(trials: Trials) -> int:
    """Return the most trials that the search makes in one slot."""
    budget = min(max(TRIALS_PER_PLACE * trials.layout.n_places, LEAST_TRIALS), MOST_TRIALS)
    return budget // SLOW_RULE if isinstance(trials.rule, MinRatePower) else budget


def _groups(trials: Trials, start: Ints, budget: int) -> list[Moves]:
    """List each subcarrier's moves, so many that the budget lasts for two passes. Levels come last."""
    layout, worth = trials.layout, _worth_alone(trials, start)
    places, count = layout.task.settings.radio.places, budget // (2 * layout.n_subcarriers)
    ranked = np.argsort(-worth[:, :-1], axis=1, kind="stable")
    paired = max(2, int(np.sqrt(count))) if places > 1 else 0  # their sets are about half of the moves
    first_single = paired if places == 2 else 0  # at M = 2, new sets cover the replacements by those users

    def on_subcarrier(n: int, decisions: Ints, rows: Ints) -> Ints:
        users = ranked[rows, :, n]
        singles = users[
            :, first_single : first_single + max(1, count // (4 * places) if paired else count // 2)
        ]
        moves = [
            replacements(layout, decisions, n, singles),
            swaps(layout, decisions, n, worth[rows], count // 4 + 1),
        ]
        return np.hstack([*moves, new_sets(layout, decisions, n, users[:, :paired])] if paired else moves)

    by_subcarrier = [functools.partial(on_subcarrier, n) for n in range(layout.n_subcarriers)]
    return [*by_subcarrier, *_level_groups(trials)]


def _level_groups(trials: Trials) -> list[Moves]:
    def of_level(index: int, decisions: Ints, rows: Ints) -> Ints:
        return level_changes(layout, decisions, index)

    layout = trials.layout
    levels = range(layout.n_places, len(layout.action.decided_choices)) if trials.can_judge_levels else ()
    return [functools.partial(of_level, index) for index in levels]


def _worth_alone(trials: Trials, start: Ints) -> Floats:
    """Estimate what each user is worth on each subcarrier (rows, K + 1, N), by which the moves are ranked.

    That is its rate there alone, times what the objective gives for a little more rate, or takes for a little
    less. The last user is nobody.
    """
    settings, (size, n_users, _) = trials.layout.task.settings, trials.noise.shape
    alone = np.log2(1 + settings.equal_power / trials.noise) * settings.subcarrier_bandwidth
    tried, slope = trials.tried(np.arange(size), start), np.empty((size, n_users))

    def value_with(user: int, change: Floats) -> Floats:
        rate = tried.info["rate"].copy()
        rate[:, user] += change
        info = tried.info | {"rate": rate, "wsr": (tried.weights * rate).sum(1)}
        return trials.objective(tried._replace(info=info))

    for user in range(n_users):
        more = alone[:, user].mean(1) / 2 + 1.0
        less = np.minimum(more, tried.info["rate"][:, user])
        with np.errstate(invalid="ignore"):
            slope[:, user] = (value_with(user, more) - value_with(user, -less)) / (more + less)
    slope = np.maximum(np.nan_to_num(slope, posinf=1e100), 0.0)
    slope += 1e-3 * slope.max(1, keepdims=True) + 1e-100  # so that gains rank the users who have no slope
    return np.pad(slope[:, :, None] * alone, ((0, 0), (0, 1), (0, 0)))
