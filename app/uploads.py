"""Reads uploaded files without holding up the API.

A large workbook takes many seconds of pure Python, in which a thread would keep the GIL from every other request. So it
is read by this module run as a process, which takes the call on its input and gives the outcome on its output.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from typing import TypeVar

import anyio

T = TypeVar("T")

_QUICK_BYTES = 2**15  # read in less time than a process takes to start
_AT_ONCE = 2


class Uploads:
    def __init__(self) -> None:
        self._threads, self._processes = anyio.CapacityLimiter(1), anyio.CapacityLimiter(_AT_ONCE)

    async def read(self, reader: Callable[..., T], content: bytes | dict[str, bytes], *options: object) -> T:
        """`reader(content, *options)`, for a reader that can be imported by its name."""
        call = partial(reader, content, *options)
        if sum(map(len, [content] if isinstance(content, bytes) else content.values())) <= _QUICK_BYTES:
            return await anyio.to_thread.run_sync(call, limiter=self._threads)
        async with self._processes:
            command = [sys.executable, "-P", "-m", __name__]
            done = await anyio.run_process(command, input=pickle.dumps(call), stdout=subprocess.PIPE, stderr=None)
        outcome: T | Exception = pickle.loads(done.stdout)
        if isinstance(outcome, Exception):
            raise outcome
        return outcome


def main() -> None:
    os.nice(5)
    try:
        outcome = pickle.load(sys.stdin.buffer)()
    except Exception as error:
        outcome = error
    pickle.dump(outcome, sys.stdout.buffer)


if __name__ == "__main__":
    main()
