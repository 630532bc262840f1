import subprocess
import sys

LIST_COLD_KERNELS = """
import gc
from numba.core.dispatcher import Dispatcher
from solver.jobs import KINDS
from worker.process import warm_up
from worker.examples import EXAMPLES, INDEX

def compiled():
    kernels = (each for each in gc.get_objects() if issubclass(type(each), Dispatcher))
    return {(kernel.__name__, signature) for kernel in kernels for signature in kernel.signatures}

warm_up()
gc.unfreeze()
warm = compiled()
for name, kind in KINDS.items():
    for request in EXAMPLES[name].values():
        kind.compute(kind.parse(request))
KINDS["risk"].compute(KINDS["risk"].parse(INDEX | {"portfolio": {"spread_bp": 60, "pool_size": 10}}))
print(len(warm) > 0, sorted(name for name, _ in compiled() - warm))
"""


def test_a_warm_worker_has_no_kernel_left_to_compile():
    run = subprocess.run([sys.executable, "-c", LIST_COLD_KERNELS], capture_output=True, text=True, check=False)
    assert run.stdout.strip() == "True []", run.stderr
