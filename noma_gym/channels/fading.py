"""Rayleigh or Rician fading of unit mean power, correlated in time and in frequency on request."""

import functools
import math

import numpy as np
from numpy.random import Generator

from ..kernels import Generators, draw, kernel, over_rows
from ..settings import Settings
from ..utils.limits import check_memory
from ..utils.types import Array, Floats

SPEED_OF_LIGHT = 299_792_458.0
MAX_TONES = 32


class Fading:
    """The power |h|^2 of a complex Gaussian h, independent between users.

    In time, h follows Clarke's model: its correlation at lag t is J0(2 pi f t), with the Doppler shift
    f = speed * carrier_frequency / c. It is a sum of tones with Gaussian amplitudes at Chebyshev nodes,
    so it is exactly Gaussian, and has that correlation to 1e-6 at every lag of an episode of up to 16
    Doppler periods. In a longer one, lags beyond that keep a stray correlation, about 0.12 in the mean.

    In frequency, an exponential delay profile gives the correlation 1 / (1 + 2 pi j df delay_spread).
    That is exact, at a cost of N^2 or more; with `delay_taps` a delay line comes close at a cost of N.

    A `speed` or `delay_spread` of None makes that axis independent, and 0 makes it constant.

    With `rician_k`, all this describes the scattered part of h. Beside it is a steady path with that many
    times its power, which is the same in every slot and on every subcarrier.
    """

    def __init__(self, settings: Settings, links: int | None = None) -> None:
        self.shape = links or settings.n_users, settings.n_subcarriers
        self.speed = settings.speed
        self.scattered = 1 / math.sqrt(1 + settings.rician_k)  # the factor on both parts of h
        self.steady = math.sqrt(2 * settings.rician_k) * self.scattered  # and what is added to the real one
        self.spread, self.taps = None, settings.delay_taps
        if settings.delay_spread is not None:
            self.spread = settings.delay_spread * settings.subcarrier_bandwidth
            check_memory(
                48 * settings.n_subcarriers * (self.taps or settings.n_subcarriers) if self.spread else 0,
                f"delay_spread over n_subcarriers={settings.n_subcarriers:,}",
                "Pass a small delay_taps, such as 32, whose cost grows only in proportion to n_subcarriers.",
            )
        self.bytes_per_episode = 0
        # What `powers` takes for each gain of a slot. Unless it is exponential, it passes through both parts.
        self._is_exponential = self.spread is None and not self.steady
        self.bytes_per_gain = 0 if self.speed == 0 else 8 if self.speed or self._is_exponential else 32
        if settings.speed:
            doppler = settings.speed * settings.carrier_frequency / SPEED_OF_LIGHT
            turn = 2 * math.pi * doppler * settings.slot_duration
            span = turn * settings.episode_slots
            count = min(MAX_TONES, math.ceil((span + 5 * span ** (1 / 3) + 2) / 4))
            self.tones = turn * np.cos(np.pi * (np.arange(count) + 0.5) / (2 * count))  # rad a slot
            self.bytes_per_episode = 16 * count * math.prod(self.shape)

    def begin(self, generators: Generators) -> None:
        if self.speed == 0:
            self.frozen = self._independent(generators, 1)
        elif self.speed is not None:
            self.amplitudes = self._gaussians(generators, 2 * self.tones.size)

    def powers(self, generators: Generators, first_slot: int, slots: int) -> Floats:
        """A new array (batch, slots, K, N), with one slot only if nothing moves."""
        if self.speed is None:
            return self._independent(generators, slots)
        if self.speed == 0:
            return self.frozen.copy()
        phase = np.outer(np.arange(first_slot, first_slot + slots), self.tones)
        waves = np.hstack([np.cos(phase), np.sin(phase)]) / (math.sqrt(self.tones.size) / self.scattered)
        rows, pairs = len(generators), math.prod(self.shape)
        power = np.empty((rows, slots, pairs))
        amplitudes = self.amplitudes.reshape(rows, waves.shape[1], 2 * pairs)
        over_rows(_sum_tones, rows, slots * pairs, waves, amplitudes, self.steady, power)
        return power.reshape(rows, slots, *self.shape)

    def _independent(self, generators: Generators, slots: int) -> Floats:
        if self._is_exponential:
            return draw(generators, Generator.standard_exponential, slots, *self.shape)
        parts = self._gaussians(generators, slots).astype(np.float64)
        if self.steady:
            parts *= self.scattered
            parts[..., 0::2] += self.steady
        return np.asarray(0.5 * (parts[..., 0::2] ** 2 + parts[..., 1::2] ** 2))

    def _gaussians(self, generators: Generators, count: int) -> Floats:
        """(batch, count, K, 2 N) standard normals: real and imaginary parts in turn, correlated along N."""
        n_users, n_subcarriers = self.shape
        width = 1 if self.spread == 0 else self.taps or n_subcarriers
        white = draw(generators, Generator.standard_normal, count, n_users, 2 * width, dtype=np.float32)
        if self.spread is None:
            return white
        if self.spread == 0:
            return np.tile(white, n_subcarriers)
        if self.taps:
            mixing = _delay_line(n_subcarriers, self.spread, self.taps)
        else:
            mixing = _mixing(n_subcarriers, self.spread)
        return np.asarray(white.view(np.complex64) @ mixing).view(np.float32)


@functools.lru_cache(maxsize=2)
def _mixing(n_subcarriers: int, spread: float) -> Array:
    """A square root of the subcarriers' correlation matrix; `spread` is delay spread times spacing."""
    index = np.arange(n_subcarriers)
    correlation = 1 / (1 + 2j * np.pi * spread * (index[:, None] - index))
    correlation[index, index] += 1e-10  # it is singular to rounding when subcarriers are close
    return np.ascontiguousarray(np.linalg.cholesky(correlation).T, dtype=np.complex64)


@functools.lru_cache(maxsize=2)
def _delay_line(n_subcarriers: int, spread: float, taps: int) -> Array:
    """Each tap's response (taps, N). A tap has the power and the mean delay of one slice of the profile.

    The slices widen with the delay. Evenly spaced taps would make the channel repeat along the band.
    """
    later = np.linspace(1.0, 0.0, taps + 1) ** 2  # the share of the power beyond each slice's edge
    moment = later * (1 - np.log(np.maximum(later, 1e-300)))  # that power times its mean delay, in spreads
    power = -np.diff(later)
    phase = 2 * np.pi * spread * np.outer(-np.diff(moment) / power, np.arange(n_subcarriers))
    return np.asarray(np.sqrt(power)[:, None] * np.exp(-1j * phase), np.complex64)


@kernel
def _sum_tones(
    start: int, stop: int, waves: Floats, amplitudes: Floats, steady: float, power: Floats
) -> None:
    parts = np.empty(amplitudes.shape[2])
    for row in range(start, stop):
        for slot in range(waves.shape[0]):
            for index in range(parts.size):
                parts[index] = 0.0
            for tone in range(waves.shape[1]):
                wave = waves[slot, tone]
                for index in range(parts.size):
                    parts[index] += wave * amplitudes[row, tone, index]
            for pair in range(power.shape[2]):
                power[row, slot, pair] = 0.5 * ((steady + parts[2 * pair]) ** 2 + parts[2 * pair + 1] ** 2)
