"""Runs child processes: restarts those that die, stops them in order, and leaves none behind."""

import logging
import os
import signal
import subprocess
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Self

log = logging.getLogger(__name__)

GRACE_SECONDS = 20
_TICK_SECONDS = 0.05
_LEAST_SECONDS_BETWEEN_STARTS = 2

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
    process: "subprocess.Popen[bytes] | None" = field(default=None, init=False)
    started_at: float = field(default=0, init=False)
    deaths: int = field(default=0, init=False)

    def start(self) -> None:
        self.started_at = time.monotonic()
        # In a session of its own, so that Ctrl-C reaches only the supervisor, which knows the order to stop in.
        self.process = subprocess.Popen(
            self.command,
            env=self.environment,
            pass_fds=self.inherited_files,
            umask=self.umask,
            stdin=subprocess.DEVNULL,
            start_new_session=True,
        )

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
        """Waits a moment and restarts what has died. False once it is time to stop."""
        time.sleep(_TICK_SECONDS)
        if self._signals:
            return False
        for child in self._children:
            if child.process and not child.is_running():
                log.warning("%s died; restarting it", child.name, extra={"exit_code": child.process.returncode})
                child.deaths += 1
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
