"""Prometheus metrics. Those of jobs are counted in Redis, so every API shows the same, and workers need no port."""

import logging
import time
from collections.abc import Iterator
from http import HTTPMethod
from typing import get_args

from prometheus_client import CollectorRegistry, Counter, Histogram, ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric, SummaryMetricFamily
from prometheus_client.registry import Collector
from redis import RedisError
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from solver.schema.envelope import Kind
from worker.store import Store

log = logging.getLogger(__name__)

_ENDINGS = ("succeeded", "failed", "cancelled")


def create_registry(store: Store) -> CollectorRegistry:
    registry = CollectorRegistry()
    registry.register(_JobMetrics(store))
    ProcessCollector(registry=registry)
    return registry


class _JobMetrics(Collector):
    def __init__(self, store: Store) -> None:
        self._store = store

    def collect(self) -> Iterator[Metric]:
        try:
            now = self._store.statistics()
        except RedisError:
            now = None
        yield GaugeMetricFamily("tranchery_redis_up", "Whether Redis answers.", now is not None)
        if now is None:
            return

        def total(*name: str) -> int:
            return now.totals.get(" ".join(name), 0)

        yield GaugeMetricFamily("tranchery_redis_used_bytes", "Memory that Redis uses.", now.used_bytes)
        yield GaugeMetricFamily("tranchery_redis_max_bytes", "Its limit; 0 for none.", now.max_bytes)
        yield GaugeMetricFamily("tranchery_workers", "Workers that answer.", now.workers)
        yield GaugeMetricFamily("tranchery_jobs_unfinished", "Jobs queued or running.", now.unfinished_jobs)
        yield GaugeMetricFamily("tranchery_turns_waiting", "Turns that wait for a worker.", now.waiting_turns)
        yield CounterMetricFamily("tranchery_batches", "Batches committed.", total("batches"))
        yield CounterMetricFamily("tranchery_retries", "Steps tried again after a fault.", total("retries"))
        yield CounterMetricFamily("tranchery_resends", "Lost messages replaced.", total("resends"))
        yield CounterMetricFamily("tranchery_cpu_seconds", "Processor time spent on jobs.", total("cpu_us") / 1e6)

        accepted = CounterMetricFamily("tranchery_jobs_accepted", "Jobs accepted.", labels=["kind"])
        ended = CounterMetricFamily("tranchery_jobs_ended", "Jobs that have ended.", labels=["kind", "status"])
        seconds = SummaryMetricFamily("tranchery_job_seconds", "Time from acceptance to the end.", labels=["kind"])
        for kind in get_args(Kind):
            accepted.add_metric([kind], total("accepted", kind))
            for status in _ENDINGS:
                ended.add_metric([kind, status], total("ended", kind, status))
            count = sum(total("ended", kind, status) for status in _ENDINGS)
            seconds.add_metric([kind], count, total("job_ms", kind) / 1000)
        yield from (accepted, ended, seconds)


class RequestMetrics:
    """Counts, times and logs requests by route, never by the caller's own text."""

    def __init__(self, app: ASGIApp, registry: CollectorRegistry) -> None:
        self._app = app
        self._requests = Counter(
            "tranchery_http_requests", "Requests answered.", ["method", "route", "status"], registry=registry
        )
        self._seconds = Histogram(
            "tranchery_http_request_seconds", "Time to the start of the reply.", ["method", "route"], registry=registry
        )

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        start, status = time.perf_counter(), None

        async def send_and_count(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                self._record(scope, status := message["status"], time.perf_counter() - start)
            await send(message)

        try:
            return await self._app(scope, receive, send_and_count)
        except Exception:
            if status is None:
                self._record(scope, 500, time.perf_counter() - start)
            raise

    def _record(self, scope: Scope, status: int, seconds: float) -> None:
        method = scope["method"] if scope["method"] in HTTPMethod.__members__ else "other"
        route = getattr(scope.get("route"), "path", "other")
        self._requests.labels(method, route, status).inc()
        self._seconds.labels(method, route).observe(seconds)
        log.debug("request", extra={"method": method, "route": route, "status": status, "seconds": round(seconds, 4)})
