"""A worker's two lanes. Celery feeds the main one; the passing lane starts new jobs while a long batch blocks that.

On a fine mesh even one path takes seconds, so no size of batch keeps a small job's wait short. The kernels release the
GIL, which lets a second thread compute meanwhile.
"""

import threading
import time
from collections.abc import Callable

from worker.runner import SLICE_SECONDS, Runner, Running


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
