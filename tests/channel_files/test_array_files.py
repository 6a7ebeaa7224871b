"""NumPy and MATLAB files, their axes and their units."""

import io
import pickle
import tracemalloc
import zipfile

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat

from noma_gym import load_gains

SHAPE = SLOTS, USERS, TONES = 2, 3, 4
AMPLITUDE = 1e-5 * np.random.default_rng(0).normal(size=(*SHAPE, 2)) @ [1, 1j]
GAIN = np.abs(AMPLITUDE) ** 2


def save_v73(path, **variables):
    """As MATLAB writes it: a 512-byte preamble, reversed axes, complex values as pairs."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, values in variables.items():
            stored = np.ascontiguousarray(values.T)
            if stored.dtype.kind == "c":
                stored = stored.view([("real", "f8"), ("imag", "f8")])
            file.create_dataset(name, data=stored, compression="gzip").attrs["MATLAB_class"] = b"double"
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


WRITERS = {
    "npz": lambda path, **variables: np.savez_compressed(path, **variables),
    "v5.mat": lambda path, **variables: savemat(path, variables, do_compression=True),
    "v73.mat": save_v73,
    "npy": lambda path, H: np.save(path, H),
}


@pytest.fixture
def load(tmp_path):
    def save_and_load(values, kind="npy", **options):
        WRITERS[kind](tmp_path / f"h.{kind}", H=values)
        return load_gains(tmp_path / f"h.{kind}", **options)

    return save_and_load


@pytest.mark.parametrize("kind", WRITERS)
@pytest.mark.parametrize("values", [GAIN, AMPLITUDE, 10 * np.log10(GAIN), np.asfortranarray(GAIN)])
def test_every_format_gives_the_same_gains(load, kind, values):
    np.testing.assert_allclose(load(values, kind), GAIN, rtol=1e-12, strict=True)
    np.testing.assert_allclose(load(values[0], kind), GAIN[:1], rtol=1e-12, strict=True)


@pytest.mark.parametrize("dtype", ["complex64", ">c16"])
def test_small_amplitudes_are_squared_in_double_precision(load, dtype):
    np.testing.assert_allclose(load((1e-20 * AMPLITUDE).astype(dtype)), 1e-40 * GAIN, rtol=1e-6)


@pytest.mark.parametrize("dtype", ["uint8", "int16", "float16"])
def test_path_losses_in_small_types(load, dtype):
    assert load(np.array([[100, 120]], dtype), unit="pathloss_db").ravel() == pytest.approx(
        [1e-10, 1e-12], abs=0
    )


@pytest.mark.parametrize(
    ("values", "axes", "expected"),
    [
        (AMPLITUDE[0][:, None, None], None, GAIN[:1]),
        (AMPLITUDE[0][:, None, None], "deepmimo", GAIN[:1]),
        (AMPLITUDE.transpose(1, 2, 0)[:, None, None], "DeepMIMO", GAIN),
        (AMPLITUDE.transpose(1, 0, 2)[None, :, None, None, None], None, GAIN),
        (AMPLITUDE[:, :, None, None, None, None], "sionna", GAIN),
        (AMPLITUDE.transpose(1, 0, 2)[:, None, None, None], "sionna", GAIN),
        (AMPLITUDE.transpose(2, 0, 1)[None, None], "quadriga", GAIN),
        (AMPLITUDE[:, 0].T[None, None], "quadriga", GAIN[:, :1]),
        (AMPLITUDE.T, "subcarriers,users,slots", GAIN),
        (AMPLITUDE[0].T, ("subcarrier", "user"), GAIN[:1]),
        (np.stack([0 * AMPLITUDE, AMPLITUDE], 2), "slots,users,1,subcarriers", GAIN),
    ],
)
def test_layouts(load, values, axes, expected):
    np.testing.assert_allclose(load(values, axes=axes), expected, rtol=1e-12, strict=True)


def test_no_path_is_a_gain_of_zero(load):
    assert load(np.array([[-np.inf, -100.0]])).tolist() == [[[0.0, 1e-10]]]
    assert load(np.array([[np.inf, 100.0]]), unit="pathloss_db").tolist() == [[[0.0, 1e-10]]]
    assert not np.signbit(load(np.array([[-0.0, 1e-10]]))).any()


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        (np.ones((3, 1, 8, 4)) * 1e-9j, {}, "several antennas.*axes="),
        (np.ones((3, 1, 8, 4)) * 1e-9j, {"axes": "deepmimo"}, "8 antennas.*axes='users,0,0,subcarriers'"),
        (np.ones((1, 1, 4, 3)) * 1e-9j, {}, "does not tell which axis.*axes="),
        (GAIN.ravel(), {}, "does not tell which axis"),
        (GAIN, {"axes": "users,subcarriers"}, "names 2 axes"),
        (GAIN, {"axes": "users,users,subcarriers"}, "once each"),
        (GAIN, {"axes": "slots,userz,subcarriers"}, "users"),
        (GAIN, {"axes": "sionna"}, "does not fit"),
        (GAIN / GAIN.mean(), {}, "normalised.*unit='linear'"),
        (AMPLITUDE / np.sqrt(GAIN.mean()), {}, "normalised.*unit='linear'"),
        (-10 * np.log10(GAIN), {}, "does not tell their unit.*pathloss_db"),
        (10 * np.log10(GAIN / GAIN.mean()), {}, "does not tell their unit"),
        (AMPLITUDE.real, {}, "does not tell their unit"),
        (-10 * np.log10(GAIN), {"unit": "db"}, "Try unit='pathloss_db'"),
        (10 * np.log10(GAIN), {"unit": "linear"}, "negative.*unit='db'"),
        (AMPLITUDE, {"unit": "db"}, "amplitudes"),
        (GAIN, {"unit": "watt"}, "unit='watt'"),
        (GAIN, {"key": "H"}, "no names"),
        (np.array([[1e-9, np.nan]]), {}, "user 0, subcarrier 1 is not a number"),
        (np.array([[1e-9, np.inf]]), {"unit": "linear"}, "infinite"),
        (np.empty((0, 4)), {}, "no values"),
        (np.array([["a", "b"]]), {}, "plain array"),
    ],
)
def test_doubt_is_a_message(load, values, options, message):
    with pytest.raises(ValueError, match=f"h.npy: .*{message}"):
        load(values, **options)


@pytest.mark.parametrize("kind", ["npz", "v5.mat", "v73.mat"])
def test_choosing_a_variable(tmp_path, kind):
    path = tmp_path / f"h.{kind}"
    WRITERS[kind](path, H=GAIN, frequency=np.array([[2e9]]))
    assert (load_gains(path) == GAIN).all()
    WRITERS[kind](path, H=GAIN, G=2 * GAIN)
    assert (load_gains(path, key="G") == 2 * GAIN).all()
    with pytest.raises(ValueError, match=r"several variables.*'G' \(2, 3, 4\).*key="):
        load_gains(path)
    with pytest.raises(ValueError, match="no variable key='X'"):
        load_gains(path, key="X")


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return open, (str(self.path), "w")


def test_nothing_is_unpickled(tmp_path):
    trap = np.array([[Trap(tmp_path / "sprung")] * 2])
    np.save(tmp_path / "a.npy", trap)
    np.savez(tmp_path / "b.npz", H=trap)
    (tmp_path / "c.npy").write_bytes(pickle.dumps(trap))
    for name in ("a.npy", "b.npz", "c.npy"):
        with pytest.raises(ValueError, match="pickle"):
            load_gains(tmp_path / name)
    assert not (tmp_path / "sprung").exists()


def test_a_huge_array_is_refused_from_its_header(tmp_path):
    shape, header = (4096, 4096, 4096), io.BytesIO()
    np.lib.format.write_array_header_1_0(header, {"descr": "<f4", "fortran_order": False, "shape": shape})
    (tmp_path / "a.npy").write_bytes(header.getvalue())
    with zipfile.ZipFile(tmp_path / "b.npz", "w") as archive:
        archive.writestr("H.npy", header.getvalue())
    with h5py.File(tmp_path / "c.mat", "w", userblock_size=512) as file:
        file.create_dataset("H", shape, "f4", compression="gzip").attrs["MATLAB_class"] = b"single"
    for name in ("a.npy", "b.npz", "c.mat"):
        with pytest.raises(ValueError, match="over the limit of 536,870,912"):
            load_gains(tmp_path / name)


@pytest.mark.parametrize("kind", WRITERS)
def test_memory_is_a_small_multiple_of_the_result(tmp_path, kind):
    path = tmp_path / f"h.{kind}"
    WRITERS[kind](path, H=np.full((200, 100, 100), 1e-9))
    tracemalloc.start()
    gain = load_gains(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * gain.nbytes


@pytest.mark.parametrize("kind", WRITERS)
@given(share=st.floats(0, 0.98))
def test_a_file_cut_short_is_a_message(tmp_path_factory, kind, share):
    path = tmp_path_factory.getbasetemp() / f"cut.{kind}"
    WRITERS[kind](path, H=AMPLITUDE)
    content = path.read_bytes()
    path.write_bytes(content[: int(share * len(content))])
    with pytest.raises(ValueError, match=f"cut.{kind}: "):
        load_gains(path)


def test_a_missing_file(tmp_path):
    for path, cause in (tmp_path / "none.npy", "does not exist"), (tmp_path, "is a folder"):
        with pytest.raises(FileNotFoundError, match=cause):
            load_gains(path)
