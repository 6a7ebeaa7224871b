"""A user's own gains, checked once and shared from then on."""

from dataclasses import dataclass
from typing import Any, Self

from .._types import Floats
from ..settings import READING_KEYWORDS
from .files import Options, read_gains


@dataclass(frozen=True, eq=False, repr=False)
class Recording:
    """Linear power gains (slots, users, subcarriers), the largest of them, and the unit of their source."""

    gain: Floats
    peak: float
    unit: str = "linear"

    @classmethod
    def read(
        cls, source: Any, unit: str | None, axes: Any, key: str | None, fft_size: int | None = None
    ) -> "Recording":
        """From a path, an array, or a `Recording`, which is returned as it is."""
        if isinstance(source, Recording):
            return source
        gain, found = read_gains(source, Options(unit, axes, key, fft_size))
        gain.flags.writeable = False
        return cls(gain, float(gain.max()), found)

    def __deepcopy__(self, memo: Any) -> Self:  # read-only, and maybe gigabytes
        return self

    def __repr__(self) -> str:
        return f"<gains of shape {self.gain.shape}>"


def span(name: str, value: Any, length: int) -> slice:
    """The part of an axis that `value` names: None for all, "start:stop", a pair, a range or a slice."""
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
    raise ValueError(
        f"{name}={value!r} is no part of the channels' {length}. Pass 'start:stop' within 0:{length}."
    )


def with_channels_read(keywords: dict[str, Any]) -> dict[str, Any]:
    """An environment's keywords, with `channels` as a `Recording` and `n_subcarriers` to match."""
    recording = Recording.read(keywords["channels"], *(keywords.get(name) for name in READING_KEYWORDS))
    n_subcarriers = recording.gain.shape[2]
    if keywords.get("n_subcarriers", n_subcarriers) != n_subcarriers:
        raise ValueError(
            f"n_subcarriers={keywords['n_subcarriers']!r} differs from the channels' {n_subcarriers}. "
            "Leave it out, or set channel_axes if they were misread."
        )
    return keywords | {"channels": recording, "n_subcarriers": n_subcarriers}
