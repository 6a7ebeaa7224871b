"""Files as Sionna, DeepMIMO, Octave and h5py write them. A message's advice must give the right gains."""

import re
import struct

import h5py
import numpy as np
import pytest

from noma_gym import load_gains

pytestmark = pytest.mark.filterwarnings("error")


def amplitudes(*shape, seed=0):
    return 1e-5 * np.random.default_rng(seed).normal(size=(*shape, 2)) @ [1, 1j]


RESPONSE = amplitudes(3, 6, 5, 4)  # drops, users, times, subcarriers
GAIN = (np.abs(RESPONSE) ** 2).swapaxes(1, 2).reshape(15, 6, 4)


def same(gain, expected=GAIN):
    np.testing.assert_allclose(gain, expected, rtol=1e-12, strict=True)


def advised(values, **options):
    """The axes that the refusal of `values` offers to copy."""
    with pytest.raises(ValueError, match="axes=") as refusal:
        load_gains(values, **options)
    return re.findall(r"axes='([^']*,[^']*)'", str(refusal.value))


def sionna(values):
    return values[:, :, None, None, None]


def impulse_response(powers, times):
    """Each path turns slowly with its own Doppler shift. `powers` is (drops, users, paths)."""
    turns = np.random.default_rng(1).normal(0, 0.02, (*powers.shape, 1)) * np.arange(times)
    return sionna((np.sqrt(powers) * amplitudes(*powers.shape))[..., None] * np.exp(1j * turns))


PADDED = np.ones((2, 3, 12)) * (np.arange(12) < [[8], [12], [9]])
FALLING = np.ones((2, 4, 1)) * np.exp(-np.arange(20) / 5)
UNSORTED = 10 ** np.random.default_rng(2).uniform(-3, 0, (2, 4, 20))


@pytest.mark.parametrize("powers", [PADDED, FALLING, UNSORTED])
@pytest.mark.parametrize("times", [1, 14])
def test_an_impulse_response_is_named(powers, times):
    values = impulse_response(powers, times)
    with pytest.warns(UserWarning, match="impulse response.*cir_to_ofdm_channel"):
        load_gains(values)
    with pytest.warns(UserWarning, match="impulse response"):
        load_gains(np.abs(values[:, :, 0, 0, 0]) ** 2, axes="slots,users,slots,subcarriers")


@pytest.mark.parametrize("seed", range(20))
def test_a_frequency_response_gets_no_warning(seed):
    flat = np.repeat(amplitudes(2, 4, 14, 1, seed=seed), 8, axis=3)
    still = np.repeat(amplitudes(2, 4, 1, 8, seed=seed), 14, axis=2)
    silent = amplitudes(2, 4, 14, 8, seed=seed) * np.array([0, 0, 1, 1e-3])[:, None, None]
    for values in (flat, flat[..., :1], still, silent):
        same(load_gains(sionna(values)), (np.abs(values) ** 2).swapaxes(1, 2).reshape(28, 4, -1))


def test_a_squeezed_array_gets_no_advice_that_drops_users():
    assert advised(RESPONSE) == advised(RESPONSE, axes="sionna") == []
    same(load_gains(RESPONSE, axes="slots,users,slots,subcarriers"))


@pytest.mark.parametrize("antennas", [1, 2])
def test_the_advice_for_an_uplink_keeps_every_user(antennas):
    uplink = np.repeat(RESPONSE[:, None, None, :, None], antennas, axis=2)
    (axes,) = advised(uplink)
    same(load_gains(uplink, axes=axes))
    (axes,) = advised(uplink[0], axes="sionna")
    same(load_gains(uplink[0], axes=axes), GAIN[:5])
    parts = np.stack([uplink.real, uplink.imag])
    (axes,) = advised(parts, axes=advised(parts)[0])
    same(load_gains(parts, axes=axes))


def test_several_receivers_and_transmitters_get_no_axes_to_copy():
    assert advised(np.repeat(sionna(RESPONSE), 2, axis=3)) == []
    (axes,) = advised(array := np.repeat(sionna(RESPONSE), 2, axis=4))
    same(load_gains(array, axes=axes))


def test_deepmimo_warns_however_its_axes_are_given():
    values = amplitudes(6, 1, 8, 4)
    for axes in (*advised(values), *advised(values, axes="deepmimo"), ("user", "antenna", 0, "subcarrier")):
        with pytest.warns(UserWarning, match="fft_size"):
            load_gains(values, axes=axes)
        same(load_gains(values, axes=axes, fft_size=512), 512 * np.abs(values[None, :, 0, 0]) ** 2)


def test_octaves_own_formats_are_named(tmp_path):
    (tmp_path / "binary.mat").write_bytes(b"Octave-1-L\0" + struct.pack("<i", 1) + b"H")
    with h5py.File(tmp_path / "hdf5.h5", "w") as file:
        file["H/type"], file["H/value"] = b"matrix", GAIN[0].T
        file["H"].attrs["OCTAVE_NEW_FORMAT"] = 1
    for path in tmp_path.iterdir():
        with pytest.raises(ValueError, match=f"Octave's save -{path.stem}.*-v7"):
            load_gains(path)


def test_gains_that_rounding_wiped_out(tmp_path):
    def written(values, form):
        np.savetxt(tmp_path / "h.csv", values, form, ",")
        return load_gains(tmp_path / "h.csv")

    with pytest.raises(ValueError, match=r"every gain is 0.*rounding.*%\.6e"):
        written(GAIN[0], "%.6f")
    with pytest.warns(UserWarning, match="10 decimals.*rounding"):
        written(GAIN[0], "%.10f")
    blocked = GAIN[0] * [1, 0, 1, 1]
    for form in ("%.6e", "%.20f"):
        np.testing.assert_allclose(written(blocked, form)[0], blocked, rtol=1e-6)


@pytest.mark.parametrize("values", [GAIN, RESPONSE.swapaxes(1, 2).reshape(15, 6, 4), 10 * np.log10(GAIN)])
def test_plain_hdf5_keeps_its_axes(tmp_path, values):
    with h5py.File(path := tmp_path / "h.h5", "w") as file:
        file["run/H"], file["frequencies"], file["note"] = values, np.arange(4.0), "text"
    same(load_gains(path))
    with h5py.File(path, "a") as file:
        file["places"] = np.ones((6, 2))
    with pytest.raises(ValueError, match=r"several variables.*'run\.H' \(15, 6, 4\)"):
        load_gains(path)
    for key in ("run.H", "/run/H"):
        same(load_gains(path, key=key))


@pytest.mark.parametrize(
    ("holder", "mark", "message"), [("a", "pandas_type", "read_hdf"), ("a/H", "scale_factor", "packed")]
)
def test_hdf5_whose_numbers_need_decoding_is_refused(tmp_path, holder, mark, message):
    with h5py.File(tmp_path / "h.h5", "w") as file:
        file["a/H"] = GAIN
        file[holder].attrs[mark] = 2
    with pytest.raises(ValueError, match=message):
        load_gains(tmp_path / "h.h5")
