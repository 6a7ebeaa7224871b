"""Suits each block's margin to the power that it gets, and to the interference that it meets."""

import numpy as np

from noma_gym.actions.margins import MARGIN_FACTORS
from noma_gym.problem import LN2
from noma_gym.utils.types import Ints

from .trials import Trials

ROUNDS = 2


def with_suited_margins(trials: Trials, decisions: Ints) -> Ints:
    """Give each block the margin with the best expected goodput at its power, where that helps the slot.

    A block that mostly meets interference loses little rate to a wide margin, so it takes a wider one than
    it would alone. The powers follow the margins, so this is done for a few rounds.
    """
    rows = np.arange(len(decisions))
    rivals = [decisions]
    for _ in range(ROUNDS):
        rivals.append(_suited(trials, rivals[-1]))
    stacked = np.stack(rivals, axis=1)
    return stacked[rows, trials.values(rows, stacked).argmax(1)]


def _suited(trials: Trials, decisions: Ints) -> Ints:
    layout, settings, rows = trials.layout, trials.layout.task.settings, np.arange(len(decisions))
    tried, users = trials.tried(rows, decisions), decisions[:, : layout.n_places]
    subcarrier = np.arange(layout.n_places) // layout.max_multiplexed
    blocks = rows[:, None], np.minimum(users, layout.n_users - 1), subcarrier
    power, levels = tried.info["power"][blocks], tried.action[:, layout.n_places :]
    nats = trials.planned_rates(tried)[blocks] * (LN2 / settings.subcarrier_bandwidth)
    with np.errstate(divide="ignore", invalid="ignore"):
        noise = settings.noise_power / tried.slot.gain[blocks]
        interference = np.maximum(power / np.expm1(nats) - noise, 0.0)
        heard = (noise * MARGIN_FACTORS[levels])[..., None] / MARGIN_FACTORS + interference[..., None]
        best = (trials.chances[blocks] * np.log1p(power[..., None] / heard)).argmax(2)  # type: ignore[index]
    changes = np.where((users < layout.n_users) & (nats > 0), best - levels, 0)
    return np.hstack([users, decisions[:, layout.n_places :] + changes])
