"""A warning is shown once, in the caller's process."""

import warnings

import pytest

from noma_agents import evaluate
from noma_agents.utils.warning_once import each_warning_once
from noma_agents.utils.workers import workers


def test_a_block_shows_each_text_once_and_then_forgets_it():
    with pytest.warns() as caught:
        for _ in range(2):
            with each_warning_once():
                for text in "aba":
                    warnings.warn(text, stacklevel=1)
        warnings.warn("a", stacklevel=1)
    assert "".join(str(each.message) for each in caught) == "ababa"


@pytest.mark.slow
def test_an_evaluation_warns_once_though_it_builds_an_agent_twice():
    with pytest.warns(match="has not been shown to hold") as caught:
        evaluate(["pretrained"], keywords={"n_users": 41, "episode_slots": 2}, episodes=2)
    assert sum("has not been shown to hold" in str(each.message) for each in caught) == 1


@pytest.mark.slow
def test_a_worker_leaves_its_warnings_to_the_caller(capfd):
    class Doubt(RuntimeWarning):
        """No process can import it."""

    def job():
        warnings.warn("a doubt", Doubt, stacklevel=1)
        return "done"

    with pytest.warns(RuntimeWarning, match="a doubt"), workers(2) as pool:
        pool.submit("job", job)
        assert list(pool.results()) == [("job", "done")]
    assert "a doubt" not in capfd.readouterr().err
