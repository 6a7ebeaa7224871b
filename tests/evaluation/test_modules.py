"""The modules from which programs import the reports' names, and what the lower ones leave unloaded."""

import subprocess
import sys
from pkgutil import resolve_name

import pytest

HOMES = {
    "plots": {"style": "band plain save", "sweep_plot": "sweep_figure", "learning_plot": "plot_learning"},
    "results": {"lines": "Row", "stored": "save_results"},
}


def test_an_exported_name_is_also_found_in_its_first_home():
    for exporter, homes in HOMES.items():
        for home, names in homes.items():
            for name in names.split():
                first, second = (resolve_name(f"noma_agents.evaluation.{m}:{name}") for m in (home, exporter))
                assert first is second


@pytest.mark.slow
@pytest.mark.parametrize(
    ("module", "unwanted"),
    [("cli.evaluate", "matplotlib numba torch"), ("evaluation.data", "matplotlib torch")],
)
def test_what_draws_nothing_does_not_load_matplotlib(module, unwanted):
    code = f"import sys, noma_agents.{module}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert f"noma_agents.{module}" in loaded and not set(unwanted.split()) & set(loaded)
