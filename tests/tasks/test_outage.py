"""Outage is a share of the users who have a minimum rate."""

import pytest

from noma_agents import evaluate


@pytest.mark.parametrize("env_id", ["NomaMinRate-v0", "NomaEnergy-v0"])
@pytest.mark.parametrize(
    ("min_rate", "outage"), [([1e9, 0, 0, 0], 1.0), ([1e9, 1.0, 0, 0], 0.5), (1e9, 1.0), (0, 0.0)]
)
def test_users_without_a_minimum_do_not_count(env_id, min_rate, outage):
    keywords = {"n_users": 4, "n_subcarriers": 4, "max_multiplexed": 1, "episode_slots": 2}
    keywords |= {"min_rate": min_rate, "power_control": "ftpc"}
    (row,) = evaluate(["round-robin"], env_id, keywords=keywords, episodes=2).rows
    assert list(row.columns["outage"]) == [outage] * 2
