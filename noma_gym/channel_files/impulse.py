"""Detects an impulse response that was given in place of a frequency response."""

import numpy as np

from ..utils.types import Floats

IMPULSE_RESPONSE = (
    "looks like an impulse response, whose last two axes are paths and time. Read as slots and subcarriers, "
    "they give wrong rates. Convert it first, as Sionna's cir_to_ofdm_channel(frequencies, a, tau) does."
)
PATHS_AS_SUBCARRIERS = (
    "looks like an impulse response, whose paths are read as subcarriers and give wrong rates. No fft_size "
    "mends that. Pass the frequency response: from QuaDRiGa the result of fr() and not coeff, and from "
    "DeepMIMO the OFDM channels."
)
SAMPLED = 64  # so many drops, users and last entries are looked at
STEADY, ROUGH = 0.15, 0.5  # the change from one entry to the next, as a share of the mean
FALLING = 2.5  # the first paths' power over the last ones'
RAYLEIGH_DB, CHANCE_DB = 5.6, 20.0  # fading's standard deviation; chance adds under CHANCE_DB / sqrt(values)
ENOUGH_VALUES = 100  # to trust these two
STEEP_DB, CHANCE_FALL_DB = 4.0, 55.0  # from the first half to the second; chance, over sqrt(values)
ENOUGH_USERS = 8  # to trust that their entries are sorted by power


def impulse_doubt(gain: Floats, shape: tuple[int, ...], names: list[str]) -> str | None:
    """A warning if `gain` (slots, users, subcarriers), from `shape` with these `names`, seems to be paths."""
    if _has_paths_as_slots(gain, shape, names):
        return IMPULSE_RESPONSE
    return PATHS_AS_SUBCARRIERS if _has_paths_as_subcarriers(gain, names) else None


def _has_paths_as_subcarriers(gain: Floats, names: list[str]) -> bool:
    """Whether it is QuaDRiGa's or DeepMIMO's impulse response, whose paths follow two axes of antennas.

    Zeros pad the links to one length, or the power falls along the paths, which has no cause in frequency.
    """
    at = names.index("subcarriers") if "subcarriers" in names else 0
    if at < 2 or not all(name == "antennas" or name.isdecimal() for name in names[at - 2 : at]):
        return False
    links = gain[0, gain[0].any(1)]
    links = links[:: len(links) // SAMPLED + 1]
    counts = np.count_nonzero(links, axis=1)
    if (
        not len(links)
        or counts.max() < 3
        or ((links > 0) != (np.arange(gain.shape[2]) < counts[:, None])).any()
    ):
        return False  # zeros before a link's end are no padding
    if counts.min() < counts.max():
        return True
    links = links[:, : (paths := counts[0])]
    decibels = 10 * np.log10(links)
    fall = decibels[:, : paths // 2].mean() - decibels[:, paths // 2 :].mean()
    steps = np.diff(links / links.mean(1, keepdims=True))
    if len(links) >= ENOUGH_USERS and (steps <= 0).all():
        return bool(fall > STEEP_DB)
    return bool(np.abs(steps).mean() > ROUGH and fall > max(STEEP_DB, CHANCE_FALL_DB / links.size**0.5))


def _has_paths_as_slots(gain: Floats, shape: tuple[int, ...], names: list[str]) -> bool:
    """Whether it is Sionna's impulse response, whose last two axes are paths and time.

    It hardly changes along the last axis, which is time. Along the axis before, the paths are unrelated, and
    they end in the zeros that pad a link with fewer of them, or their powers differ more than fading's.
    """
    axes = [(name, length) for name, length in zip(names, shape, strict=True) if name != "parts"]
    if [name for name, _ in axes[-2:]] != ["slots", "subcarriers"] or (paths := axes[-2][1]) < 3:
        return False
    sample = gain.reshape(-1, paths, *gain.shape[1:])[:SAMPLED, :, :SAMPLED, :SAMPLED]
    links = sample.swapaxes(1, 2).reshape(-1, paths, sample.shape[3])
    links = links[links.any((1, 2))]
    if not len(links):
        return False
    links = links / links.mean((1, 2), keepdims=True)
    steady = links.shape[2] == 1 or np.abs(np.diff(links, axis=2)).mean() < STEADY
    rough = np.abs(np.diff(links, axis=1)).mean() > ROUGH
    padded = np.mean(~links[:, -1].any(1)) >= 0.25
    first, last = links[:, : paths // 2].mean(), links[:, paths // 2 :].mean()
    count, spread = len(links) * paths, np.std(10 * np.log10(links[links > 0]))
    uneven = first > FALLING * last or spread > RAYLEIGH_DB + CHANCE_DB / count**0.5
    if padded:
        return bool(steady or rough)
    return bool(steady and rough and uneven and count >= ENOUGH_VALUES)
