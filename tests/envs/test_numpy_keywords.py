"""A keyword of any NumPy type counts as the Python value that it holds."""

import dataclasses

import numpy as np
import pytest

from noma_gym import InputError, Settings
from noma_gym.tasks import Deadline, Energy
from noma_gym.utils.quantities import assignment

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::UserWarning")


def outcome(settings_type, name, value):
    try:
        return repr(getattr(settings_type.from_keywords({name: value}), name))
    except InputError:
        return "refused"


@pytest.mark.parametrize("settings_type", [Deadline.settings_type, Energy.settings_type])
@pytest.mark.parametrize(
    "dtype", [np.float16, np.float32, np.longdouble, np.int8, np.uint64, np.bool_, np.str_]
)
def test_every_keyword_takes_scalars_and_arrays_of_no_axes(settings_type, dtype):
    for field in dataclasses.fields(settings_type):
        plain = {np.bool_: True, np.str_: str(field.default)}.get(dtype, 1)
        for value in (dtype(plain), np.array(plain, dtype)):
            assert outcome(settings_type, field.name, value) == outcome(settings_type, field.name, plain)


def test_a_float32_keeps_its_value_and_may_stand_at_a_limit():
    settings = Settings(total_power=np.float32(0.1), slot_duration=np.float32(1e-9))
    assert (settings.total_power, settings.slot_duration) == (float(np.float32(0.1)), 1e-9)
    assert Settings(direction="uplink", user_power=np.ones(10, np.float16)).user_power.dtype == np.float64
    assert assignment("total_power", np.float32(2)) == "total_power=2.0 W"


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("slot_duration", np.timedelta64(1, "ms")),
        ("total_power", np.float16("inf")),
        ("total_power", np.complex64(1)),
        ("csi_error", np.ma.masked),
        ("n_cells", np.True_),
        ("weights", np.ma.masked_equal(np.arange(10), 3)),
        ("weights", np.full(10, np.longdouble("1e400"))),
    ],
)
def test_what_holds_no_such_number_is_refused(name, value):
    with pytest.raises(InputError, match=name):
        Settings(**{name: value})
