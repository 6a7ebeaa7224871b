"""From the axes of a user's array to (slots, users, subcarriers)."""

import re
from collections.abc import Sequence

import numpy as np

from ... import checks
from ..._types import Array
from .units import could_be_parts

NAMES = ("slots", "users", "subcarriers", "antennas", "parts")  # parts: real, then imaginary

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


def axis_names(values: Array, axes: str | Sequence[str | int] | None) -> list[str]:
    """One of `NAMES`, or an index, for each axis."""
    shape = values.shape
    named = None if axes is None or str(axes).lower() in LAYOUTS else _parse(axes, shape)
    if "parts" not in (named or ()) and 2 in shape and len(shape) > 2 and could_be_parts(values):
        at = 0 if shape[0] == 2 else len(shape) - 1 - shape[::-1].index(2)
        rest = shape[:at] + shape[at + 1 :]
        example = LAYOUTS["sionna"].get(len(rest)) or ",".join(NAMES[3 - len(rest) : 3] * (len(rest) < 4))
        words = example.split(",") if example else ["..."] * len(rest)
        raise ValueError(
            f"its values are small and of both signs, which does not tell their unit. If axis {at} of its "
            f"shape {shape} holds real and imaginary parts, name it "
            f"parts, as in axes={','.join([*words[:at], 'parts', *words[at:]])!r} (channel_axes)."
        )
    return named or (_infer(shape) if axes is None else _parse(axes, shape))


def is_deepmimo(shape: tuple[int, ...], axes: str | Sequence[str | int] | None) -> bool:
    """Whether an array is taken for DeepMIMO's, by name or by its shape."""
    return len(shape) == 4 if axes is None else str(axes).lower() == "deepmimo"


def arrange(values: Array, names: list[str]) -> Array:
    """`values` as (slots, users, subcarriers); a view wherever that is possible."""
    if "parts" in names:
        at = names.index("parts")
        if values.shape[at] != 2 or values.dtype.kind == "c" or names.count("parts") > 1:
            raise ValueError(
                f"axis {at} of its shape {values.shape} is no pair of real and imaginary parts. "
                "Give the name parts to one axis of length 2, in an array of real numbers."
            )
        values, names = values.take(0, at) + 1j * values.take(1, at), names[:at] + names[at + 1 :]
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
        raise ValueError(f"axes={','.join(names)!r} cannot be used. Name users and subcarriers once each.")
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
