"""Runs child processes: restarts those that die, stops them in order, and leaves none behind."""

import logging
import os
import signal
import subprocess
import time
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from typing import Self

from worker import lifeline
from worker.settings import CannotRun

log = logging.getLogger(__name__)

GRACE_SECONDS = 20
_TICK_SECONDS = 0.05
_LEAST_SECONDS_BETWEEN_STARTS = 2
_MOST_KILLED_STARTS = 3  # one signal may be an accident; three are a lack of memory, or a crash

# Its input ends when the supervisor does, even by SIGKILL. It then kills the process groups that it last heard of.
_UNDERTAKER = 'while read -r line; do last=$line; done; for group in $last; do kill -s KILL -- "-$group"; done'


@dataclass
class Child:
    name: str
    command: Sequence[str]
    environment: Mapping[str, str] | None = None
    inherited_files: Sequence[int] = ()
    umask: int = -1
    stops_last: bool = False
    has_lifeline: bool = False
    """Whether it reports its start: see worker/lifeline.py."""
    process: "subprocess.Popen[bytes] | None" = field(default=None, init=False)
    started_at: float = field(default=0, init=False)
    deaths: int = field(default=0, init=False)
    has_started: bool = field(default=False, init=False)
    """Whether it has ever reported that it is ready."""
    failure: str = field(default="", init=False)
    """Why its last start failed, in its own words."""
    _reports: int | None = field(default=None, init=False)

    def start(self) -> None:
        self.started_at = time.monotonic()
        environment, files = dict(self.environment or os.environ), list(self.inherited_files)
        with ExitStack() as stack:
            if self.has_lifeline:
                self._close_lifeline()
                self._reports, childs_end = os.pipe()
                stack.callback(os.close, childs_end)
                os.set_blocking(self._reports, False)
                environment[lifeline.VARIABLE] = str(childs_end)
                files.append(childs_end)
            # In a session of its own, so that Ctrl-C reaches only the supervisor, which knows the order to stop in.
            self.process = subprocess.Popen(
                self.command,
                env=environment,
                pass_fds=files,
                umask=self.umask,
                stdin=subprocess.DEVNULL,
                start_new_session=True,
            )

    def read_report(self) -> None:
        if self._reports is not None:
            with suppress(BlockingIOError):
                report = os.read(self._reports, lifeline.LONGEST_REPORT).decode(errors="replace")
                self._close_lifeline()
                self.has_started |= report == lifeline.READY
                self.failure = "" if report == lifeline.READY else report

    def _close_lifeline(self) -> None:
        if self._reports is not None:
            os.close(self._reports)
            self._reports = None

    def is_running(self) -> bool:
        return self.process is not None and self.process.poll() is None

    def bury(self) -> None:
        """Ends the process and any that it forked."""
        if self.process:
            with suppress(ProcessLookupError, PermissionError):  # macOS gives the latter for a group of zombies
                os.killpg(self.process.pid, signal.SIGKILL)
            self.process.wait()
            self.process = None


class Supervisor:
    """A context that takes over SIGINT, SIGTERM and SIGHUP. One signal stops gracefully, and a second at once."""

    def __init__(self) -> None:
        self._children: list[Child] = []
        self._undertaker: subprocess.Popen[bytes] | None = None
        self._signals = 0

    def __enter__(self) -> Self:
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup stays in force
                signal.signal(number, self._on_signal)
        return self

    def __exit__(self, *_: object) -> None:
        self._stop([child for child in self._children if not child.stops_last])
        self._stop([child for child in self._children if child.stops_last])
        if self._undertaker:
            self._undertaker.kill()
            self._undertaker.communicate()

    def start(self, child: Child) -> None:
        self._children.append(child)
        child.start()
        self._brief_undertaker()

    def tend(self) -> bool:
        """Waits a moment and restarts what has died. False once it is time to stop.

        Raises CannotRun for a child that has never started, and will not.
        """
        time.sleep(_TICK_SECONDS)
        if self._signals:
            return False
        for child in self._children:
            has_died = child.process and not child.is_running()
            child.read_report()
            if child.process and has_died:
                child.deaths += 1
                _give_up_if_it_cannot_start(child, child.process.returncode)
                log.warning("%s died; restarting it", child.name, extra={"exit_code": child.process.returncode})
                child.bury()
                self._brief_undertaker()
            elif not child.process and time.monotonic() - child.started_at > _LEAST_SECONDS_BETWEEN_STARTS:
                try:
                    child.start()
                except OSError as error:
                    log.error("%s cannot start", child.name, extra={"detail": error})
                self._brief_undertaker()
        if self._undertaker and self._undertaker.poll() is not None:
            self._brief_undertaker()
        return True

    def _on_signal(self, *_: object) -> None:
        self._signals += 1

    def _brief_undertaker(self) -> None:
        if self._undertaker is None or self._undertaker.poll() is not None:
            self._undertaker = subprocess.Popen(
                ["/bin/sh", "-c", _UNDERTAKER],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                bufsize=0,
                start_new_session=True,
            )
        assert self._undertaker.stdin
        groups = " ".join(str(child.process.pid) for child in self._children if child.process)
        with suppress(BrokenPipeError):
            self._undertaker.stdin.write(f"{groups}\n".encode())

    def _stop(self, children: Sequence[Child]) -> None:
        for child in children:
            if child.process:
                child.process.terminate()
        deadline = time.monotonic() + GRACE_SECONDS
        while any(child.is_running() for child in children) and time.monotonic() < deadline and self._signals < 2:
            time.sleep(_TICK_SECONDS)
        for child in children:
            child.bury()
        self._brief_undertaker()


def _give_up_if_it_cannot_start(child: Child, exit_code: int) -> None:
    if child.has_lifeline and not child.has_started and (exit_code > 0 or child.deaths >= _MOST_KILLED_STARTS):
        ending = f"it was killed by signal {-exit_code}" if exit_code < 0 else f"it exited with code {exit_code}"
        raise CannotRun(f"The {child.name} process cannot start: {child.failure or ending}")
