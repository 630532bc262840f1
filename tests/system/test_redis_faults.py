"""A Redis of one's own that loses its queues, is slow to answer, goes down or fills up."""

import select
import socket
import socketserver
import threading
from contextlib import suppress

import pytest

from tests.cases import MEDIUM
from tests.harness import Api, RedisServer, Service
from worker.examples import PAPER

PASSWORD = "open-sesame"


class Relay(socketserver.ThreadingTCPServer):
    """Passes bytes to Redis and back, but swallows the first reply to each word in `unanswered`."""

    daemon_threads = True

    def __init__(self, redis_port):
        super().__init__(("127.0.0.1", 0), self.relay)
        self.redis_port, self.unanswered = redis_port, set()

    def relay(self, client, *_):
        with suppress(OSError), socket.create_connection(("127.0.0.1", self.redis_port)) as redis:
            for end in (client, redis):
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            is_deaf = False
            while data := (source := select.select([client, redis], [], [])[0][0]).recv(1 << 16):
                if source is client:
                    words = {word for word in set(self.unanswered) if f"\r\n{word}\r\n".encode() in data}
                    self.unanswered -= words
                    is_deaf |= bool(words)
                    redis.sendall(data)
                elif not is_deaf:
                    client.sendall(data)


@pytest.fixture(scope="module")
def redis(tmp_path_factory):
    with RedisServer(tmp_path_factory.mktemp("redis"), PASSWORD) as server:
        yield server


@pytest.fixture(scope="module")
def relay(redis):
    with Relay(redis.port) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture(scope="module")
def service(relay, tmp_path_factory):
    url = f"redis://:{PASSWORD}@127.0.0.1:{relay.server_address[1]}"
    with Service(tmp_path_factory.mktemp("service"), workers=1, redis_url=url, lease_seconds=2) as running:
        yield running


@pytest.fixture
def api(service):
    with Api(service.url) as client:
        yield client


def assert_unavailable(reply):
    assert (reply.status_code, reply.headers["content-type"]) == (503, "application/problem+json")
    assert int(reply.headers["retry-after"]) > 0
    assert PASSWORD not in reply.text


def test_a_deleted_queue(service, api, redis, caught_midway, undisturbed):
    resends = api.metric("tranchery_resends_total")
    with caught_midway(api, service.children("worker")) as running:
        queued = [api.submit(PAPER) for _ in range(3)]
        assert redis.client.delete(*redis.client.keys("tranchery:queue:*"))
    assert api.ended(running)["result"] == undisturbed
    assert [api.ended(job_id)["status"] for job_id in queued] == ["succeeded"] * 3
    assert api.metric("tranchery_resends_total") > resends


def test_writes_that_succeed_but_time_out_count_once(api, relay, undisturbed):
    def totals():
        return api.metric('tranchery_jobs_accepted_total{kind="pricing"}'), api.metric("tranchery_batches_total")

    before = totals()
    api.compute(MEDIUM)
    between = totals()
    relay.unanswered = {"submit", "sums"}
    assert api.compute(MEDIUM)["result"] == undisturbed
    assert not relay.unanswered
    assert totals() == (between[0] + 1, 2 * between[1] - before[1])


def test_redis_down(service, api, redis, caught_midway, undisturbed):
    with caught_midway(api, service.children("worker")) as job_id:
        redis.kill()
    try:
        assert_unavailable(api.http.post("/v1/pricings", json=PAPER))
        assert_unavailable(api.http.get(f"/v1/jobs/{job_id}"))
        assert_unavailable(api.http.get("/readyz"))
        assert api.http.get("/healthz").status_code == 200
        assert api.metric("tranchery_redis_up") == 0
        service.wait_for_output("turn left to the reconciler|Connection to broker lost")
    finally:
        redis.start()
    assert api.ended(job_id)["result"] == undisturbed
    assert PASSWORD not in service.output()


def test_redis_full(service, api, redis, caught_midway, undisturbed):
    """No byte is free from the fault to the end, in which time the only worker dies and another starts."""
    try:
        with caught_midway(api, workers := service.children("worker")) as job_id:
            queued = api.submit(PAPER)
            redis.client.config_set("maxmemory", 1)
            workers[0].kill()
        assert_unavailable(api.http.post("/v1/pricings", json=PAPER))
        assert api.http.get("/v1/jobs").status_code == 200
        assert api.ended(job_id)["result"] == undisturbed
        assert api.ended(queued)["status"] == "succeeded"
    finally:
        redis.client.config_set("maxmemory", 0)
    assert api.compute(PAPER)["status"] == "succeeded"
