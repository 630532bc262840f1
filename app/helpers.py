"""Runs reading and exporting in helper processes. In a thread they would keep Python's lock from every other request,
and the API would keep the memory that they took.

A helper is this module run as a process. It takes pickled calls on its input, and gives their outcomes on its output.
What a call costs cannot be told beforehand, so it is tried in a quick lane for a short time, and moves to the slow lane
if that is not enough. In each lane the API keys take turns.
"""

import math
import os
import pickle
import signal
import subprocess
import sys
import traceback
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

import anyio

T = TypeVar("T")

QUICK_SECONDS = 2.0
"""Of processor time. The example book takes about a tenth of that."""
_AT_ONCE = 2


class Overdue(BaseException):
    """A call has had its processor time. It is no Exception, which the code that it stops might catch."""


class TookTooLong(Exception):
    """A call did not end in the time that it was allowed."""


class _Helper:
    def __init__(self, *titles: str) -> None:
        """`titles` only show in a list of processes."""
        command = [sys.executable, "-P", "-m", __name__, *titles]
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)

    def outcome(self, call: Callable[[], object], seconds: float, niceness: int) -> Any:
        """What the call returns or raises."""
        assert self._process.stdin and self._process.stdout
        pickle.dump((call, seconds, niceness), self._process.stdin)
        self._process.stdin.flush()
        return pickle.load(self._process.stdout)

    def end(self) -> None:
        self._process.kill()
        with suppress(BrokenPipeError), self._process:
            pass


class _Lane:
    def __init__(self, for_one_key: int) -> None:
        self.all = anyio.CapacityLimiter(_AT_ONCE)
        self.of_key: dict[str, anyio.Semaphore] = defaultdict(lambda: anyio.Semaphore(for_one_key))


class Helpers:
    def __init__(self) -> None:
        self._quick, self._slow = _Lane(for_one_key=1), _Lane(for_one_key=_AT_ONCE)
        self._idle: list[_Helper] = []

    async def run(self, owner: str, call: Callable[[], T], may_be_quick: bool = False, seconds: float = math.inf) -> T:
        """`call` must pickle, and may be stopped and begun again. Raises TookTooLong after `seconds`."""
        outcome: Any = TookTooLong()
        if may_be_quick:
            async with self._quick.of_key[owner]:
                outcome = await anyio.to_thread.run_sync(self._quickly, call, limiter=self._quick.all)
        if isinstance(outcome, TookTooLong):
            async with self._slow.of_key[owner]:
                outcome = await anyio.to_thread.run_sync(self._slowly, call, seconds, limiter=self._slow.all)
        if isinstance(outcome, Exception):
            raise outcome
        result: T = outcome
        return result

    def close(self) -> None:
        while self._idle:
            self._idle.pop().end()

    def _quickly(self, call: Callable[[], object]) -> Any:
        """Its helpers stay for the next call, since one takes longer to start than a small file takes to read."""
        try:
            helper = self._idle.pop()
        except IndexError:
            helper = _Helper()
        try:
            outcome = helper.outcome(call, QUICK_SECONDS, niceness=0)
        except (EOFError, OSError, pickle.UnpicklingError):  # it has been killed
            outcome = TookTooLong()
        if isinstance(outcome, TookTooLong):  # it may have grown, or have been stopped halfway through an import
            helper.end()
        else:
            self._idle.append(helper)
        return outcome

    @staticmethod
    def _slowly(call: Callable[[], object], seconds: float) -> Any:
        helper = _Helper(getattr(call, "func", call).__module__)
        try:
            return helper.outcome(call, seconds, niceness=10)
        finally:
            helper.end()


def _stop(*_: object) -> None:
    raise Overdue


def _outcome(call: Callable[[], object], seconds: float) -> object:
    try:
        try:
            signal.setitimer(signal.ITIMER_PROF, seconds if math.isfinite(seconds) else 0)
            return call()
        finally:
            signal.setitimer(signal.ITIMER_PROF, 0)
    except Overdue:
        return TookTooLong()
    except Exception as error:
        error.add_note(traceback.format_exc())
        return error


def main() -> None:
    signal.signal(signal.SIGPROF, _stop)
    output, sys.stdout = sys.stdout.buffer, sys.stderr
    with suppress(EOFError, BrokenPipeError, KeyboardInterrupt):
        while True:
            call, seconds, niceness = pickle.load(sys.stdin.buffer)
            os.nice(niceness)
            outcome = _outcome(call, seconds)
            del call
            pickle.dump(outcome, output)
            output.flush()
            del outcome


if __name__ == "__main__":
    from app.helpers import main as main_by_its_name  # so that TookTooLong is pickled under the name that the API knows

    main_by_its_name()
