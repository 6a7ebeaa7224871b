"""The modules that draw nothing leave the heavy libraries unloaded."""

import subprocess
import sys

import pytest


@pytest.mark.slow
@pytest.mark.parametrize(
    ("module", "unwanted"),
    [("cli.evaluate", "matplotlib numba torch"), ("evaluation.scores.data", "matplotlib torch")],
)
def test_what_draws_nothing_does_not_load_matplotlib(module, unwanted):
    code = f"import sys, noma_agents.{module}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert f"noma_agents.{module}" in loaded and not set(unwanted.split()) & set(loaded)
