"""Holds a user's own gains, which are read and checked once, and shared by all copies of an environment."""

from dataclasses import dataclass
from typing import Any, Self

from ..utils.errors import InputError
from ..utils.types import Floats
from . import Options, read_gains

READING_KEYWORDS = tuple(f"channel_{option}" for option in Options._fields)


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
        """Read a path, a frame or an array as `load_gains` does. A `Recording` is returned as it is."""
        if isinstance(source, Recording):
            return source
        gain, found = read_gains(source, Options(unit, axes, key, fft_size))
        gain.flags.writeable = False
        return cls(gain, float(gain.max()), found)

    def __deepcopy__(self, memo: Any) -> Self:  # read-only, and maybe gigabytes
        return self

    def __repr__(self) -> str:
        return f"<gains of shape {self.gain.shape}>"


def with_channels_read(keywords: dict[str, Any]) -> dict[str, Any]:
    """An environment's keywords, with `channels` as a `Recording` and `n_subcarriers` to match."""
    recording = Recording.read(keywords["channels"], *(keywords.get(name) for name in READING_KEYWORDS))
    n_subcarriers = recording.gain.shape[2]
    if keywords.get("n_subcarriers", n_subcarriers) != n_subcarriers:
        raise InputError(
            f"n_subcarriers={keywords['n_subcarriers']!r} differs from the channels' {n_subcarriers}. "
            "Leave it out, or set channel_axes if they were misread."
        )
    return keywords | {"channels": recording, "n_subcarriers": n_subcarriers}
