"""Wakes the requests that wait for a job, the moment it ends. Like any message this is a hint: waiters also look."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from redis import RedisError
from redis.asyncio import Redis

from worker.store import ENDINGS_CHANNEL

_RECONNECT_SECONDS = 0.5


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
                async with Redis.from_url(self._redis_url) as redis, redis.pubsub() as subscription:
                    await subscription.subscribe(ENDINGS_CHANNEL)
                    while not self.is_closed:
                        if message := await subscription.get_message(ignore_subscribe_messages=True, timeout=1):
                            self._wake(message["data"].decode())
            await asyncio.sleep(_RECONNECT_SECONDS)

    def _wake(self, job_id: str) -> None:
        for watch in self._watches.get(job_id, ()):
            watch.woken.set()
