"""A worker's two lanes. Celery feeds the main one; the passing lane starts new jobs while a long batch blocks that.

On a fine mesh even one path takes seconds, so no size of batch keeps a small job's wait short. The kernels release the
GIL, which lets a second thread compute meanwhile.
"""

import gc
import sys
import threading
import time
from collections.abc import Callable
from contextlib import nullcontext
from functools import cached_property

from worker.runner import SLICE_SECONDS, Runner, Running


def unlock_cached_properties() -> None:
    """Before Python 3.12, all instances share a property's lock, so one job's slow table would block another job."""
    if sys.version_info < (3, 12):
        for each in gc.get_objects():
            if type(each) is cached_property:
                vars(each)["lock"] = nullcontext()


class Lanes:
    def __init__(self, main: Runner, passing: Runner, next_new_turn: Callable[[], str | None]) -> None:
        self._main, self._passing, self._next_new_turn = main, passing, next_new_turn
        self._is_passing = threading.Lock()
        self._stopping = False

    def take_turn(self, turn: str) -> None:
        self._main.take_turn(turn)
        with self._is_passing:
            pass  # the next message might be for the job that is passing, and two threads never share a job

    def pass_if_blocked(self) -> None:
        with self._is_passing:
            running = self._main.running
            is_blocked = running is not None and time.monotonic() - running.since > SLICE_SECONDS
            if is_blocked and not self._stopping and (turn := self._next_new_turn()):
                self._passing.take_turn(turn)

    def running(self) -> list[Running]:
        return [running for running in (self._main.running, self._passing.running) if running]

    def stop(self) -> None:
        """Ends each turn after its current step."""
        self._stopping = True
        self._main.stop()
        self._passing.stop()
