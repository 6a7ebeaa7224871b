"""The masks of `SequentialAction`, and the warning for a model that does not keep to them."""

import warnings

import numpy as np

from noma_gym.layout import Layout
from noma_gym.utils.types import Array, Bools


def masks_in(layout: Layout, observations: Array) -> Bools:
    """Return the masks (rows, K + 1) that belong to one observation of `SequentialAction`, or to a batch."""
    sizes = [layout.observation_size, layout.n_users * layout.n_subcarriers, layout.n_places]
    _, flags, marker, _ = np.split(np.atleast_2d(observations), np.cumsum(sizes), axis=1)
    return layout.action.next_choices(flags.reshape(len(flags), layout.n_users, -1) > 0, marker.argmax(1))


def breaks_masks(masks: Bools, users: Array) -> bool:
    """Tell whether any of the `users` (rows,) is barred by its row of `masks` (rows, K + 1)."""
    return not masks[np.arange(len(masks)), np.ravel(users)].all()


def warn_of_barred_choice(name: str) -> None:
    """Warn that the model of this `name` has made a choice that the masks bar."""
    warnings.warn(
        f"{name} made a choice that the masks of SequentialAction bar, such as a user who has a place "
        "already. That place stays empty, or with pairing=True goes to a user who is left over. If the model "
        "learned with masks, its score is wrong: pass its K + 1 values as as_agent(values, 'sequential', "
        "masked=True), or let it take action_masks. If it learned without, as_agent(model, 'sequential', "
        "masked=False) gives this score with no warning.",
        stacklevel=2,
    )
