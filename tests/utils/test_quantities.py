"""Messages name a keyword's value with its unit."""

import pytest

from noma_gym.utils.quantities import assignment


@pytest.mark.parametrize(
    ("keyword", "unit"),
    [
        ("total_power", " W"),
        ("min_distance", " m"),
        ("slot_duration", " s"),
        ("total_power_dbm", ""),
        ("noise_dbm_per_hz", ""),
        ("episode_slots", ""),
        ("n_users", ""),
    ],
)
def test_a_value_gets_its_unit_unless_the_keyword_says_it(keyword, unit):
    assert assignment(keyword, 2) == f"{keyword}=2{unit}"
