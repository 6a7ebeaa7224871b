"""Local search in the uplink for any goal, under the environment's own power rule and receiver."""

import functools
import math

import numpy as np

from noma_gym.layout import Layout
from noma_gym.power import EqualPower, UplinkMcpc
from noma_gym.tasks import Task
from noma_gym.tasks.base import Info
from noma_gym.utils.types import Floats, Ints

from ..general.climbing import Climb
from ..general.moves import replacements, swaps
from ..general.objectives import OfOutcome
from ..general.trials import Trials
from .solving import UplinkAgent, searched

MAX_MOVES = 10_000  # K * N * M; a decision then takes seconds
WIDE_BAND, WIDE_SWAPS = 32, 16  # with more subcarriers than the first, each tries only so many swaps


class UplinkRefine(UplinkAgent):
    """Improves the sets of `uplink_search` by local search on `value`.

    It starts once with M users and once with one user on each subcarrier, and keeps the better result. A move
    puts another user or nobody into one place, or swaps the users of two places. Each move is evaluated with
    the environment's own power rule, decoding order and residual. Exact powers take long, so only the moves
    that do best with equal powers get them. In a wide band, each subcarrier tries only its most promising
    swaps, so that the trials of one pass over the band are proportional to K * N * M.
    """

    @classmethod
    def refusal(cls, task: Task) -> str | None:
        settings = task.settings
        moves = settings.n_users * settings.n_subcarriers * settings.radio.places
        if (reason := super().refusal(task)) or moves <= MAX_MOVES:
            return reason
        return (
            f"tries every user in every place, and n_users * n_subcarriers * max_multiplexed is {moves:,}, "
            f"over its limit of {MAX_MOVES:,}. Lower one of them, or use uplink-search."
        )

    def value(self, info: Info, features: Floats) -> Floats:
        """Return what each tried outcome is worth (rows,). The arguments are as in `Task.slot_value`."""
        return self.layout.task.slot_value(info, features)

    def decide(self, observations: Floats, deterministic: bool) -> Ints:
        layout, settings, objective = self.layout, self.settings, OfOutcome(self.value)
        trials = Trials(layout, observations, objective)
        screen = trials.with_rule(EqualPower(settings)) if type(trials.rule) is UplinkMcpc else None
        alone = trials.weights[:, :, None] * np.log1p(settings.equal_power / trials.noise)
        worth = np.pad(alone, ((0, 0), (0, 1), (0, 0)))
        groups = [functools.partial(_moves, layout, worth, n) for n in range(layout.n_subcarriers)]
        climb, rows = Climb(groups, math.inf, screen=screen), len(observations)
        starts = [searched(layout, observations, count) for count in sorted({1, settings.radio.places})]
        ends, values = zip(*(climb.run(trials, each.reshape(rows, -1)) for each in starts), strict=True)
        return np.stack(ends)[np.argmax(values, axis=0), np.arange(rows)].reshape(starts[0].shape)


def _moves(layout: Layout, worth: Floats, n: int, users: Ints, rows: Ints) -> Ints:
    """List the replacements and the swaps of subcarrier n."""
    most = WIDE_SWAPS if layout.n_subcarriers > WIDE_BAND else None
    everyone = np.arange(layout.n_users)[None]
    return np.hstack([replacements(layout, users, n, everyone), swaps(layout, users, n, worth[rows], most)])
