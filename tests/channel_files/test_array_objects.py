"""Arrays that carry more than their values: masks, names of dimensions and gradients."""

import h5py
import numpy as np
import pytest
import torch

from noma_gym import InputError, load_gains

pytestmark = pytest.mark.filterwarnings("error")

GAIN = np.random.default_rng(0).exponential(1e-10, (2, 3, 4))
HIDDEN = np.arange(24).reshape(GAIN.shape) == 21
WHOLE_DB = (10 * np.log10(GAIN)).astype(int)


def same(gain, expected=GAIN):
    np.testing.assert_allclose(gain, expected, rtol=1e-12, strict=True)


class DataArray:
    """The part of xarray's class that the reader sees."""

    def __init__(self, values, *dims):
        self.values, self.dims = values, dims

    def __array__(self, dtype=None, copy=None):
        return self.values


@pytest.mark.parametrize("beneath", [1e-10, -9999, np.nan])
def test_a_masked_value_is_refused(beneath):
    masked = np.ma.array(np.where(HIDDEN, beneath, GAIN), mask=HIDDEN)
    for source, axes in (masked, None), (list(masked), None), (masked.T, "subcarriers,users,slots"):
        with pytest.raises(InputError, match=r"mask hides 1 .*slot 1, user 2, subcarrier 1.*filled"):
            load_gains(source, axes=axes)


@pytest.mark.parametrize(
    ("values", "unit", "advice", "filler"),
    [
        (GAIN, None, "filled(0) for linear gains", 0),
        (WHOLE_DB, None, "astype(float).filled(-np.inf) for gains in dB", -np.inf),
        (-WHOLE_DB, "pathloss_db", "astype(float).filled(np.inf) for path losses", np.inf),
    ],
)
def test_the_advice_for_a_mask_gives_no_path(values, unit, advice, filler):
    masked = np.ma.array(values, mask=HIDDEN)
    with pytest.raises(InputError) as refusal:
        load_gains(masked, unit)
    assert advice in str(refusal.value)
    same(load_gains(masked.astype(float).filled(filler), unit), np.where(HIDDEN, 0, load_gains(values, unit)))


def test_a_mask_that_hides_no_path_changes_nothing():
    blocked = np.where(HIDDEN, 0, GAIN)
    same(load_gains(np.ma.array(GAIN)))
    same(load_gains(np.ma.masked_equal(blocked, 0)), blocked)
    same(load_gains(np.ma.masked_invalid(np.where(HIDDEN, -np.inf, 10 * np.log10(GAIN)))), blocked)
    antennas = np.ma.stack([GAIN, np.ma.array(GAIN, mask=True)])
    same(load_gains(antennas, axes="0,slots,users,subcarriers"))


def test_named_dimensions_give_the_axes():
    same(load_gains(DataArray(GAIN.T, "subcarrier", "user", "time")))
    same(load_gains(DataArray(GAIN[0].T, "rb", "ue")), GAIN[:1])
    same(load_gains(DataArray(GAIN[..., 0], "time", "user")), GAIN[..., :1])
    for names in ("dim_0", "dim_1", "dim_2"), ("batch", "user", "frequency"), ("t", "k", "n"):
        same(load_gains(DataArray(GAIN, *names)))


@pytest.mark.parametrize(
    ("names", "axes"),
    [
        (("subcarrier", "user", "batch"), None),
        (("t", "n", "k"), None),
        (("time", "user", "path"), None),
        (("time", "user", "subcarrier"), "users,slots,subcarriers"),
    ],
)
def test_a_reading_against_a_dimensions_name_warns(names, axes):
    with pytest.warns(UserWarning, match="has the dimensions .* is read as"):
        load_gains(DataArray(GAIN, *names), axes=axes)


def test_hdf5_names_its_dimensions_by_scales_and_labels(tmp_path):
    with h5py.File(path := tmp_path / "h.nc", "w") as file:
        file["H"], file["subcarrier"] = GAIN[0].T, np.arange(4)
        file["subcarrier"].make_scale()
        file["H"].dims[0].attach_scale(file["subcarrier"])
        file["H"].dims[1].label = "user"
    same(load_gains(path), GAIN[:1])
    with h5py.File(path) as file, h5py.File(tmp_path / "copy.h5", "w") as copy:
        file.copy("H", copy)
    same(load_gains(tmp_path / "copy.h5", axes="subcarriers,users"), GAIN[:1])


def test_a_tensor_is_read_without_its_gradients():
    tensor = torch.tensor(GAIN, requires_grad=True)
    same(load_gains(tensor))
    same(load_gains((1j * tensor.sqrt()).conj()))
    for source in (list(tensor), tensor.bfloat16()):
        with pytest.raises(InputError, match=r"cannot be converted.*NumPy array"):
            load_gains(source)
