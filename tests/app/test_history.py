"""Marks are kept, and found again by day and label."""

import time

import tranchery as library
from tests.harness import Api, Service, eventually
from tests.readers.samples import EXAMPLES
from tests.tranchery.commands import tranchery
from worker.examples import MARK, PAPER


def test_marks_are_found_by_day_and_label_and_told_apart(api, service_url):
    book = library.mark_request("2022-12-05", EXAMPLES / "book", scenarios=EXAMPLES / "scenarios.csv", label="Close 7")
    first, second, later = (
        api.cancel(api.submit(request, "mark"))["id"]
        for request in (
            book,
            MARK | {"label": "Close 7, again"},
            MARK | {"label": "Close 7", "valuation_date": "2025-03-31"},
        )
    )

    def found(**query):
        return [job["id"] for job in api.http.get("/v1/jobs", params=query).raise_for_status().json()["jobs"]]

    assert found(label="Close 7") == [later, first]
    assert found(search="close 7") == [later, second, first]
    assert found(search="POOLS.csv", valuation_date="2022-12-05", limit=1) == [first]
    assert found(label="Close 7", valuation_date="2025-03-31") == [later]
    assert api.job(first)["contents"] == (
        "3 pools, 7 positions, 5 scenarios; pools.csv, names.csv, quotes.csv, positions.csv, curves.csv, scenarios.csv"
    )
    assert "is kept" in tranchery("job", "keep", first, "--url", service_url).stdout
    assert (found(kept=True, label="Close 7"), found(kept=False, label="Close 7")) == ([first], [later])
    listed = tranchery("job", "list", "--kept", "--date", "5 Dec 2022", "--url", service_url).stdout
    assert (first in listed, later in listed) == (True, False)
    usual = api.job(later)["expires_at"]
    with library.Client(service_url) as client:
        assert (client.keep(later).expires_at, client.keep(later).kept) == (None, True)
        client.keep(later, False)
    assert (api.job(later)["expires_at"], api.job(later)["kept"]) == (usual, False)


def test_a_kept_job_outlives_its_retention_time_and_a_restart(tmp_path):
    with (
        Service(tmp_path, workers=0, retention_seconds=2, api_keys="ann:one,bob:two") as service,
        Api(service.url, "one") as ann,
        Api(service.url, "two") as bob,
    ):
        sent = {"json": PAPER, "headers": {"Idempotency-Key": "month end"}}
        kept, other = ann.http.post("/v1/pricings", **sent).json()["id"], ann.submit(PAPER)
        assert [api.http.put(f"/v1/jobs/{kept}/keep").status_code for api in (ann, bob)] == [409, 404]
        before, ended_at = ann.cancel(kept), time.monotonic()
        assert ann.http.put(f"/v1/jobs/{kept}/keep").json()["kept"]
        ann.cancel(other)
        service.kill_all()
        service.start()
        eventually(lambda: ann.http.get(f"/v1/jobs/{other}").status_code == 404, "the other job to expire")
        assert time.monotonic() > ended_at + 2
        assert ann.job(kept) == before | {"kept": True, "expires_at": None}
        assert [job["id"] for job in ann.http.get("/v1/jobs").json()["jobs"]] == [kept]
        assert ann.http.post("/v1/pricings", **sent).json()["id"] == kept

        assert ann.http.delete(f"/v1/jobs/{kept}/keep").json()["expires_at"] > before["expires_at"]
        eventually(lambda: ann.http.get(f"/v1/jobs/{kept}").status_code == 404, "it to expire after all")
