"""Arranges the axes of a user's array as (slots, users, subcarriers)."""

import math
import re
from collections.abc import Sequence

import numpy as np

from .. import checks
from ..utils.errors import InputError
from ..utils.types import Array
from .found import Found
from .units import could_be_parts

NAMES = ("slots", "users", "subcarriers", "antennas", "parts")  # parts: real, then imaginary
NAME_EACH = (
    "In axes= (channel_axes), name each axis slots, users or subcarriers, with commas between. Both a batch "
    "and time are slots, and an index in place of a name picks one antenna or base station."
)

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


def axis_names(found: Found, axes: str | Sequence[str | int] | None) -> list[str]:
    """One of `NAMES`, or an index, for each axis."""
    values, shape = found.values, found.values.shape
    named = None if axes is None or str(axes).lower() in LAYOUTS else _parse(axes, shape)
    if "parts" not in (named or ()) and 2 in shape and len(shape) > 2 and could_be_parts(values):
        at = 0 if shape[0] == 2 else len(shape) - 1 - shape[::-1].index(2)
        rest = shape[:at] + shape[at + 1 :]
        example = LAYOUTS["sionna"].get(len(rest)) or ",".join(NAMES[3 - len(rest) : 3] * (len(rest) < 4))
        words = example.split(",") if example else ["..."] * len(rest)
        raise InputError(
            f"its values are small and of both signs, which does not tell their unit. If axis {at} of its "
            f"shape {shape} holds real and imaginary parts, name it "
            f"parts, as in axes={','.join([*words[:at], 'parts', *words[at:]])!r} (channel_axes)."
        )
    if named:
        return named
    if is_quadriga(axes) and found.cells:
        return _quadriga_cells(shape, found.cells)
    names = _infer(shape) if axes is None else _parse(axes, shape)
    _check_layout(shape, names, found.cells)
    return names


def cell_doubt(found: Found) -> str | None:
    """Return a warning if MATLAB's cells would be read as slots for want of `axes`, as they may be users."""
    shape = found.values.shape
    if not found.cells or len(shape) != 3:
        return None
    if found.cells == 2:
        return (
            f"has {shape[0]} by {shape[1]} cells or structs, which are read as (slots, users). If they are "
            "(users, slots), pass axes='users,slots,subcarriers' (channel_axes). To keep this reading, pass "
            "axes='slots,users,subcarriers'."
        )
    return (
        f"has {shape[0]} cells or structs of shape {shape[1:]}, and each is read as one slot. If each is one "
        "user, pass axes='users,slots,subcarriers' (channel_axes), or axes='users,subcarriers,slots' if its "
        "rows are the subcarriers. To keep this reading, pass axes='slots,users,subcarriers'."
    )


def is_quadriga(axes: str | Sequence[str | int] | None) -> bool:
    return isinstance(axes, str) and axes.lower() == "quadriga"


def is_deepmimo(names: list[str]) -> bool:
    """Whether the users and the subcarriers stand where DeepMIMO puts them, whatever is between them."""
    names = [name for name in names if name != "parts"]
    return len(names) in LAYOUTS["deepmimo"] and (names[0], names[3]) == ("users", "subcarriers")


def arrange(values: Array, names: list[str]) -> Array:
    """`values` as (slots, users, subcarriers); a view wherever that is possible."""
    _refuse_antennas(values.shape, names)
    if "parts" in names:
        at = names.index("parts")
        if values.shape[at] != 2 or values.dtype.kind == "c" or names.count("parts") > 1:
            raise InputError(
                f"axis {at} of its shape {values.shape} is no pair of real and imaginary parts. "
                "Give the name parts to one axis of length 2, in an array of real numbers."
            )
        values, names = values.take(0, at) + 1j * values.take(1, at), names[:at] + names[at + 1 :]
    picks: list[int | slice] = []
    for axis, (name, length) in enumerate(zip(names, values.shape, strict=True)):
        if name.isdecimal():
            picks.append(checks.whole(f"the index in axes[{axis}]", int(name), 0, length - 1))
        else:
            picks.append(0 if name == "antennas" else slice(None))
    kept = [name for name in names if name in NAMES[:3]]
    if not kept or kept.count("users") > 1 or kept.count("subcarriers") > 1:
        raise InputError(f"axes={','.join(names)!r} cannot be used. Name users and subcarriers once each.")
    values = values[tuple(picks)]
    order = [axis for name in NAMES[:3] for axis, each in enumerate(kept) if each == name]
    lengths = [values.shape[kept.index(name)] if name in kept else 1 for name in NAMES[1:3]]
    return np.transpose(values, order).reshape(-1, *lengths)


def _quadriga_cells(shape: tuple[int, ...], cells: int) -> list[str]:
    """A cell for each user, which holds what QuaDRiGa's fr() returns for that user."""
    if cells > 1 or len(shape) not in (4, 5):
        raise InputError(
            f"it has {shape[:cells]} cells of shape {shape[cells:]}, and QuaDRiGa's layout is a row of "
            f"cells, one for each user, of ({LAYOUTS['quadriga'][4]}). The cells are its first axes. "
            f"{NAME_EACH}"
        )
    names = ["users", *LAYOUTS["quadriga"][len(shape) - 1].split(",")]
    _refuse_antennas(shape, names, " and fft_size=1")  # with these axes named, it could be DeepMIMO's
    return names


