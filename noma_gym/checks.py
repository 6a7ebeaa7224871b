"""Checks of users' values. Each returns the value in its plain form, or says what to pass instead."""

import difflib
import math
import numbers
import reprlib
from collections.abc import Collection
from typing import Any

import numpy as np

from .utils.errors import InputError
from .utils.quantities import quantity
from .utils.types import Floats


def plain(value: object) -> Any:
    """Python's own number, truth value or text for NumPy's, or for an array of no axes. All else is kept."""
    if not isinstance(value, np.generic | np.ndarray) or value.ndim or np.ma.is_masked(value):
        return value
    kind = {"b": bool, "i": int, "u": int, "f": float, "U": str}.get(value.dtype.kind)
    return kind(value) if kind else value


def whole(name: str, value: object, low: int, high: float = math.inf, *, unit: str = "") -> int:
    """A whole number from `low` to `high`."""
    if type(value) is int and low <= value <= high:
        return value
    given = plain(value)
    if _is_real(given) and low <= given <= high and given != math.inf and given == int(given):
        return int(given)
    span = f"of at least {low}" if high == math.inf else f"from {low} to {high:,}"
    raise InputError(
        f"{name}={reprlib.repr(value)} is not allowed. Pass a whole number {span}{_in(name, unit)}."
    )


def number(
    name: str,
    value: object,
    low: float = -math.inf,
    high: float = math.inf,
    *,
    above: bool = False,
    unit: str = "",
) -> float:
    """A finite number from `low` to `high`; with `above`, `low` itself is excluded."""
    given = value if type(value) is float else _unrounded(value, low, high)
    real = type(given) is float or _is_real(given)
    if real and abs(given) < 1e308 and (low < given if above else low <= given) and given <= high:
        return float(given)
    bounds = [f" {'above' if above else 'of at least'} {low:g}"] if low > -math.inf else []
    bounds += [f" no larger than {high:g}"] if high < math.inf else []
    wanted = f"a finite number{' and'.join(bounds)}{_in(name, unit)}"
    raise InputError(f"{name}={reprlib.repr(value)} is not allowed. Pass {wanted}.")


def array(name: str, value: object, *shapes: tuple[int, ...], positive: bool = False) -> Floats:
    """A read-only float64 copy with one of `shapes` (if any are given), finite and not negative."""
    if np.ma.is_masked(value):
        raise InputError(f"{name} has masked entries. Give each a value, as with filled(0).")
    try:
        given = np.asarray(value)
    except ValueError:
        raise InputError(f"{name} has rows of different lengths. Pass a rectangular array.") from None
    if given.dtype.kind == "c":
        raise InputError(f"{name} is complex. Pass real values: the power gain of h is abs(h) ** 2.")
    if given.dtype.kind not in "biuf":
        raise InputError(f"{name}={reprlib.repr(value)} is not numeric. Pass real numbers.")
    if shapes and given.shape not in shapes:
        wanted = " or ".join(f"shape {shape}" if shape else "one number" for shape in shapes)
        raise InputError(f"{name} has shape {given.shape}, which does not fit. Pass {wanted}.")
    with np.errstate(over="ignore"):  # What is too large becomes infinite, and is refused below.
        result = np.array(given, dtype=np.float64, order="C")
    good = (result > 0 if positive else result >= 0) & (result < np.inf)
    if not good.all():
        index = tuple(np.argwhere(~good)[0].tolist())
        raise InputError(
            f"{name}{list(index) or ''} is {result[index]}. Pass finite values "
            f"{'above 0' if positive else 'of at least 0'}{_in(name) or ', in linear units'} and not in dB."
        )
    result.flags.writeable = False
    return result


def per_user(name: str, value: object, n_users: int, low: float, high: float) -> Any:
    """One number from `low` to `high`, or a read-only array with such a number for each user."""
    given = list(value) if isinstance(value, np.ndarray) and value.ndim else value
    if not isinstance(given, list | tuple):
        return number(name, given, low, high)
    if len(given) != n_users:
        raise InputError(
            f"{name} has {len(given)} values, but n_users={n_users}. Pass one value{_in(name)}, or one for "
            "each user."
        )
    result = np.array([number(name, each, low, high) for each in given])
    result.flags.writeable = False
    return result


def choice(name: str, value: object, options: Collection[str]) -> str:
    """One of `options`."""
    if isinstance(given := plain(value), str) and given in options:
        return given
    raise InputError(f"{name}={reprlib.repr(value)} is unknown. {suggestion(str(value), options)}")


def suggestion(word: str, options: Collection[str]) -> str:
    """The sentence that follows an unknown name: the nearest known one, then all of them."""
    nearest = difflib.get_close_matches(word, list(options), n=1)
    return (f"Did you mean {nearest[0]!r}? " if nearest else "") + f"Choose from: {', '.join(options)}."


def _in(name: str, unit: str = "") -> str:
    unit = unit or quantity(name).unit
    return f", in {unit}" if unit else ""


def _unrounded(value: object, low: float, high: float) -> Any:
    """`plain(value)`, or the limit that only rounding has taken it beyond, as with float32(1e-9) and 1e-9."""
    given = plain(value)
    if given is not value and type(given) is float and not low <= given <= high:
        return next((limit for limit in (low, high) if limit == float(str(value))), given)
    return given


def _is_real(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool | np.timedelta64)
