"""Reads `channel_users` and `channel_slots`, which name the part of a recording that is used."""

from ..channel_files.recording import Recording
from ..utils.errors import InputError

__all__ = ["Recording", "span"]  # stored environments name `Recording` by this module


def span(name: str, value: object, length: int) -> slice:
    """Return the slice of an axis that a keyword names.

    Args:
        name: the keyword, for the message if its value is wrong.
        value: "start:stop", a pair, a range or a slice. None names the whole axis.
        length: the length of the axis.
    """
    bounds = value
    if value is None:
        return slice(0, length)
    if isinstance(value, range | slice) and value.step in (None, 1):
        bounds = value.start, value.stop
    elif isinstance(value, str):
        bounds = [int(part) if part.isdecimal() else part or None for part in value.split(":")]
    if isinstance(bounds, tuple | list) and len(bounds) == 2:
        start, stop = (
            default if bound is None else bound for bound, default in zip(bounds, (0, length), strict=True)
        )
        if all(hasattr(bound, "__index__") for bound in (start, stop)) and 0 <= start < stop <= length:
            return slice(start, stop)
    raise InputError(
        f"{name}={value!r} is no part of the channels' {length}. Pass 'start:stop' within 0:{length}."
    )
