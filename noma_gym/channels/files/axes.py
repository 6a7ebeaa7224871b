"""From the axes of a user's array to (slots, users, subcarriers)."""

import re
from collections.abc import Sequence

import numpy as np

from ... import checks
from ..._types import Array

NAMES = ("slots", "users", "subcarriers", "antennas")

# Each tool's axes, by the number that its array has. MATLAB drops trailing axes of length one.
LAYOUTS = {
    "deepmimo": {
        4: "users,antennas,antennas,subcarriers",
        5: "users,antennas,antennas,subcarriers,slots",
    },
    "sionna": {
        6: "users,antennas,antennas,antennas,slots,subcarriers",
        7: "slots,users,antennas,antennas,antennas,slots,subcarriers",
    },
    "quadriga": {
        3: "antennas,antennas,subcarriers",
        4: "antennas,antennas,subcarriers,slots",
        5: "antennas,antennas,subcarriers,slots,users",
    },
}


def arrange(values: Array, axes: str | Sequence[str | int] | None) -> Array:
    """`values` as (slots, users, subcarriers); a view wherever that is possible."""
    names = _infer(values.shape) if axes is None else _parse(axes, values.shape)
    picks: list[int | slice] = []
    for axis, (name, length) in enumerate(zip(names, values.shape, strict=True)):
        if name == "antennas" and length > 1:
            example = ",".join("0" if each == "antennas" else each for each in names)
            raise ValueError(
                f"axis {axis} of its shape {values.shape} has {length} antennas or transmitters, "
                f"and the model has one. Pick one by its index, as in axes={example!r} (channel_axes), "
                "or combine them first."
            )
        if name.isdecimal():
            picks.append(checks.whole(f"the index in axes[{axis}]", int(name), 0, length - 1))
        else:
            picks.append(0 if name == "antennas" else slice(None))
    kept = [name for name in names if name in NAMES[:3]]
    if not kept or kept.count("users") > 1 or kept.count("subcarriers") > 1:
        raise ValueError(f"axes={axes!r} cannot be used. Name users and subcarriers once each.")
    values = values[tuple(picks)]
    order = [axis for name in NAMES[:3] for axis, each in enumerate(kept) if each == name]
    lengths = [values.shape[kept.index(name)] if name in kept else 1 for name in NAMES[1:3]]
    return np.transpose(values, order).reshape(-1, *lengths)


def _parse(axes: str | Sequence[str | int], shape: tuple[int, ...]) -> list[str]:
    if isinstance(axes, str) and axes.lower() in LAYOUTS:
        layouts = LAYOUTS[axes.lower()]
        if len(shape) not in layouts:
            raise ValueError(
                f"its shape {shape} does not fit axes={axes!r}, which is ({layouts[max(layouts)]}). "
                "Name each axis instead, as in axes='users,subcarriers'."
            )
        return layouts[len(shape)].split(",")
    if not isinstance(axes, Sequence):
        raise ValueError(f"axes={axes!r} names nothing. Pass a layout's name, or a name for each axis.")
    words = re.findall(r"[\w-]+", axes) if isinstance(axes, str) else [str(word) for word in axes]
    plurals = (word if word.isdecimal() else word.lower().removesuffix("s") + "s" for word in words)
    known = NAMES if len(words) > 1 else (*NAMES, *LAYOUTS)
    names = [word if word.isdecimal() else checks.choice("an axis in axes", word, known) for word in plurals]
    if len(names) != len(shape):
        raise ValueError(f"axes={axes!r} names {len(names)} axes, but its shape is {shape}. Name each one.")
    return names


def _infer(shape: tuple[int, ...]) -> list[str]:
    if len(shape) in (2, 3):
        return list(NAMES[3 - len(shape) : 3])
    if len(shape) == 7:
        return _parse("sionna", shape)
    if len(shape) == 4 and shape[:2] != (1, 1):  # not QuaDRiGa's with a single antenna at each end
        if shape[1:3] == (1, 1):
            return _parse("deepmimo", shape)
        raise ValueError(
            f"its shape {shape} has several antennas in every known layout, and the model has one. Name the "
            "axes and pick an antenna by its index, as in axes='users,0,0,subcarriers' (channel_axes)."
        )
    raise ValueError(
        f"its shape {shape} does not tell which axis is which. Pass axes= (channel_axes): 'deepmimo', "
        "'sionna', 'quadriga', or one of slots, users, subcarriers and antennas for each axis."
    )
