"""Files as Sionna, DeepMIMO, MATLAB, Octave and h5py write them. Advice must give the right gains."""

import re
import struct
import zlib

import h5py
import numpy as np
import pytest
from scipy.io import savemat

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


def as_deepmimo(values):
    return values[:, None, None], {}


def as_quadriga(values):
    return values.T[None, None, :, None], {"axes": "quadriga"}


@pytest.mark.parametrize("layout", [as_deepmimo, as_quadriga])
@pytest.mark.parametrize(
    "paths",
    [
        np.sqrt(PADDED[0]) * amplitudes(3, 12),
        np.sqrt(FALLING[0, 0]) * amplitudes(12, 20),
        np.sqrt(FALLING[0, 0]) * amplitudes(12, 20) * (np.arange(20) < 16),
        1j * np.sort(np.abs(amplitudes(10, 25)))[:, ::-1],
    ],
)
def test_paths_in_place_of_subcarriers_are_named(layout, paths):
    values, options = layout(paths)
    with pytest.warns(UserWarning, match="impulse response, whose paths are read as subcarriers") as said:
        load_gains(values, **options)
    assert len(said) == 1  # and none that advises an fft_size


@pytest.mark.parametrize("users", [1, 30])
@pytest.mark.parametrize("spread", [0.01, 0.1, 1])
def test_subcarriers_are_not_taken_for_paths(users, spread):
    for seed in range(10):
        delays = np.random.default_rng(seed).exponential(spread, (users, 6, 1))
        response = (amplitudes(users, 6, 1, seed=seed) * np.exp(-2j * delays * np.arange(16))).sum(1)
        for used in (1, np.arange(16) < 14, np.arange(16) % 15 > 0):  # with and without guard bands
            values, options = as_quadriga(response * used)
            same(load_gains(values, **options), np.abs(response * used)[None] ** 2)


def saved_cells(path, arrays, shape):
    cells = np.empty(len(arrays), object)
    for index, array in enumerate(arrays):
        cells[index] = array
    savemat(path / "h.mat", {"H": cells.reshape(shape)})
    return path / "h.mat"


PER_USER = RESPONSE[0].swapaxes(1, 2)[:, None, None]  # for each user: antennas, antennas, subcarriers, times


def test_quadriga_with_a_cell_for_each_user(tmp_path):
    same(load_gains(saved_cells(tmp_path, PER_USER, (1, 6)), axes="quadriga"), GAIN[:5])
    same(load_gains(saved_cells(tmp_path, PER_USER[..., 0], (6, 1)), axes="quadriga"), GAIN[:1])
    path = saved_cells(tmp_path, np.repeat(PER_USER, 2, axis=2), (1, 6))
    with pytest.raises(ValueError, match="fft_size=1"):
        load_gains(path, axes="quadriga")
    (axes,) = advised(path, axes="quadriga")
    same(load_gains(path, axes=axes, fft_size=1), GAIN[:5])


@pytest.mark.parametrize(
    ("cells", "shape", "choice"),
    [
        (GAIN.transpose(1, 0, 2), (1, 6), 0),
        (GAIN.transpose(1, 2, 0), (6, 1), 1),
        (GAIN, (1, 15), 2),
        (GAIN.transpose(1, 0, 2).reshape(-1, 4), (6, 15), 0),
        (GAIN.reshape(-1, 4), (15, 6), 1),
    ],
)
def test_cells_that_are_read_as_slots_get_advice_for_each_reading(tmp_path, cells, shape, choice):
    path = saved_cells(tmp_path, cells, shape)
    with pytest.warns(UserWarning, match="cells or structs") as caught:
        load_gains(path)
    (warning,) = caught
    same(load_gains(path, axes=re.findall(r"axes='([^']*)'", str(warning.message))[choice]))


def test_stacked_users_get_no_advice_that_drops_them(tmp_path):
    assert advised(PER_USER, axes="quadriga") == advised(PER_USER[..., 0], axes="quadriga") == []
    path = saved_cells(tmp_path, PER_USER[..., 0], (2, 3))
    assert advised(path, axes="quadriga") == advised(path, axes="deepmimo") == []


def matlab_object(name, kind, compressed):
    """A v5 variable of the opaque class, which holds three names and a reference into the workspace."""

    def tagged(code, *parts):
        data = b"".join(parts)
        return struct.pack("=2I", code, len(data)) + data.ljust(-(-len(data) // 8) * 8, b"\0")

    def numbers(code, *values):
        return tagged(code, np.array(values, np.uint32).tobytes())

    def nameless_array(matlab_class, *values):
        shape = numbers(5, len(values), 1)
        return tagged(14, numbers(6, matlab_class, 0), shape, tagged(1), numbers(6, *values))

    names = (tagged(1, text.encode()) for text in (name, "MCOS", kind))
    variable = tagged(14, numbers(6, 17, 0), *names, nameless_array(13, 0xDD000000, 2, 1, 1, 1, 1))
    if compressed:
        variable = struct.pack("=2I", 15, len(packed := zlib.compress(variable))) + packed
    return variable, nameless_array(9, *range(16))


@pytest.mark.parametrize("compressed", [False, True])
def test_an_object_beside_the_gains(tmp_path, compressed):
    gains = np.random.default_rng(0).exponential(1e-10, (10, 80, 64))  # more than a variable's preview
    savemat(path := tmp_path / "h.mat", {"H": gains}, do_compression=compressed)
    plain = path.read_bytes()

    def save(kind):
        variable, workspace = matlab_object("extra", kind, compressed)
        path.write_bytes(plain[:128] + variable + plain[128:] + workspace)
        return path

    same(load_gains(save("string")), gains)
    same(load_gains(save("table"), key="H"), gains)
    with pytest.raises(ValueError, match=r"several variables.*'extra' \(table\), 'H'"):
        load_gains(path)
    path.write_bytes(path.read_bytes()[:-1000])
    with pytest.raises(ValueError, match="damaged"):
        load_gains(path, key="H")


@pytest.mark.parametrize("size", [512, 1024, 8192])
def test_a_user_block_leaves_plain_hdf5_as_it_is(tmp_path, size):
    with h5py.File(path := tmp_path / "h.h5", "w", userblock_size=size) as file:
        file["H"] = GAIN
    with path.open("r+b") as file:
        file.write(b"Measured on campus")
    same(load_gains(path))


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