def _check_layout(shape: tuple[int, ...], names: list[str], cells: int) -> None:
    """Refuse a tool's layout whose antennas may be users or drops that were stacked in front of it."""
    several = [axis for axis, name in enumerate(names) if name == "antennas" and shape[axis] > 1]
    if not several:
        return
    at = names.index("subcarriers")
    shifted = shape[at] == 1 and math.prod(shape[at:]) > 1
    if several[0] < cells or shifted:
        sign = "it runs over cells" if several[0] < cells else "there would be a single subcarrier"
        raise InputError(
            f"its shape {shape} may not be the tool's ({','.join(names)}): axis {several[0]} would be "
            f"antennas, but {sign}. If arrays were stacked, their axis comes first. {NAME_EACH}"
        )


def _refuse_antennas(shape: tuple[int, ...], names: list[str], also: str = "") -> None:
    """The advice names axes to copy only where they keep every user. It adds `also` to them."""
    several = [axis for axis, name in enumerate(names) if name == "antennas" and shape[axis] > 1]
    if not several:
        return
    picked = ["0" if name == "antennas" else name for name in names]
    axes = [axis for axis, name in enumerate(names) if name != "parts"]
    if ",".join(names[axis] for axis in axes) in LAYOUTS["sionna"].values() and axes[-4] in several:
        receivers, transmitters = axes[-6], axes[-4]
        if shape[receivers] > 1:
            raise InputError(
                f"its shape {shape} has {shape[receivers]} receivers on axis {receivers} and "
                f"{shape[transmitters]} transmitters on axis {transmitters}. The users are the first in a "
                f"downlink, and the second in an uplink. {NAME_EACH}"
            )
        picked[receivers], picked[transmitters] = "0", "users"
        raise InputError(
            f"its shape {shape} has one receiver, and {shape[transmitters]} transmitters on axis "
            f"{transmitters}. If it is an uplink, those are the users: pass axes={','.join(picked)!r} "
            "(channel_axes)."
        )
    kept = ", ".join(f"{name}: {n}" for name, n in zip(names, shape, strict=True) if name in NAMES[:3])
    raise InputError(
        f"axis {several[0]} of its shape {shape} has {shape[several[0]]} antennas, and the model has one. "
        f"Pick one by its index, as in axes={','.join(picked)!r} (channel_axes){also}, or combine them "
        f"first. That reads {kept}."
    )


def _parse(axes: str | Sequence[str | int], shape: tuple[int, ...]) -> list[str]:
    if isinstance(axes, str) and axes.lower() in LAYOUTS:
        layouts = LAYOUTS[axes.lower()]
        if len(shape) not in layouts:
            raise InputError(
                f"its shape {shape} does not fit axes={axes!r}, which is ({layouts[max(layouts)]}). "
                f"{NAME_EACH}"
            )
        return layouts[len(shape)].split(",")
    if not isinstance(axes, Sequence):
        raise InputError(f"axes={axes!r} names nothing. Pass a layout's name, or a name for each axis.")
    words = re.findall(r"[\w-]+", axes) if isinstance(axes, str) else [str(word) for word in axes]
    plurals = (word if word.isdecimal() else word.lower().removesuffix("s") + "s" for word in words)
    known = NAMES if len(words) > 1 else (*NAMES, *LAYOUTS)
    names = [word if word.isdecimal() else checks.choice("an axis in axes", word, known) for word in plurals]
    if len(names) != len(shape):
        raise InputError(f"axes={axes!r} names {len(names)} axes, but its shape is {shape}. Name each one.")
    return names


def _infer(shape: tuple[int, ...]) -> list[str]:
    if len(shape) in (2, 3):
        return list(NAMES[3 - len(shape) : 3])
    if len(shape) == 7:
        return _parse("sionna", shape)
    if len(shape) == 4 and shape[:2] != (1, 1):  # not QuaDRiGa's with a single antenna at each end
        if shape[1:3] == (1, 1):
            return _parse("deepmimo", shape)
        if shape[1] == 1:  # so it was not squeezed
            raise InputError(
                f"its shape {shape} has several antennas in every known layout, and the model has one. If it "
                "is DeepMIMO's, pick an antenna by its index, as in axes='users,0,0,subcarriers' "
                "(channel_axes), and give the fft_size."
            )
        raise InputError(
            f"its shape {shape} does not tell which axis is which. DeepMIMO's would be users, two of "
            "antennas, and subcarriers. Sionna's without its axes of length 1 would be batch, users, time "
            f"and subcarriers. {NAME_EACH}"
        )
    raise InputError(
        f"its shape {shape} does not tell which axis is which. {NAME_EACH} Or pass the name of the "
        "tool, if the array is as that wrote it: deepmimo, sionna or quadriga."
    )
