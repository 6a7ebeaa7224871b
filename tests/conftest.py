import os

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("OMP_NUM_THREADS", "1")  # the tests already run one process on each core
os.environ.setdefault("NOMA_GYM_COMPILE_NOTICE", "0")  # or what a test sees would depend on the cache

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=150, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_configure(config):
    config.addinivalue_line(
        "markers", "slow: left out by `make quick`, as it trains, starts processes or takes over a second"
    )


@pytest.fixture(autouse=True)
def restored_ids():
    """An id that a test replaces or deletes comes back, since another file may have one of that name."""
    import gymnasium  # It loads NumPy, which must find OMP_NUM_THREADS set.

    before = dict(gymnasium.registry)
    yield
    gymnasium.registry.update(before)


@pytest.fixture
def workdir(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def unsaved_figures(monkeypatch):
    """Figures are built but not drawn, which would take most of the time of a tiny run."""
    monkeypatch.setattr("noma_agents.evaluation.style.save", lambda figure, path: None)


@pytest.fixture
def refused(capsys):
    """Runs a command that must stop at a user's mistake, and returns its message."""

    def run(main, arguments):
        with pytest.raises(SystemExit) as stop:
            main(arguments.split() if isinstance(arguments, str) else arguments)
        message = capsys.readouterr().err
        assert stop.value.code == 2
        assert "Traceback" not in message
        return message

    return run


@pytest.fixture(autouse=True)
def short_races(request, monkeypatch):
    """Only the tests of the baselines need best-rule to choose well. Elsewhere, its race is one round."""
    if request.path.parent.name != "baselines":
        monkeypatch.setattr("noma_agents.baselines.best.race.ROUND_SLOTS", (24,))
        monkeypatch.setattr("noma_agents.baselines.general.forecast.FITTED_PAIRS", 2_000)
