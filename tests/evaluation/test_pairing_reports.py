"""What reports say under pairing."""

import pytest

from noma_agents import evaluate

SMALL = {"n_users": 4, "n_subcarriers": 2, "episode_slots": 2, "pairing": True}


@pytest.mark.parametrize(("env_id", "is_noted"), [("NomaWSR-v0", True), ("NomaPairing-v0", False)])
def test_oma_points_to_one_user_a_subcarrier_where_that_is_allowed(env_id, is_noted):
    notes = evaluate(["hungarian", "oma"], env_id, keywords=SMALL, episodes=2).notes
    assert [note[:3] for note in notes if "max_multiplexed=1" in note] == ["oma"] * is_noted


def test_swept_shares_are_found_as_they_were_given():
    keywords, sweep = SMALL | {"power_control": "fixed"}, {"power_shares": [(0.8, 0.2), (0.9, 0.1)]}
    results = evaluate(["hungarian"], keywords=keywords, sweep=sweep, episodes=2)
    assert results.at(power_shares=(0.9, 0.1)).rows[0].columns is results.rows[1].columns
