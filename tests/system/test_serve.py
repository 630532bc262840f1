"""Starting and stopping."""

import signal
import socket

import pytest

from tests.cases import ENDLESS
from tests.harness import PATIENCE_SECONDS, Api, Command, RedisServer, Service, is_alive
from worker.examples import PAPER


def refusal(folder, *arguments, **settings):
    with Command(folder / "refusal.log", *arguments, data_dir=folder / "data", **settings) as command:
        assert command.process.wait(PATIENCE_SECONDS) == 1
    (line,) = command.output().splitlines()
    return line


def test_ctrl_c_ends_streams_leaves_no_process_and_loses_no_work(tmp_path):
    awkward = tmp_path / ("a folder with spaces, ?#% and a name that is too long for a socket " + "x" * 60)
    with Service(awkward, workers=1) as service, Api(service.url) as api:
        job_id = api.submit(ENDLESS)
        before = api.job_when(job_id, lambda job: job["progress"]["estimate"], "an estimate")
        started = service.descendants()
        with api.http.stream("GET", f"/v1/jobs/{job_id}/events") as stream:
            assert service.stop(signal.SIGINT) == 0
            assert stream.read().startswith(b"data: ")  # a stream that was cut off would raise
        assert not any(map(is_alive, started))
        assert {record["level"] for record in service.records()} == {"info"}
        assert "Traceback" not in service.output()

        service.start()
        assert api.job_when(job_id, bool, "the job")["progress"]["fraction"] >= before["progress"]["fraction"]
        assert api.metric("tranchery_retries_total") == 0


def test_a_redis_that_outlived_serve_is_replaced(tmp_path):
    with Service(tmp_path, workers=0) as service, Api(service.url) as api:
        job_id = api.submit(PAPER)
        (redis,), others = service.children("redis"), service.descendants()
        service.process.send_signal(signal.SIGSTOP)
        for process in set(others) - {redis}:
            process.kill()
        service.stop(signal.SIGKILL)
        try:
            assert is_alive(redis)
            service.start()
            assert not is_alive(redis)
        finally:
            if is_alive(redis):
                redis.kill()
        assert api.job_when(job_id, bool, "the job")["status"] == "queued"


def test_a_taken_port(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"Port {port} on 127.0.0.1 is already in use" in refusal(tmp_path, "serve", "--port", port)


def test_a_locked_data_folder(tmp_path, service, api):
    assert "is in use by another" in refusal(tmp_path, "serve", "--port", 0, "--data-dir", service.data_dir)
    assert api.compute(PAPER)["status"] == "succeeded"


def test_a_data_folder_that_is_a_file(tmp_path):
    (tmp_path / "data").touch()
    assert "it is not a folder" in refusal(tmp_path, "serve", "--port", 0)


def test_a_public_address_needs_keys(tmp_path):
    assert "TRANCHERY_API_KEYS" in refusal(tmp_path, "serve", "--host", "0.0.0.0", "--port", 0)


@pytest.mark.parametrize("part", ["api", "worker"])
def test_a_part_alone_needs_a_redis(tmp_path, part):
    assert "Set TRANCHERY_REDIS_URL" in refusal(tmp_path, part)


def test_a_wrong_redis_password(tmp_path):
    with RedisServer(tmp_path / "redis", password="right") as redis:
        message = refusal(tmp_path, "worker", redis_url=redis.url.replace("right", "sesame"))
    assert "Redis refuses" in message
    assert "sesame" not in message
