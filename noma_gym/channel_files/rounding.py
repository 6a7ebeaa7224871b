"""Detects linear gains that were written with too few decimals to be trusted."""

import re
from collections.abc import Iterable

import numpy as np

from ..utils.errors import InputError
from ..utils.types import Array

WRITE_IN_FULL = "Write them in dB, or with an exponent, as the format '%.6e' does."


def decimals_of_zeros(entries: Iterable[str]) -> int:
    """The decimals with which an entry such as 0.000000 is written; 0 if there is no such entry."""
    zeros = (re.fullmatch(r"-?0[.,](0{3,})", entry) for entry in entries)
    return max((len(zero[1]) for zero in zeros if zero), default=0)


def rounding_doubt(values: Array, decimals: int) -> str | None:
    """Why a table's zeros may be rounded gains, if they may. A table of nothing but zeros is refused."""
    sizes = np.abs(values)
    if not sizes.any():
        raise InputError(
            "every gain is 0, so nobody could be served. Linear gains are near 1e-10, and rounding to a "
            f"fixed number of decimals wipes them out. {WRITE_IN_FULL}"
        )
    if not decimals or sizes.all() or (least := sizes[sizes > 0].min()) >= 10.0 ** (1 - decimals):
        return None
    return (
        f"has {decimals} decimals, of which a gain of {least:.1g} keeps one digit, so its "
        f"{np.count_nonzero(sizes == 0):,} zeros may be gains that rounding wiped out. {WRITE_IN_FULL}"
    )
