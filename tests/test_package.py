"""What an installed copy depends on: its files and its imports."""

import os
import shutil
import tomllib

import pytest
from helpers import ROOT, python

FOLDERS = {"noma_gym": "noma_gym", "agents": "noma_agents"}
ONE_STEP = (
    "import gymnasium; env = gymnasium.make('noma_gym:NomaWSR-v0'); env.reset(seed=0)\n"
    "reward = env.step([0, 1] * 10)[1]\n"
)


def test_every_package_and_data_file_is_shipped():
    setup = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]
    for folder, name in FOLDERS.items():
        files = {path for path in (ROOT / folder).rglob("*.*") if "__pycache__" not in path.parts}
        sources = {path for path in files if path.suffix == ".py"}
        assert setup["package-dir"][name] == folder and "packages" not in setup  # so the build finds them
        data = {path for pattern in setup["package-data"][name] for path in (ROOT / folder).glob(pattern)}
        assert files - sources == data and ROOT / folder / "py.typed" in data


@pytest.mark.slow
def test_the_environment_and_the_help_import_nothing_heavy():
    heavy = "print(sorted({'torch', 'noma_agents', 'matplotlib', 'h5py'} & sys.modules.keys()))"
    assert python(f"import sys\n{ONE_STEP}{heavy}") == "[]\n"
    heavy = "print(sorted({'torch', 'numba', 'matplotlib'} & sys.modules.keys()))"
    assert python(f"import sys, noma_gym, noma_agents.cli.train, noma_agents.cli.evaluate; {heavy}") == "[]\n"


def copy_of_the_package(folder):
    shutil.copytree(ROOT / "noma_gym", folder / "noma_gym", ignore=shutil.ignore_patterns("__pycache__"))
    return {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}


@pytest.mark.slow
def test_it_runs_where_nothing_can_be_written(tmp_path):
    # A file in each cache folder's place stops even a superuser, whom permissions would not.
    environment = copy_of_the_package(tmp_path)
    for package in list(tmp_path.rglob("__init__.py")):
        package.with_name("__pycache__").touch()
    (tmp_path / "home").touch()
    environment |= dict.fromkeys(("HOME", "XDG_CACHE_HOME"), str(tmp_path / "home"))
    code = f"{ONE_STEP}import noma_gym; print(noma_gym.__file__, reward > 0)"
    assert python(code, cwd=tmp_path, env=environment) == f"{tmp_path / 'noma_gym' / '__init__.py'} True\n"
    assert not list(tmp_path.rglob("*.nbc"))
