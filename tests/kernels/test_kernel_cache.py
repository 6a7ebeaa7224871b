"""Whatever is edited or fails to be written, the code that runs is the code that was imported."""

import importlib
import os
import subprocess
import sys
import uuid
from pathlib import Path

import cloudpickle
import pytest
from helpers import python

HEAD = "from noma_gym.kernels import kernel\n"
SOURCES = {
    "__init__.py": "",
    "deep/__init__.py": "",
    "deep/values.py": (
        "import numpy\nfrom typing import NamedTuple\n"
        "STEP, LIMIT, TABLE = 1, 20, numpy.array([300])\n"
        "class Pair(NamedTuple):\n first: int\n second: int\n"
    ),
    "deep/inner.py": f"{HEAD}from .values import STEP\n@kernel\ndef inner(more=0): return STEP + more\n",
    "outer.py": (
        f"{HEAD}from . import unread\nfrom .deep import values\nfrom .deep.inner import inner\n"
        "@kernel\ndef outer(pair): return inner() + values.LIMIT + values.TABLE[0] + pair.first\n"
    ),
    "unread.py": "WORD = 'one'\nSTEP = 1\n",
}


class Package:
    """A user's package of tiny kernels, which can be imported afresh as by a new process."""

    def __init__(self, root):
        self.name = f"kernels_{uuid.uuid4().hex}"
        self.folder = root / self.name
        (self.folder / "deep").mkdir(parents=True)
        for name, source in SOURCES.items():
            (self.folder / name).write_text(source)

    def edit(self, name, old, new):
        source = (self.folder / name).read_text()
        assert old in source
        (self.folder / name).write_text(source.replace(old, new))

    def forget(self):
        for name in [name for name in sys.modules if name.startswith(self.name)]:
            del sys.modules[name]
        importlib.invalidate_caches()

    def load(self, module="outer"):
        return importlib.import_module(f"{self.name}.{module}")

    def call(self):
        """The result, and whether its machine code came from the disk."""
        module = self.load()
        return module.outer(module.values.Pair(4000, 5000)), bool(module.outer.stats.cache_hits)

    def run(self):
        self.forget()
        return self.call()

    def script(self):
        return (
            f"from {self.name}.outer import outer, values\n"
            "print(outer(values.Pair(4000, 5000)), bool(outer.stats.cache_hits))"
        )

    def files(self):
        return sorted(self.folder.rglob("*.nbc"))


@pytest.fixture
def package(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)  # Python's own cache misses two edits in a second
    monkeypatch.setattr("numba.config.CACHE_DIR", "")
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    package = Package(tmp_path)
    yield package
    package.forget()


@pytest.mark.parametrize(
    ("name", "old", "new", "expected"),
    [
        ("deep/inner.py", "STEP + more", "STEP - more + 1", 4322),
        ("deep/inner.py", "more=0", "more=2", 4323),
        ("deep/values.py", "= 1,", "= 7,", 4327),
        ("deep/values.py", " 20,", " 70,", 4371),
        ("deep/values.py", "300", "700", 4721),
        ("deep/values.py", "first: int\n second", "second: int\n first", 5321),
        ("outer.py", "pair.first", "pair.second", 5321),
    ],
)
def test_an_edit_to_anything_that_a_kernel_uses_takes_effect(name, old, new, expected, package):
    assert [package.run(), package.run()] == [(4321, False), (4321, True)]
    package.edit(name, old, new)
    assert [package.run(), package.run()] == [(expected, False), (expected, True)]
    assert len(package.files()) <= 3  # old code is replaced, and does not pile up


def test_other_edits_compile_nothing(package):
    package.run()
    package.edit("unread.py", "one", "two")
    package.edit("deep/inner.py", "@kernel", "# a remark\n@kernel")
    (package.folder / ".#outer.py").symlink_to("an editor's lock")
    assert package.run() == (4321, True)


@pytest.mark.parametrize("imported", ["deep.values", "outer"])
def test_an_edit_after_the_import_waits_for_the_next_import(imported, package):
    package.load(imported)
    package.edit("deep/values.py", "= 1,", "= 7,")
    assert package.call() == (4321, False)
    assert package.run() == (4327, False)


def test_code_from_before_a_global_was_replaced_is_not_kept_for_the_new_value(package):
    module = package.load("deep.inner")
    package.load().outer(package.load().values.Pair(0.0, 0.0))
    module.STEP = 7
    assert package.call() == (4321, False)  # as always in Numba, the compiled callee keeps its constant
    package.edit("deep/values.py", "= 1,", "= 7,")
    assert package.run() == (4327, False)


def test_a_kernel_that_calls_untraceable_code_is_not_kept(package):
    package.edit("deep/inner.py", "@kernel", "import numba\n@numba.extending.register_jitable")
    assert package.run() == (4321, False)
    package.edit("deep/values.py", "= 1,", "= 7,")
    assert package.run() == (4327, False) and not package.files()


@pytest.mark.parametrize(
    "damage",
    [lambda data: b"", lambda data: data[:-100], lambda data: data[:999] + bytes(99) + data[1098:]],
    ids=["empty", "cut", "zeroed"],
)
def test_a_damaged_file_is_replaced(damage, package):
    package.run()
    for path in package.files():
        path.write_bytes(damage(path.read_bytes()))
    assert [package.run(), package.run()] == [(4321, False), (4321, True)]


