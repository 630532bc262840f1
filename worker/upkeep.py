"""A worker's threads outside Celery: its heartbeat, a copy of the reconciler, and the passing lane."""

import logging
import os
import threading
import time
from collections.abc import Callable
from contextlib import suppress

from redis import RedisError

from worker.passing import Lanes
from worker.store import Holder, Store, job_of

log = logging.getLogger(__name__)

_BEATS_A_LEASE = 4
_RECONCILE_SECONDS = 0.5
_PASSING_SECONDS = 0.05


class Upkeep:
    def __init__(self, store: Store, holder: Holder, lanes: Lanes, max_batch_seconds: float) -> None:
        self._store, self._holder, self._lanes = store, holder, lanes
        self._max_batch_seconds = max_batch_seconds
        self._stopped = threading.Event()
        self._threads: list[threading.Thread] = []

    def start(self) -> None:
        if self._threads:  # Celery is "ready" anew after each reconnection
            return
        for name, chore, period in (
            ("heartbeat", self._beat, self._holder.lease_seconds / _BEATS_A_LEASE),
            ("reconciler", lambda: self._store.reconcile(self._holder.build), _RECONCILE_SECONDS),
            ("passing lane", self._lanes.pass_if_blocked, _PASSING_SECONDS),
        ):
            self._threads.append(threading.Thread(target=self._repeat, args=(name, chore, period), daemon=True))
            self._threads[-1].start()
        log.info("worker ready", extra={"build": self._holder.build})

    def stop(self) -> None:
        self._stopped.set()
        for thread in self._threads:
            thread.join()
        with suppress(RedisError):
            self._store.sign_off(self._holder)

    def _repeat(self, name: str, chore: Callable[[], None], period: float) -> None:
        was_working = True
        while not self._stopped.is_set():
            try:
                chore()
                was_working = True
            except Exception as error:
                if was_working:  # once an outage is enough
                    log.warning("%s failed", name, extra={"detail": error}, exc_info=not isinstance(error, RedisError))
                was_working = False
            self._stopped.wait(period)

    def _beat(self) -> None:
        running = self._lanes.running()
        for step in running:
            if time.monotonic() - step.since > self._max_batch_seconds:
                # Nothing interrupts compiled code. The lease ends, and the supervisor starts another worker.
                log.error("step hung; exiting", extra={"job_id": job_of(step.turn)})
                os._exit(1)
        self._store.heartbeat(self._holder, [step.turn for step in running])
