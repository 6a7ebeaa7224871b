"""What an installed copy depends on: its files, its imports and its cache of compiled kernels."""

import ast
import importlib.util
import os
import shutil
import tomllib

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


# Each package's parts, lowest first. A part may import those before it, and those on its own line.
LAYERS = {
    "noma_gym": [
        "_types _compile _threads _random kernels checks limits naming problem quantities registration",
        "solvers settings rendering network_rendering",
        "channels power link",
        "tasks",
        "layout levelled network_layout weighted_layout",
        "envs",
        "wrappers parallel",
    ],
    "noma_agents": [
        "seeds importing locking storage sources jobs wrapping agent scenario vec_env",
        "baselines policies",
        "factory per_point",
        "evaluation",
        "training paper",
        "api",
        "cli",
    ],
}


def imports(folder, package):
    """(importing part, imported module) for every import, those inside functions included."""
    for path in (ROOT / folder).rglob("*.py"):
        parts = path.relative_to(ROOT / folder).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text())) if parts != ("__init__",) else ():
            if isinstance(node, ast.ImportFrom):
                home = ".".join([package, *parts[:-1]])
                module = importlib.util.resolve_name("." * node.level + (node.module or ""), home)
                yield from ((parts[0], f"{module}.{alias.name}") for alias in node.names)


def test_imports_run_one_way():
    for folder, package in FOLDERS.items():
        rank = {part: number for number, line in enumerate(LAYERS[package]) for part in line.split()}
        own = [
            (part, name.split(".")[1])
            for part, name in imports(folder, package)
            if name.startswith(f"{package}.")
        ]
        assert own and [(part, other) for part, other in own if rank[other] > rank[part]] == []
    assert [
        name for _, name in imports("agents", "noma_agents") if name.startswith("noma_gym") and "._" in name
    ] == []
    assert [
        name for part, name in imports("noma_gym", "noma_gym") if part == "channels" and "solvers" in name
    ] == []


def test_the_environment_and_the_help_import_nothing_heavy():
    heavy = "print(sorted({'torch', 'noma_agents', 'matplotlib', 'h5py'} & sys.modules.keys()))"
    assert python(f"import sys\n{ONE_STEP}{heavy}") == "[]\n"
    heavy = "print(sorted({'torch', 'numba', 'matplotlib'} & sys.modules.keys()))"
    assert python(f"import sys, noma_gym, noma_agents.cli.train, noma_agents.cli.evaluate; {heavy}") == "[]\n"


def copy_of_the_package(folder):
    shutil.copytree(ROOT / "noma_gym", folder / "noma_gym", ignore=shutil.ignore_patterns("__pycache__"))
    return {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}


def test_it_runs_where_nothing_can_be_written(tmp_path):
    # A file in each cache folder's place stops even a superuser, whom permissions would not.
    environment = copy_of_the_package(tmp_path)
    for package in list(tmp_path.rglob("__init__.py")):
        package.with_name("__pycache__").touch()
    (tmp_path / "home").touch()
    environment |= dict.fromkeys(("HOME", "XDG_CACHE_HOME"), str(tmp_path / "home"))
    code = f"{ONE_STEP}import noma_gym; print(noma_gym.__file__, reward > 0)"
    assert python(code, cwd=tmp_path, env=environment) == f"{tmp_path / 'noma_gym' / '__init__.py'} True\n"
    assert not list(tmp_path.rglob("*.nbi"))


def test_a_cached_kernel_notices_a_change_in_one_that_it_calls(tmp_path):
    environment = copy_of_the_package(tmp_path)
    solvers, head = tmp_path / "noma_gym" / "solvers", "from .._compile import kernel\n"
    (solvers / "outer.py").write_text(f"{head}from .inner import inner\n@kernel\ndef outer(): return inner()")
    code = "from noma_gym.solvers.outer import outer; print(outer(), len(outer.stats.cache_hits))"
    printed = []
    for value in (1, 1, 22):
        (solvers / "inner.py").write_text(f"{head}@kernel\ndef inner(): return {value}")
        printed.append(python(code, cwd=tmp_path, env=environment))
    assert printed == ["1 0\n", "1 1\n", "22 0\n"]