def test_a_full_disk_after_an_edit_does_not_bring_back_the_old_code(package, monkeypatch):
    def fail_part_way(path, data):
        with path.open("wb") as file:
            file.write(data[:100])
        raise OSError(28, "No space left on device")

    package.run()
    package.edit("deep/values.py", "= 1,", "= 7,")
    with monkeypatch.context() as full:
        full.setattr(Path, "write_bytes", fail_part_way)
        assert package.run() == (4327, False)
    assert not list(package.folder.rglob("*.partial"))
    assert [package.run(), package.run()] == [(4327, False), (4327, True)]


@pytest.mark.slow
def test_two_versions_that_compile_at_once_each_get_their_own_code(package):
    options = {"cwd": package.folder.parent, "env": os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}}
    waiting = package.script().replace("\n", "\nprint(flush=True); input()\n")
    pipes, processes = dict.fromkeys(("stdin", "stdout"), subprocess.PIPE), []
    for step in (1, 2):
        processes.append(subprocess.Popen([sys.executable, "-c", waiting], text=True, **pipes, **options))
        processes[-1].stdout.readline()
        package.edit("deep/values.py", f"= {step},", "= 2,")
    for process in processes:
        print(file=process.stdin, flush=True)
    assert [process.communicate()[0] for process in processes] == ["4321 False\n", "4322 False\n"]
    assert python(package.script(), **options).startswith("4322 ")
    assert python(package.script(), **options) == "4322 True\n"


@pytest.mark.slow
def test_kernels_of_one_name_from_two_processes_stay_apart(package):
    (package.folder / "made.py").write_text(f"{HEAD}def make(value): return kernel(lambda: value)\n")
    head, options = f"from {package.name}.made import kernel, make\n", {"cwd": package.folder.parent}
    for value in (1.5, 2.5):
        python(f"{head}make({value})()", **options)
    code = f"{head}one, two = make(1.5), make(2.5)\nprint(kernel(lambda: (one(), two()))())"
    assert python(code, **options) == "(1.5, 2.5)\n"


def test_a_kernel_may_call_itself(package):
    source = f"{HEAD}@kernel\ndef total(n): return 0 if n == 0 else n + total(n - 1)\n"
    (package.folder / "own.py").write_text(source)
    assert package.load("own").total(4) == 10


@pytest.mark.parametrize("decorator", ["subkernel", "inner_kernel"])
@pytest.mark.parametrize("order", [("part", "whole"), ("whole", "part")])
def test_python_can_call_what_was_compiled_for_kernels(decorator, order, package):
    (package.folder / "own.py").write_text(
        f"from noma_gym.kernels import kernel, {decorator}\n"
        f"@{decorator}\ndef part(n): return 2 * n\n@kernel\ndef whole(n): return part(n)\n"
    )
    for _ in ("compiled", "from the disk"):
        package.forget()
        assert [getattr(package.load("own"), name)(n=4) for name in order] == [8, 8]
    assert len(package.files()) == 3


EXTENSIONS = {
    "function": ("@overload(np.packbits)\ndef added(a): return lambda a: a[0] + STEP", "np.packbits(a)"),
    "alias": (
        "@overload(np.packbits)\ndef added(a): return lambda a: a[0] + STEP\nown = np.packbits",
        "own(a)",
    ),
    "method": (
        "@overload_method(types.Array, 'more')\ndef added(a): return lambda a: a[0] + STEP",
        "a.more()",
    ),
    "attribute": (
        "@overload_attribute(types.Array, 'up')\ndef added(a): return lambda a: a[0] + STEP",
        "a.up",
    ),
    "operator": (
        "@overload(operator.matmul)\ndef added(a, b):\n if b == types.none: return lambda a, b: a[0] + STEP",
        "a @ None",
    ),
    "lowering": (
        "@type_callable(np.getbufsize)\ndef typed(context): return lambda: types.int64\n"
        "@lower_builtin(np.getbufsize)\ndef added(context, builder, signature, arguments):\n"
        " return context.get_constant(types.int64, 10 + STEP)",
        "np.getbufsize()",
    ),
}


@pytest.mark.slow
def test_an_edit_to_an_extension_of_numba_takes_effect(package):
    """Extensions stay for the life of a process, so these get processes of their own."""
    head = f"{HEAD}import operator, numpy as np\nfrom numba import types\nfrom numba.extending import *\n"
    for name, (extension, call) in EXTENSIONS.items():
        source = f"from .unread import STEP\n{extension}\n@kernel\ndef calls(a): return {call}\n"
        (package.folder / f"by_{name}.py").write_text(head + source)
    names = [f"{package.name}.by_{name}" for name in EXTENSIONS]
    script = f"import importlib, numpy\nmodules = list(map(importlib.import_module, {names}))\n"
    others = package.script()
    calls = "\nprint(*[each.calls(numpy.array([10])) for each in modules])"
    options = {"cwd": package.folder.parent, "env": os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}}
    assert python(script + others + calls, **options).split() == ["4321", "False", *["11"] * len(EXTENSIONS)]
    package.edit("unread.py", "STEP = 1", "STEP = 7")
    assert python(script + others + calls, **options).split() == ["4321", "True", *["17"] * len(EXTENSIONS)]


@pytest.mark.slow
def test_a_kernel_that_is_sent_to_another_process_keeps_its_cache(package, tmp_path):
    package.run()
    module = package.load()
    (tmp_path / "sent").write_bytes(cloudpickle.dumps((module.outer, module.values.Pair(4000, 5000))))
    code = (
        "import pickle\nouter, pair = pickle.load(open('sent', 'rb'))\n"
        "print(outer(pair), bool(outer.stats.cache_hits))"
    )
    assert python(code, cwd=tmp_path) == "4321 True\n"
