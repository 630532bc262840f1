"""Programs written against a release keep working, and what it stored still opens."""

import base64
import gzip
import json
from importlib import import_module
from pathlib import Path

import pytest
from redis import Redis

from solver import MarkResult, moved
from solver.jobs import KINDS
from tests.cases import in_library
from tests.harness import Api, Service
from tests.released.surface import REQUIRED, surface
from tranchery import Client, compare

HERE = Path(__file__).parent
KINDS_BY_RELEASE = {"5613cb6": 3, "234f669": 4, "e8489de": 5}


@pytest.mark.parametrize("release", KINDS_BY_RELEASE)
@pytest.mark.slow
def test_released_functions_fields_flags_and_routes_are_all_there(release):
    released = json.loads((HERE / f"surface-{release}.json").read_text())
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


@pytest.mark.service
@pytest.mark.parametrize("release", KINDS_BY_RELEASE)
def test_stored_jobs_open_unchanged_and_unfinished_ones_end(tmp_path, release):
    stored = json.loads(gzip.decompress((HERE / f"jobs-{release}.json.gz").read_bytes()))
    assert len({(job["kind"], job["status"]) for job in stored["jobs"]}) == KINDS_BY_RELEASE[release] * 5
    with Service(tmp_path, workers=1) as service, Api(service.url) as api, Client(service.url) as client:
        with Redis.from_url(service.redis_url) as redis, redis.pipeline() as at_once:
            for key, value in stored["keys"].items():
                at_once.restore(key, 0, base64.b64decode(value), replace=True)
            at_once.execute()

        for before in stored["jobs"]:
            after = api.ended(before["id"])
            if before["finished_at"]:
                assert after == {"label": None, "valuation_date": None, "headline": None, "kept": False} | before
            else:
                assert after["request"] == before["request"]
                assert after["result"] == in_library(before["request"], before["kind"])
            assert client.job(before["id"]).status == after["status"]  # today's models read it
            for form in ("report", "xlsx") if after["result"] else ():
                assert api.http.get(f"/v1/jobs/{before['id']}/tables", params={"format": form}).is_success
        assert [job.id for job in client.jobs()] == [job["id"] for job in reversed(stored["jobs"])]
        assert api.metric("tranchery_jobs_unfinished") == 0


@pytest.mark.parametrize("release", ["234f669", "e8489de"])
def test_a_saved_mark_opens_whole_and_compares(release):
    saved = json.loads(gzip.decompress((HERE / f"mark-{release}.json.gz").read_bytes()))
    mark = MarkResult.model_validate(saved)
    assert mark.model_dump(mode="json", exclude_unset=True) == saved
    assert "Mezzanine hedge" in str(mark)
    assert compare(saved, mark).totals.value_change.value == 0


def test_modules_that_moved_import_from_where_they_were():
    for path in moved.HOMES:
        import_module(f"solver.{path}")
    for path in (*moved.READERS, "table.dates", "book.request"):
        import_module(f"solver.files.{path}")
    assert import_module("solver.files.quotes").parse_quotes is import_module("solver.files").parse_quotes
    assert isinstance(KINDS["pricing"], import_module("solver.seam").JobKind)
    assert import_module("solver.credit.curve").Curve.of(0.03).zero_rates == [0.03]
