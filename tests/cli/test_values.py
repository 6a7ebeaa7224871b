"""The lists of values that --sweep and --vary take."""

import pytest

from noma_agents.cli.common import ranges, sweep


@pytest.mark.parametrize(
    ("key", "text", "values"),
    [
        ("n_users", "5, 10,20", [5, 10, 20]),
        ("user_power", "[0.1,0.2],[1, 1],0.5", [[0.1, 0.2], [1, 1], 0.5]),
        ("weights", "equal,(1,2,3)", ["equal", [1, 2, 3]]),
        ("channel_key", "h(1),h(2)", ["h(1)", "h(2)"]),
    ],
)
def test_a_comma_inside_brackets_belongs_to_its_value(key, text, values):
    words = ((f"{key}={text}",),)
    assert sweep(words) == ranges(words) == {key: values}
