"""A worker's process."""

import gc
import os
import signal
import socket
import sys
from collections.abc import Mapping, Sequence
from typing import Any

from solver.first_run import compile_from_the_end, while_compiling
from solver.jobs import KINDS
from solver.numerics.kernel_cache import has_filled_cache
from worker.broker import Broker
from worker.build import current_build
from worker.examples import WARM_UP
from worker.lifeline import report_ready
from worker.logs import configure_logs
from worker.memory import release_freed_memory
from worker.passing import Lanes
from worker.runner import Runner
from worker.settings import WorkerSettings
from worker.store import ANY_BUILD, Holder, Store, queue_of
from worker.upkeep import Upkeep

_SECOND_START = "--compiled"


def warm_up(requests: Sequence[tuple[str, Mapping[str, Any]]] = WARM_UP) -> None:
    """Compiles or loads the kernels, so that the first job is as quick as any other."""
    with while_compiling():
        for name, request in requests:
            KINDS[name].compute(KINDS[name].parse(request), threads=1)
        if requests:
            compile_from_the_end(name_by_name=True)  # for the copula's kernel, without the time of a fit
    release_freed_memory()
    gc.freeze()  # Numba's many objects would slow every later collection


def _shed_the_compiler() -> None:
    """Compiling leaves 180 MB that Numba never frees, so the process starts again from the cache, with the same id."""
    if has_filled_cache() and _SECOND_START not in sys.argv:
        os.execv(sys.executable, [*sys.orig_argv, _SECOND_START])


def main() -> None:
    settings = WorkerSettings.load()
    configure_logs("worker", settings)
    holder = Holder(current_build(), socket.gethostname(), os.getpid(), settings.lease_seconds)
    warm_up()
    _shed_the_compiler()

    broker = Broker(settings.url)
    store = Store(settings.url, broker.announce)
    new_jobs, started_jobs = queue_of(ANY_BUILD), queue_of(holder.build)
    lanes = Lanes(Runner(store, holder, KINDS), Runner(store, holder, KINDS), lambda: broker.fetch(new_jobs))
    upkeep = Upkeep(store, holder, lanes, settings.max_batch_seconds)

    def stop(*_: object) -> None:
        lanes.stop()
        broker.stop()

    def on_ready() -> None:
        report_ready()
        upkeep.start()

    signal.signal(signal.SIGTERM, stop)
    signal.signal(signal.SIGINT, stop)
    try:
        broker.consume([new_jobs, started_jobs], lanes.take_turn, on_ready)
    finally:
        upkeep.stop()
