"""Kernels run, or say why not, under a changed Numba, without compiling, and after the main thread."""

import os

import pytest
from helpers import python

pytestmark = pytest.mark.slow

KERNELS = """
import warnings
import numba, numpy
from numba.core import caching, compiler, cpu, event, registry
{change}
with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    from noma_gym.kernels import inner_kernel, kernel, subkernel

    first = inner_kernel(lambda values: values[0])
    total = subkernel(lambda values: first(values) + values[1])
    whole = kernel(lambda values: total(values) / values[2])
    values = numpy.array([1.0, 2.0, 0.0])
    print(whole(values), total(values), len(whole.signatures))
print(sum("has changed a part that noma-gym uses" in str(each.message) for each in caught))
"""
CHANGES = {
    "a class has moved": "del registry.CPUDispatcher",
    "a class takes other arguments": "caching.FunctionCache.__init__ = lambda self, function, more: None",
    "a method has gone": "caching.CompileResultCacheImpl.reduce = None",
    "an option has gone": "del cpu._options_mixin._nrt",
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_changed_numba_costs_one_warning(change, tmp_path):
    (tmp_path / "kernels.py").write_text(KERNELS.format(change=CHANGES[change]))
    assert python("import kernels", cwd=tmp_path) == "inf 3.0 1\n1\n"
    assert not list(tmp_path.rglob("*.nbc"))


def test_without_compiling_a_step_names_the_cause_and_a_users_kernel_runs():
    code = """
import gymnasium, noma_gym, noma_gym.kernels
print(noma_gym.kernels.kernel(lambda: {None: 3})())
env = gymnasium.make("NomaWSR-v0")
try:
    env.reset(seed=0)
    env.step([0, 1] * 10)
except noma_gym.InputError as error:
    print(error)
"""
    printed = python(code, env=os.environ | {"NUMBA_DISABLE_JIT": "1"})
    assert printed.startswith("{None: 3}\nNUMBA_DISABLE_JIT is set")


@pytest.mark.parametrize("before", ["", "fill()"], ids=["no pool yet", "a closed pool"])
def test_a_batch_is_finished_in_a_thread_that_outlives_the_main_one(before):
    code = f"""
import threading
from noma_gym.kernels import over_rows

def fill():
    done = []
    over_rows(lambda start, stop: done.extend(range(start, stop)), 8, 10**6)
    return sorted(done)

{before}
threading.Thread(target=lambda: (threading.main_thread().join(), print(fill()))).start()
"""
    assert python(code, env=os.environ | {"NOMA_GYM_THREADS": "2"}) == f"{list(range(8))}\n"
