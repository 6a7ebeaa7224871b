"""The check of an action that names users and then sets levels, of power or of weight."""

from typing import Any

import numpy as np

from ._compile import kernel
from ._types import Ints
from .layout import Layout, numeric_action


def checked_rows(layout: Layout, choices: Ints, action: Any, batch: tuple[int, ...], meaning: str) -> Ints:
    """A copy of one action or of a `batch`, with a row for each cell. Entry i is below `choices[i]`."""
    shape = (*batch, layout.action_size)
    if type(action) is np.ndarray and action.dtype.kind == "i" and action.shape == shape:
        rows = action.astype(np.int64, order="C").reshape(-1, choices.size)
        if _all_below(rows, choices):
            return np.asarray(rows)
    rows = numeric_action(action, shape, meaning).reshape(-1, choices.size)
    for row, place in np.argwhere(~((rows >= 0) & (rows < choices) & (rows == np.round(rows))))[:1]:
        owner = f"cell {row % layout.n_cells}'s" if layout.n_cells > 1 else "the"
        raise ValueError(
            f"Entry {place} of {owner} action is {rows[row, place]}, which names no "
            f"{'user' if place < layout.n_places else 'level'}. "
            f"Pass whole numbers from 0 to {choices[place] - 1}."
        )
    return rows.astype(np.int64, order="C")


@kernel
def _all_below(rows: Ints, limits: Ints) -> bool:
    below = True
    for row in range(rows.shape[0]):
        for place in range(rows.shape[1]):
            below &= bool(0 <= rows[row, place] < limits[place])
    return below
