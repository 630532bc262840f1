"""All of Celery. A message says that a turn is waiting; it may be lost or repeated without harm."""

import json
import logging
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from celery import Celery
from celery.worker import state
from celery.worker.consumer import Consumer
from kombu.exceptions import KombuError
from redis import RedisError

from worker.store import job_of

log = logging.getLogger(__name__)

_TASK = "tranchery.take_turn"
_PLACEHOLDER = "redis://TRANCHERY_REDIS_URL"


class _EagerConsumer(Consumer):  # type: ignore[misc]  # Celery has no types
    def ensure_connected(self, conn: Any) -> Any:
        """Tries each second. Celery's own pauses grow to 30 s, which a returning Redis would have to sit out."""
        return conn.ensure_connection(interval_start=1, interval_step=0, callback=state.maybe_shutdown)


class Broker:
    def __init__(self, redis_url: str) -> None:
        self._celery = Celery("tranchery", set_as_current=False)
        self._celery.conf.update(
            # The transport reads the real URL. Not broker_url, which a stray CELERY_BROKER_URL would override.
            broker_read_url=_PLACEHOLDER,
            broker_write_url=_PLACEHOLDER,
            broker_transport="worker.transport:Transport",
            broker_channel_error_retry=True,
            broker_transport_options={
                "url": redis_url,
                # The reconciler redelivers, so Celery's bookkeeping would only cost writes to disk.
                "ack_emulation": False,
                "priority_steps": [0],
                "socket_timeout": 3,
                "socket_connect_timeout": 2,
                "socket_keepalive": True,
                "max_retries": 0,
            },
            accept_content=["json"],
            task_ignore_result=True,
            task_publish_retry=False,
            worker_cancel_long_running_tasks_on_connection_loss=True,
            worker_enable_remote_control=False,
            # No limit: a solo worker asks for a message only when it is idle.
            worker_prefetch_multiplier=0,
        )

    def announce(self, turn: str, queue: str) -> bool:
        try:
            self._celery.send_task(_TASK, args=[turn], queue=queue, ignore_result=True)
        except (KombuError, RedisError, OSError) as error:
            log.warning("message not sent", extra={"job_id": job_of(turn), "detail": error})
            return False
        return True

    def consume(self, queues: Sequence[str], take_turn: Callable[[str], None], on_ready: Callable[[], None]) -> None:
        """Runs a Celery worker in this process until `stop`. The queues take turns."""

        def task(turn: str) -> None:
            take_turn(turn)

        self._celery.task(name=_TASK, shared=False)(task)
        self._celery.set_current()  # where the worker looks its tasks up
        self._celery.WorkController(
            pool_cls="solo",
            concurrency=1,
            consumer_cls=_EagerConsumer,
            queues=list(queues),
            ready_callback=lambda _consumer: on_ready(),
            without_gossip=True,
            without_heartbeat=True,
            without_mingle=True,
        ).start()

    def fetch(self, queue: str) -> str | None:
        """The turn of the queue's next message, if it has one."""
        with suppress(KombuError, RedisError), self._celery.pool.acquire(block=True) as connection:
            if message := connection.default_channel.basic_get(queue, no_ack=True):
                arguments, *_ = json.loads(message.body)
                return str(arguments[0])
        return None

    def stop(self) -> None:
        """Safe in a signal handler."""
        state.should_stop = 0  # the exit code

    def close(self) -> None:
        self._celery.pool.force_close_all()
        self._celery.close()
