"""Local search over the powers themselves, where the action asks for them."""

import functools

import numpy as np

from noma_gym.power.agent import DECADES
from noma_gym.utils.types import Floats, Ints

from .climbing import Climb
from .search import budget_of
from .trials import Trials

STEPS = np.array([-9.0, -3.0, -1.0, 1.0, 3.0, 9.0]) / (10 * DECADES)  # so many dB, in the action's unit


def with_best_powers(trials: Trials, actions: Floats) -> Floats:
    """Improve `actions` (rows, K * N) by raising or lowering one user's power, or a whole subcarrier's."""
    layout = trials.layout
    moves = [
        functools.partial(_moves, layout.n_users, layout.task.settings.radio.places, n)
        for n in range(layout.n_subcarriers)
    ]
    return Climb(moves, budget_of(trials)).run(trials.of_actions(), actions)[0]


def _moves(n_users: int, places: int, n: int, actions: Floats, rows: Ints) -> Floats:
    requests = actions.reshape(len(actions), n_users, -1)[:, :, n]
    largest = np.argsort(-requests, axis=1, kind="stable")[:, :places, None] == np.arange(n_users)
    moved = np.concatenate([largest, largest.any(1, keepdims=True)], axis=1) & (requests > -1)[:, None]
    changed = requests[:, None, None] + moved[:, :, None] * STEPS[:, None]
    tried = np.repeat(actions[:, None], (places + 1) * len(STEPS), axis=1)
    tried.reshape(*tried.shape[:2], n_users, -1)[..., n] = changed.reshape(len(actions), -1, n_users).clip(
        -1, 1
    )
    return tried
