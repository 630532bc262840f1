"""The second process of a first run compiles only what the job will look for."""

import gc
import subprocess
import sys
from pathlib import Path

import numba
import psutil
import pytest

from solver import first_run

SPARE_KERNELS = """
import gc, solver
from numba.core.dispatcher import Dispatcher
from solver.first_run import compile_from_the_end
from tests.cases import FITTED_MARK

def compiled():
    kernels = (each for each in gc.get_objects() if issubclass(type(each), Dispatcher))
    own = (kernel for kernel in kernels if kernel.py_func.__module__.startswith("solver."))
    return {(kernel.__name__, signature) for kernel in own for signature in kernel.signatures}

solver.mark(FITTED_MARK | {"positions": FITTED_MARK["positions"][1:]}, threads=1)
needed = compiled()
compile_from_the_end(True)
print(len(needed) > 0, sorted(name for name, _ in compiled() - needed))
"""


@pytest.mark.slow
def test_the_helper_compiles_nothing_that_a_mark_does_not_need():
    root = Path(__file__).parents[2]
    run = subprocess.run([sys.executable, "-c", SPARE_KERNELS], cwd=root, capture_output=True, text=True, check=False)
    assert run.stdout.strip() == "True []", run.stderr


def test_it_says_once_that_it_compiles_and_leaves_no_process_behind():
    said, before = [], psutil.Process().children()
    with first_run.helped(lambda: said.append("compiling"), name_by_name=False, second_core=True):
        assert (said, psutil.Process().children()) == ([], before)
        assert numba.njit(lambda x: x + 1)(1) == numba.njit(lambda x: 2 * x)(1)
        (helper,) = set(psutil.Process().children()) - set(before)
        assert "solver.first_run" in helper.cmdline()
    assert (said, helper.is_running(), gc.isenabled()) == (["compiling"], False, True)
