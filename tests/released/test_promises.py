"""Programs written against a release keep working, and what it stored still opens."""

import base64
import gzip
import json
from pathlib import Path

from redis import Redis

from tests.cases import in_library
from tests.harness import Api, Service
from tests.released.surface import REQUIRED, surface
from tranchery import Client

HERE = Path(__file__).parent


def test_released_functions_fields_flags_and_routes_are_all_there():
    released = json.loads((HERE / "surface.json").read_text())
    today, breaks = surface(released), []
    for name, parameters in released.items():
        if name not in today:
            breaks.append(f"{name} is gone")
            continue
        for parameter, (position, default) in parameters.items():
            now = today[name].get(parameter)
            if not now or position not in (None, now[0]) or default not in (REQUIRED, now[1]):
                breaks.append(f"{name}: {parameter} was {[position, default]}, and is {now}")
        added = {parameter: default for parameter, (_, default) in today[name].items() if parameter not in parameters}
        breaks += [f"{name}: the new {parameter} has no default" for parameter in added if added[parameter] == REQUIRED]
    assert len(released) > 200
    assert breaks == []


def test_jobs_of_format_1_open_unchanged_and_unfinished_ones_end(tmp_path):
    stored = json.loads(gzip.decompress((HERE / "format-1.json.gz").read_bytes()))
    assert len({(job["kind"], job["status"]) for job in stored["jobs"]}) == 3 * 5
    with Service(tmp_path, workers=1) as service, Api(service.url) as api, Client(service.url) as client:
        with Redis.from_url(service.redis_url) as redis, redis.pipeline() as at_once:
            for key, value in stored["keys"].items():
                at_once.restore(key, 0, base64.b64decode(value), replace=True)
            at_once.execute()

        for before in stored["jobs"]:
            after = api.ended(before["id"])
            if before["finished_at"]:
                assert after == before | {"label": None, "valuation_date": None, "headline": None}
            else:
                assert after["request"] == before["request"]
                assert after["result"] == in_library(before["request"], before["kind"])
            assert client.job(before["id"]).status == after["status"]  # today's models read it
        assert [job.id for job in client.jobs()] == [job["id"] for job in reversed(stored["jobs"])]
        assert api.metric("tranchery_jobs_unfinished") == 0
