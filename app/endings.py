"""Wakes the requests that wait for a job, the moment it ends. Like any message this is a hint: waiters also look."""

import asyncio
import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from redis import RedisError
from redis.asyncio import Redis
from redis.exceptions import NoPermissionError

from worker.store import ENDINGS_CHANNEL

log = logging.getLogger(__name__)

_RECONNECT_SECONDS = 0.5
_LOOKING_SECONDS = 0.1


class Watch:
    def __init__(self) -> None:
        self.woken = asyncio.Event()

    async def wait(self, seconds: float) -> None:
        with suppress(TimeoutError):
            await asyncio.wait_for(self.woken.wait(), seconds)
        self.woken.clear()


class Endings:
    def __init__(self, redis_url: str) -> None:
        self._redis_url = redis_url
        self._watches: dict[str, set[Watch]] = {}
        self.is_closed = False

    @contextmanager
    def watch(self, job_id: str) -> Iterator[Watch]:
        """Enter before reading the job, so that no ending falls between the two."""
        watch = Watch()
        self._watches.setdefault(job_id, set()).add(watch)
        try:
            yield watch
        finally:
            self._watches[job_id].remove(watch)
            if not self._watches[job_id]:
                del self._watches[job_id]

    def close(self) -> None:
        """Sends every waiter home, as they would hold up a shutdown."""
        self.is_closed = True
        for job_id in self._watches:
            self._wake(job_id)

    async def listen(self) -> None:
        while not self.is_closed:
            with suppress(RedisError, OSError):
                try:
                    await self._follow_channel()
                except NoPermissionError:
                    log.info("Redis denies the channel %s, so waiting requests poll instead", ENDINGS_CHANNEL)
                    await self._keep_waking()
            await asyncio.sleep(_RECONNECT_SECONDS)

    async def _follow_channel(self) -> None:
        async with Redis.from_url(self._redis_url) as redis, redis.pubsub() as subscription:
            await subscription.subscribe(ENDINGS_CHANNEL)
            while not self.is_closed:
                if message := await subscription.get_message(ignore_subscribe_messages=True, timeout=1):
                    self._wake(message["data"].decode())

    async def _keep_waking(self) -> None:
        while not self.is_closed:
            await asyncio.sleep(_LOOKING_SECONDS)
            for job_id in self._watches:
                self._wake(job_id)

    def _wake(self, job_id: str) -> None:
        for watch in self._watches.get(job_id, ()):
            watch.woken.set()
