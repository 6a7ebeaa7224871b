"""The cell against its distributions, and the fading against its correlations."""

import tracemalloc

import gymnasium
import numpy as np
import pytest
from helpers import gains_of
from scipy import special, stats

from noma_gym.channels.fading import _delay_line

FADING_ONLY = {"path_loss_db": 100, "path_loss_slope_db": 0, "shadowing_db": 0}


def fits(sample, distribution, *parameters):
    return stats.kstest(np.ravel(sample), getattr(stats, distribution)(*parameters).cdf).pvalue > 0.001


def correlation(one, other):
    return np.corrcoef(one.ravel(), other.ravel())[0, 1]


def cell_and_loss(**keywords):
    """Positions (users, 2), and the loss in dB with the fading averaged out."""
    envs = gymnasium.make_vec("NomaWSR-v0", 100, n_users=20, n_subcarriers=2000, episode_slots=1, **keywords)
    envs.reset(seed=0)
    places = np.concatenate([envs.simulation.channel.positions(row) for row in range(100)])
    return places, -10 * np.log10(np.concatenate([problem.gain.mean(1) for problem in envs.problems]))


def test_users_are_uniform_by_area_in_the_ring():
    places, _ = cell_and_loss()
    assert fits((places**2).sum(1), "uniform", 35**2, 250**2 - 35**2)
    assert fits(np.arctan2(*places.T), "uniform", -np.pi, 2 * np.pi)
    assert not fits(np.hypot(*places.T), "uniform", 35, 215)


def test_path_loss_and_shadowing():
    places, loss = cell_and_loss(shadowing_db=0)
    formula = 128.1 + 37.6 * np.log10(np.hypot(*places.T) / 1000)
    assert loss == pytest.approx(formula, abs=0.5)
    assert fits(cell_and_loss()[1] - formula, "norm", 0, 8)


@pytest.mark.parametrize(
    "keywords", [{}, {"speed": 15}, {"speed": 0}, {"delay_spread": 3e-7}, {"speed": 15, "delay_spread": 3e-7}]
)
def test_fading_is_rayleigh(keywords):
    gain = gains_of("NomaWSR-v0", 500, fading_variance=2, **FADING_ONLY, **keywords)
    assert fits(gain[:, 7, :, 3], "expon", 0, 2e-10)


def test_fading_is_independent_by_default():
    gain = gains_of("NomaWSR-v0", 200, **FADING_ONLY)
    for axis in range(4):
        assert abs(correlation(gain, np.roll(gain, 1, axis))) < 0.01


@pytest.mark.parametrize(("speed", "frequency"), [(15, 2e9), (3, 2e9), (15, 3.5e9)])
def test_speed_gives_clarkes_correlation(speed, frequency):
    gain = gains_of("NomaDeadline-v0", 200, speed=speed, carrier_frequency=frequency, **FADING_ONLY)
    for lag in (1, 2, 4, 6, 11, 50):
        expected = special.j0(2 * np.pi * speed * frequency / 299_792_458 * lag * 1e-3) ** 2
        assert correlation(gain[:, lag:], gain[:, :-lag]) == pytest.approx(expected, abs=0.015)


@pytest.mark.parametrize("speed", [None, 30])
def test_delay_spread_gives_the_exponential_profiles_correlation(speed):
    gain = gains_of("NomaWSR-v0", 600, delay_spread=2e-7, speed=speed, **FADING_ONLY)
    for lag in (1, 2, 5, 9):
        expected = 1 / (1 + (2 * np.pi * 2e-7 * 5e5 * lag) ** 2)
        assert correlation(gain[..., lag:], gain[..., :-lag]) == pytest.approx(expected, abs=0.015)


def test_zero_holds_an_axis_still():
    frame, flat = gains_of("NomaPF-v0", 2), gains_of("NomaWSR-v0", 2, delay_spread=0)
    assert (frame == frame[:, :1]).all()
    assert (flat == flat[..., :1]).all()
    assert (flat[:, 0] != flat[:, 1]).all()


@pytest.mark.parametrize("speed", [None, 0, 30])
def test_a_delay_line_has_the_same_profile_and_is_rayleigh(speed):
    gain = gains_of("NomaWSR-v0", 2000, delay_spread=2e-7, delay_taps=32, speed=speed, **FADING_ONLY)
    assert fits(gain[:, 7, :, 3], "expon", 0, 1e-10)
    for lag in (1, 2, 5, 9):
        expected = 1 / (1 + (2 * np.pi * 2e-7 * 5e5 * lag) ** 2)
        assert correlation(gain[..., lag:], gain[..., :-lag]) == pytest.approx(expected, abs=0.02)


def test_a_delay_line_is_as_accurate_as_the_manual_says():
    spread = 1e-2  # delay spread times spacing
    response, turn = _delay_line(3276, spread, 32), 2 * np.pi * spread * np.arange(3276)
    error = abs(response[:, 0].conj() @ response - 1 / (1 + 1j * turn))
    assert error[turn < 2].max() < 0.001 and error[turn < 16].max() < 0.03
    assert np.sqrt((error[turn > 50] ** 2).mean()) == pytest.approx(0.2, abs=0.03)


def test_a_delay_line_takes_memory_in_proportion_to_the_subcarriers():
    peaks = []
    for n_subcarriers in (10, 600, 6000):
        tracemalloc.start()
        gains_of("NomaWSR-v0", 1, n_subcarriers=n_subcarriers, delay_spread=3e-7, delay_taps=32)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 12 * peaks[1]
    with pytest.raises(ValueError, match=r"over the limit.*delay_taps"):
        gymnasium.make("NomaWSR-v0", n_subcarriers=20_000, delay_spread=3e-7)
    with pytest.raises(ValueError, match="delay_taps=8 does nothing without delay_spread"):
        gymnasium.make("NomaWSR-v0", delay_taps=8)
