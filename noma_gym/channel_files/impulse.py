"""Detects an impulse response, whose last axes are paths and time, given in place of a frequency response."""

import numpy as np

from ..utils.types import Floats

IMPULSE_RESPONSE = (
    "looks like an impulse response, whose last two axes are paths and time. Read as slots and subcarriers, "
    "they give wrong rates. Convert it first, as Sionna's cir_to_ofdm_channel(frequencies, a, tau) does."
)
SAMPLED = 64  # so many drops, users and last entries are looked at
STEADY, ROUGH = 0.15, 0.5  # the change from one entry to the next, as a share of the mean
FALLING = 2.5  # the first paths' power over the last ones'
RAYLEIGH_DB, CHANCE_DB = 5.6, 20.0  # fading's standard deviation; chance adds under CHANCE_DB / sqrt(values)
ENOUGH_VALUES = 100  # to trust these two


def is_impulse_response(gain: Floats, shape: tuple[int, ...], names: list[str]) -> bool:
    """Whether `gain` (slots, users, subcarriers), from an array of `shape` with these `names`, seems one.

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
