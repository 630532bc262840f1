"""Celery's Redis transport, held to the store's rules: it works on a full server, under our keys, at the same URL."""

from typing import Any

from kombu.transport import redis
from kombu.utils.json import dumps
from redis.connection import Connection, parse_url

# A full server refuses a plain LPUSH. Messages are few and small, and only they get the jobs ended that fill it.
_PUSH = "#!lua flags=allow-oom\nreturn redis.call('LPUSH', KEYS[1], ARGV[1])"


class _Channel(redis.Channel):  # type: ignore[misc]  # kombu has no types
    def __init__(self, transport: Any, **options: Any) -> None:
        self._address = dict(parse_url(transport.client.transport_options["url"]))  # type: ignore[no-untyped-call]
        self.connection_class = self._address.pop("connection_class", Connection)
        super().__init__(transport, **options)

    def _connparams(self, asynchronous: bool = False) -> dict[str, Any]:
        parameters: dict[str, Any] = super()._connparams(asynchronous)
        if "path" in self._address:
            for only_for_tcp in ("host", "port", "socket_keepalive", "socket_keepalive_options"):
                del parameters[only_for_tcp]
        return parameters | self._address

    def _put(self, queue: str, message: Any, **_: Any) -> None:
        with self.conn_or_acquire() as client:
            client.eval(_PUSH, 1, queue, dumps(message))

    def _queue_bind(self, *_: Any) -> None:
        """Messages go straight to their queue, so no table of routes is written."""

    # A full server refuses the transactions in which kombu asks these two.

    def _size(self, queue: str) -> int:
        with self.conn_or_acquire() as client:
            return int(client.llen(queue))

    def _has_queue(self, queue: str, **_: Any) -> bool:
        return self._size(queue) > 0


class Transport(redis.Transport):  # type: ignore[misc]
    Channel = _Channel
