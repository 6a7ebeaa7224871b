"""Checks of an action's values, which the action types share."""

import numpy as np

from ..kernels import kernel
from ..utils.errors import InputError
from ..utils.types import Array, Floats, Ints


def numeric_action(action: object, shape: tuple[int, ...], meaning: str) -> Array:
    """Return an action, given as a list, an array or a CPU tensor, as an array of real numbers.

    It must have `shape`. If it has not, the error explains that shape by the words in `meaning`.
    """
    try:
        given = np.asarray(action.detach() if hasattr(action, "detach") else action)
    except (TypeError, ValueError) as error:
        raise InputError(f"The action is no array ({error}). Pass numbers of shape {shape}.") from None
    if given.dtype.kind not in "iuf":
        raise InputError(f"The action holds {given.dtype.name} values. Pass numbers of shape {shape}.")
    if given.shape != shape:
        raise InputError(f"The action has shape {given.shape}. Pass shape {shape}: {meaning}.")
    return given


def user_indices(action: Array, n_users: int) -> Array:
    """Return `action` itself, if every value names a user or, as `n_users`, the empty place."""
    good = (action >= 0) & (action <= n_users) & (action == np.round(action))
    if not good.all():
        index = np.argwhere(~good)[0].tolist()
        raise InputError(
            f"action{index or ''} is {action[tuple(index)]}, which names no user. Pass whole numbers "
            f"from 0 to {n_users - 1}, or {n_users} to leave a place empty."
        )
    return action


def checked_choices(
    action: object, shape: tuple[int, ...], choices: Ints, meaning: str, users: int = 0
) -> Ints:
    """Return an int64 copy with a row for each cell, in which entry i is below `choices[i]`.

    The first `users` entries of a row name users, which only changes the error's words.
    """
    if type(action) is np.ndarray and action.dtype.kind == "i" and action.shape == shape:
        rows = action.astype(np.int64, order="C").reshape(-1, choices.size)
        if _all_below(rows, choices):
            return np.asarray(rows)
    rows, cells = numeric_action(action, shape, meaning).reshape(-1, choices.size), shape[-1] // choices.size
    for row, place in np.argwhere(~((rows >= 0) & (rows < choices) & (rows == np.round(rows))))[:1]:
        owner = f"cell {row % cells}'s" if cells > 1 else "the"
        what = "user" if place < users else "level" if users else "choice"
        raise InputError(
            f"Entry {place} of {owner} action is {rows[row, place]}, which names no {what}. "
            f"Pass whole numbers from 0 to {choices[place] - 1}."
        )
    return rows.astype(np.int64, order="C")


@kernel
def copy_within(action: Ints, highest: int, users: Ints) -> bool:
    """Copy `action` into `users`, which has another shape, and say whether all are from 0 to `highest`."""
    within, flat = True, users.reshape(-1)
    for index, user in enumerate(action.flat):
        flat[index] = user
        within &= bool(0 <= user <= highest)
    return within


@kernel
def copy_finite(action: Floats, requests: Floats) -> bool:
    """Copy `action` into `requests`, which has another shape, and say whether all are finite."""
    finite, flat = True, requests.reshape(-1)
    for index, value in enumerate(action.flat):
        flat[index] = value
        finite &= bool(abs(value) < np.inf)
    return finite


@kernel
def _all_below(rows: Ints, limits: Ints) -> bool:
    below = True
    for row in range(rows.shape[0]):
        for place in range(rows.shape[1]):
            below &= bool(0 <= rows[row, place] < limits[place])
    return below
