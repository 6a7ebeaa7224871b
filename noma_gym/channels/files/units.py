"""From a user's values to linear power gains."""

import numpy as np

from ..._types import Array, Bools, Floats

UNITS = ("linear", "db", "pathloss_db")

# No radio link loses less than this, so values that claim to are something else.
LEAST_LOSS_DB = 20.0
LARGEST_MEAN_GAIN = 10 ** (-LEAST_LOSS_DB / 10)


def to_linear(values: Array, unit: str | None) -> Floats:
    """A new float64 array of power gains, for `values` (slots, users, subcarriers) in `unit`."""
    gain = np.empty(values.shape)
    _refuse(values, np.isnan(values), "is not a number. Write 0, or -inf in dB, where there is no path")
    with np.errstate(over="ignore"):
        if values.dtype.kind == "c":
            if unit not in (None, "linear"):
                raise ValueError(
                    f"complex values are amplitudes, so unit={unit!r} cannot apply. Leave it out."
                )
            np.hypot(values.real, values.imag, out=gain, dtype=np.float64, casting="same_kind")
            gain *= gain
        else:
            gain[...] = values
        unit = unit or _infer(gain, amplitudes=values.dtype.kind == "c")
        if unit == "linear":
            _refuse(values, gain < 0, "is negative, which no power gain is. Pass unit='db' if it is in dB")
            np.abs(gain, out=gain)  # a -0.0 would make the noise over the gain minus infinity
        else:
            gain *= 0.1 if unit == "db" else -0.1
            if gain.min() > LEAST_LOSS_DB / 10:
                other = "pathloss_db" if unit == "db" else "db"
                raise ValueError(
                    f"with unit={unit!r} every link would amplify a hundredfold. Try unit={other!r}."
                )
            np.power(10.0, gain, out=gain)
    _refuse(values, np.isinf(gain), f"is an infinite gain with unit={unit!r}. Correct the value or the unit")
    return gain


def _infer(values: Floats, amplitudes: bool) -> str:
    low, high = values.min(), values.max()
    if high <= -LEAST_LOSS_DB:
        return "db"
    if low >= 0 and high < np.inf:
        mean = values.sum() / max(np.count_nonzero(values), 1)
        if high <= 1 and mean <= LARGEST_MEAN_GAIN:
            return "linear"
        if amplitudes or mean < 3:
            raise ValueError(
                f"its mean power gain is {mean:.3g}, so it looks normalised, without path loss, and every "
                "SNR would be far too high. Multiply the path loss in, or pass unit='linear' (channel_unit) "
                "to take it as it is."
            )
    if amplitudes:
        return "linear"
    raise ValueError(
        f"its values run from {low:.4g} to {high:.4g}, which does not tell their unit. Pass unit= "
        "(channel_unit): 'linear' for power gains, 'db' for gains in dB, or 'pathloss_db' for losses in dB."
    )


def _refuse(values: Array, wrong: Bools, cause: str) -> None:
    if wrong.any():
        slot, user, subcarrier = index = np.unravel_index(wrong.argmax(), wrong.shape)
        raise ValueError(
            f"the value {values[index]} at slot {slot}, user {user}, subcarrier {subcarrier} {cause}."
        )
