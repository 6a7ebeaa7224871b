"""Recognises a header that names another quantity than a power gain, such as a received power."""

import re
from collections.abc import Iterable
from typing import NamedTuple


class Quantity(NamedTuple):
    """Something that is mistaken for a gain, the pattern of its names, and the way to the gain."""

    what: str
    pattern: str  # for a name in lower case, with spaces between its words
    remedy: str


OVER_NOISE = r"(to|over|/) ?noise"
AMPLITUDE = Quantity(
    "an amplitude",
    r"amplitude|magnitude|\b(h?amp|ampl|h?mag|h?abs|absh|modulus)\b|\|.+\|",
    "Square the values, or every gain in dB is halved",
)
POWER = Quantity(
    "a power",
    r"d ?b ?[mw]\b|rsrp|rssi|\b(rss|rscp|prx|m ?w|watts?)\b|[(\[]w[)\]]|(rx|receive|received) ?(power|pwr)",
    "A gain is the received power over the transmitted power, so subtract the transmit power in dB",
)
RATIO = Quantity(
    "a signal quality",
    rf"si?nr|snir|rsrq|\b(sir|cnr|cinr|cqi)\b|{OVER_NOISE}",
    "It depends on the noise and the transmit power, so convert it to a gain first",
)
UNRELATED = Quantity(
    "no channel",
    r"\b(noise|interference|distance|delay|doppler|phase|angle|azimuth|elevation|speed|velocity)s?\b",
    "Give the columns of gains instead",
)
SQUARED = r"(\^|\*\*) ?2|\u00b2|sq(?!rt)|(abs|mag|\|)2(?!\d)"


def quantity_of(name: str) -> Quantity | None:
    """What a column holds by its name; None if that may be a power gain."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|[\d_.-]+", " ", name).lower()
    says_gain = re.search(r"gain|loss|\bh\b", words) and not re.search(OVER_NOISE, words)
    if re.search(RATIO.pattern, words) and not says_gain:
        return RATIO
    if re.search(UNRELATED.pattern, words) and not says_gain:
        return UNRELATED
    if re.search(POWER.pattern, words):
        return POWER
    if re.search(AMPLITUDE.pattern, words) and not re.search(SQUARED + r"|db\b", name.lower()):
        return AMPLITUDE
    return None


def quantity_doubt(names: Iterable[str], unit: str) -> str | None:
    """A warning if the columns that were read in `unit` have the name of another quantity.

    Complex amplitudes are squared, and an amplitude in dB equals its power in dB, so these get none.
    """
    for name in names:
        quantity = quantity_of(name)
        if quantity and (quantity is not AMPLITUDE or unit == "linear"):
            return (
                f"has a column {name!r}, which by its name is {quantity.what}, but is read as a power gain. "
                f"{quantity.remedy}. Once the columns hold power gains, name them so, as in gain0, gain1."
            )
    return None
