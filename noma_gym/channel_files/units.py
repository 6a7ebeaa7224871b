"""Converts a user's values, such as decibels or complex amplitudes, to linear power gains."""

from collections.abc import Callable

import numpy as np

from ..utils.errors import InputError
from ..utils.types import Array, Bools, Floats

UNITS = ("linear", "db", "pathloss_db")
AMPLITUDES = "complex amplitudes"
NO_PATH = "where there is no path, write 0 as a linear gain, -inf in dB, or inf as a path loss"

# No radio link loses less than this, so values that claim to are something else.
LEAST_LOSS_DB = 20.0
LARGEST_MEAN_GAIN = 10 ** (-LEAST_LOSS_DB / 10)
USUAL_LOSS_DB = 60.0  # gains that lie this low contain the path loss

Describe = Callable[[tuple[int, ...]], str]  # from (slot, user, subcarrier) to that place in the user's words


def to_linear(values: Array, unit: str | None, describe: Describe) -> tuple[Floats, str]:
    """New float64 power gains for `values` (slots, users, subcarriers), and the unit that was read."""

    def refuse(wrong: Bools, cause: str) -> None:
        if wrong.any():
            index = tuple(map(int, np.unravel_index(wrong.argmax(), wrong.shape)))
            raise InputError(f"the value {values[index]} at {describe(index)} {cause}.")

    gain, amplitudes = np.empty(values.shape), values.dtype.kind == "c"
    refuse(np.isnan(values), f"is not a number; {NO_PATH}")
    with np.errstate(over="ignore"):
        if amplitudes:
            if unit not in (None, "linear"):
                raise InputError(
                    f"complex values are amplitudes, so unit={unit!r} cannot apply. Leave it out."
                )
            np.hypot(values.real, values.imag, out=gain, dtype=np.float64, casting="same_kind")
            gain *= gain
        else:
            gain[...] = values
        unit = unit or _infer(gain, amplitudes)
        if unit == "linear":
            refuse(gain < 0, "is negative, which no power gain is. Pass unit='db' if it is in dB")
            np.abs(gain, out=gain)  # a -0.0 would make the noise over the gain minus infinity
        else:
            gain *= 1.0 if unit == "db" else -1.0
            _check_decibels(gain, unit)
            refuse(
                _lossless_among_losses(gain), f"would be a link without loss, unlike the others; {NO_PATH}"
            )
            gain *= 0.1
            np.power(10.0, gain, out=gain)
    refuse(np.isinf(gain), f"is an infinite gain with unit={unit!r}. Correct the value or the unit")
    return gain, AMPLITUDES if amplitudes else unit


def could_be_parts(values: Array) -> bool:
    """Whether real values are small and of both signs, like the real or imaginary parts of amplitudes."""
    return bool(values.dtype.kind == "f" and -1 < values.min() < 0 < values.max() < 1)


def _check_decibels(gain_db: Floats, unit: str) -> None:
    low, high = gain_db.min(), gain_db.max()
    if low > LEAST_LOSS_DB:
        other = "pathloss_db" if unit == "db" else "db"
        raise InputError(f"with unit={unit!r} every link would amplify a hundredfold. Try unit={other!r}.")
    if 0 < max(-low, high) <= LARGEST_MEAN_GAIN:
        raise InputError(
            f"no value is further than {max(-low, high):.3g} from 0, so with unit={unit!r} every gain would "
            "be 1. Pass unit='linear' for power gains, or give complex amplitudes."
        )


def _lossless_among_losses(gain_db: Floats) -> Bools:
    """Values of 0 dB or more where the rest contain a path loss: marks for a missing path, or no gains."""
    lossless = gain_db >= 0
    if lossless.any():
        losses = gain_db[~lossless & (gain_db > -np.inf)]
        if losses.size and (losses.max() <= -LEAST_LOSS_DB or np.median(losses) <= -USUAL_LOSS_DB):
            return lossless
    return np.zeros(1, bool)


def _infer(values: Floats, amplitudes: bool) -> str:
    low, high = values.min(), values.max()
    if high <= -LEAST_LOSS_DB:
        return "db"
    if low >= 0 and high < np.inf:
        mean = values.sum() / max(np.count_nonzero(values), 1)
        if high <= 1 and mean <= LARGEST_MEAN_GAIN:
            return "linear"
        if amplitudes or mean < 3 or mean > 1e3:
            kind = (
                "normalised, without path loss" if mean < 3 else "like a receiver's raw, uncalibrated values"
            )
            raise InputError(
                f"its mean power gain is {mean:.3g}, so it looks {kind}, and every SNR would be far too "
                "high. Scale it to the true path gain, or pass unit='linear' (channel_unit) to keep it."
            )
    if amplitudes:
        return "linear"
    if could_be_parts(values):
        raise InputError(
            f"its values run from {low:.4g} to {high:.4g}, which does not tell their unit. They look like "
            "real or imaginary parts of amplitudes. Give the complex values, or their power gains."
        )
    raise InputError(
        f"its values run from {low:.4g} to {high:.4g}, which does not tell their unit. Pass unit= "
        "(channel_unit): 'linear' for power gains, 'db' for gains in dB, or 'pathloss_db' for losses in dB."
    )
