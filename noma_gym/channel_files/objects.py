"""Reads arrays that are in memory: NumPy's plain and masked ones, xarray's, tensors and nested lists."""

import sys
from typing import Any

import numpy as np

from ..utils.errors import InputError
from ..utils.types import Bools
from .found import Found

NO_PATH_VALUES: dict[str | None, list[float]] = {
    None: [0, -np.inf],
    "linear": [0],
    "db": [-np.inf],
    "pathloss_db": [np.inf],
}


def read_object(source: Any) -> Found:
    """The values of anything that NumPy takes for an array, with its mask and its names of dimensions."""
    torch = sys.modules.get("torch")  # nobody has a tensor without having imported it
    try:
        if torch is not None and isinstance(source, torch.Tensor):
            return Found(source.numpy(force=True))
        if isinstance(source, list | tuple) and any(map(np.ma.isMaskedArray, source)):
            source = np.ma.stack(source)
        values = np.asarray(source)
    except (TypeError, RuntimeError) as error:
        raise InputError(
            f"this {type(source).__name__} cannot be converted ({error}). Pass one NumPy array of numbers."
        ) from None
    mask = np.ma.getmaskarray(source) if np.ma.isMaskedArray(source) else None
    return Found(values, dimensions=tuple(map(str, getattr(source, "dims", ()))), mask=mask)


def hidden_gains(found: Found, unit: str | None) -> Bools | None:
    """Where a mask hides a value that would be read as a path; None if there is no mask."""
    return None if found.mask is None else found.mask & ~np.isin(found.values, NO_PATH_VALUES[unit])


def refuse_hidden(hidden: Bools) -> None:
    """Refuse masked gains (slots, users, subcarriers), since a mask may mean no path or no measurement."""
    if hidden.any():
        slot, user, subcarrier = np.unravel_index(hidden.argmax(), hidden.shape)
        raise InputError(
            f"its mask hides {np.count_nonzero(hidden):,} of its values, first at slot {slot}, user {user}, "
            f"subcarrier {subcarrier}. Leave out the users or slots that were not measured. If the mask "
            "means that there is no path, pass the array's filled(0) for linear gains or amplitudes, "
            "astype(float).filled(-np.inf) for gains in dB, or astype(float).filled(np.inf) for path losses."
        )
