"""A group's Redis: a user with the manual's least ACL, and URLs as people write them."""

import re
from contextlib import closing
from pathlib import Path

import pytest
from redis import Redis

from tests.cases import MEDIUM
from tests.harness import PATIENCE_SECONDS, Api, Command, RedisServer, Service
from worker.broker import Broker
from worker.examples import PAPER
from worker.settings import CannotRun, WorkerSettings
from worker.store import _COMMANDS

ROOT = Path(__file__).parents[2]
LEAST_ACL = re.search(
    r"ACL SETUSER tranchery (.*?)\nexport", (ROOT / "docs/operation.md").read_text("utf-8"), re.DOTALL
)[1]


@pytest.fixture(scope="module")
def redis(tmp_path_factory):
    with RedisServer(tmp_path_factory.mktemp("redis"), password="of-the-admin") as server:
        yield server


def url_of_user(redis, *changes):
    rules = LEAST_ACL.replace("PASSWORD", "of-the-user").replace("\\\n", " ").replace("'", "").split()
    redis.client.execute_command("ACL", "SETUSER", "tranchery", "reset", *rules, *changes)
    return f"redis://127.0.0.1:{redis.port}/?db=2&username=tranchery&password=of-the-user&socket_timeout=5"


def test_the_least_acl_is_enough_even_without_its_channel(tmp_path, redis, caught_midway, undisturbed):
    url = url_of_user(redis, "resetchannels")
    with Service(tmp_path, workers=1, redis_url=url, lease_seconds=1) as service, Api(service.url) as api:
        job = api.compute(PAPER)
        with Redis(port=redis.port, host="127.0.0.1", db=2, password="of-the-admin") as admin:
            assert admin.ttl(f"tranchery:job:{job['id']}") > 0
        with caught_midway(api, workers := service.children("worker")) as job_id:
            workers[0].kill()
        assert api.ended(job_id)["result"] == undisturbed
        assert api.cancel(api.submit(MEDIUM))["finished_at"]
        assert api.http.delete(f"/v1/jobs/{job_id}").status_code == 204
        assert (len(api.http.get("/v1/jobs").json()["jobs"]), api.metric("tranchery_redis_up")) == (2, 1)
        assert service.stop() == 0
    assert "of-the-user" not in service.output()
    assert redis.client.dbsize() == 0
    denied = {entry["object"] for entry in redis.client.acl_log(100)}
    optional = ("client|", "config|get")  # the client's name for itself, and the check of durability
    assert {each for each in denied if not each.startswith(optional)} == {"tranchery:endings"}


def test_the_start_checks_every_command_that_the_store_runs():
    used = set(re.findall(r"\bcall\('(\w+)'", (ROOT / "worker/store.lua").read_text()))
    assert used <= {call.split()[0] for call in _COMMANDS.split(", ")}


def test_a_narrower_acl_is_refused_at_the_start(tmp_path, redis):
    with Command(tmp_path / "log", "worker", redis_url=url_of_user(redis, "-pexpireat", "-brpop")) as command:
        assert command.process.wait(PATIENCE_SECONDS) == 1
    assert "may not run PEXPIREAT, BRPOP" in command.output()


@pytest.mark.parametrize(
    ("url", "db"),
    [
        ("redis://:of-the-admin@HOST/", 0),
        ("redis://:of-the-admin@HOST/3/", 3),
        ("redis://default:of%2Dthe%2Dadmin@HOST?db=3", 3),
        ("redis://HOST/3?password=of-the-admin&socket_timeout=2.5&socket_keepalive=true&protocol=3", 3),
    ],
)
def test_celery_reads_a_url_as_the_store_does(redis, url, db):
    url = WorkerSettings.load(redis_url=url.replace("HOST", f"127.0.0.1:{redis.port}")).url
    with closing(Broker(url)) as broker, Redis("127.0.0.1", redis.port, db, "of-the-admin") as admin:
        assert broker.announce("job/1", "tranchery:queue:test")
        assert admin.keys() == [b"tranchery:queue:test"]
        assert broker.fetch("tranchery:queue:test") == "job/1"


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("redis://host?secret=1", "takes only these"),
        ("redis://host?decode_responses=true", "takes only these"),
        ("redis://host?ssl_cert_reqs=none", "takes only these"),
        ("redis://host?db=secret", "whole number"),
        ("redis://host/1?db=2", "two databases"),
        ("redis://host?socket_timeout=0", "from 1 to 3600"),
        ("rediss://host?ssl_cert_reqs=secret", "refuses"),
        ("redis://:secret#1@host", "percent-encoded"),
    ],
)
def test_a_url_that_cannot_work_is_refused_and_not_echoed(url, cause):
    with pytest.raises(CannotRun, match=cause) as refusal:
        WorkerSettings.load(redis_url=url)
    assert "secret" not in str(refusal.value)
