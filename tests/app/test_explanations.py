"""An explanation names its marks by request, result, job or file: through HTTP, the client and the command line."""

import gzip
import json
import uuid
from pathlib import Path

import pytest

import tranchery as library
from solver import MarkResult
from solver.schema.envelope import mark_to_explain
from tests.harness import Api, Service
from tests.tranchery.commands import tranchery
from worker.examples import EXPLANATION, MARK, PAPER

QUOTES = [{"attach": 0, "detach": 0.03, "maturity": "5Y", "coupon_bp": 100, "upfront": 0.1}]
MARKS = EXPLANATION["before"], EXPLANATION["after"]


@pytest.fixture(scope="module")
def jobs(service_url):
    with Api(service_url) as api:
        return [api.compute(request, "mark") for request in MARKS]


@pytest.fixture(scope="module")
def expected(jobs):
    return library.explain(*(job["result"] for job in jobs))


def test_ids_are_replaced_by_results_and_the_explanation_outlives_their_jobs(api, expected):
    marks = [api.compute(request, "mark") for request in MARKS]
    sent = {
        "json": {"before": marks[0]["id"], "after": marks[1]["id"]},
        "headers": {"Idempotency-Key": uuid.uuid4().hex},
    }
    job_id = api.http.post("/v1/explanations", **sent).json()["id"]
    for mark in marks:
        api.http.delete(f"/v1/jobs/{mark['id']}").raise_for_status()
    assert api.http.post("/v1/explanations", **sent).json()["id"] == job_id
    (listed,) = api.http.get("/v1/jobs?kind=explanation&limit=1").json()["jobs"]
    assert listed["marks"] == [{field: mark[field] for field in ("id", "label", "valuation_date")} for mark in marks]
    job = api.ended(job_id)
    for stored, mark in zip(job["request"].values(), marks, strict=True):
        assert stored["totals"]["value"] == mark["result"]["totals"]["value"]
        assert "hedges" not in stored
    assert job["result"] == expected.model_dump(mode="json")
    assert (job["valuation_date"], job["headline"]) == ("2025-03-31", expected.headline())


def test_an_unfinished_mark_stands_for_its_request_and_other_jobs_are_refused(tmp_path):
    with (
        Service(tmp_path, workers=0, api_keys="ann:one,bob:two") as service,
        Api(service.url, "one") as ann,
        Api(service.url, "two") as bob,
    ):
        body = {"before": ann.submit(MARKS[0], "mark"), "after": MARKS[1]}
        headers = {"Idempotency-Key": uuid.uuid4().hex}
        first, again = (ann.http.post("/v1/explanations", json=body, headers=headers).json() for _ in range(2))
        assert (first["id"], first["request"]["before"]) == (again["id"], MARKS[0])
        other = ann.http.post("/v1/explanations", json=body | {"before": ann.submit(MARKS[0], "mark")}, headers=headers)
        assert other.json()["errors"][0]["pointer"] == "/header/idempotency-key"

        def refusals(api, **marks):
            reply = api.http.post("/v1/explanations", json=body | marks)
            assert reply.status_code == 422
            return {error["pointer"]: error["detail"] for error in reply.json()["errors"]}

        assert (
            refusals(bob) == refusals(ann, before="0" * 32) == {"/before": "There is no such job. It may have expired"}
        )
        assert refusals(ann, after=ann.submit(PAPER)) == {"/after": "That job's kind is pricing, and should be mark"}
        assert list(refusals(ann, after=MARKS[1] | {"rate": 9})) == ["/after/rate"]


def test_a_marks_fits_may_be_another_marks_job(api):
    fitted = api.compute(MARK | {"quotes": QUOTES}, "mark")
    lent = MarkResult.model_validate(fitted["result"]).lent_fits()
    unquoted = {field: value for field, value in MARK.items() if field != "model"}
    assert api.cancel(api.submit(unquoted | {"fits": fitted["id"]}, "mark"))["request"]["fits"] == lent
    pool = {"name": "A", "portfolio": unquoted.pop("portfolio"), "fits": fitted["id"]}
    job = api.cancel(api.submit(unquoted | {"pools": [pool]}, "mark"))
    assert job["request"]["pools"][0]["fits"] == lent
    api.cancel(unfinished := api.submit(MARKS[0] | {"accuracy": {"abs": 1e-8, "rel": 0}}, "mark"))
    (error,) = api.http.post("/v1/marks", json=MARKS[1] | {"fits": unfinished}).json()["errors"]
    assert error == {"pointer": "/fits", "detail": "That job has no fits: its status is cancelled"}


def test_a_job_of_an_earlier_release_stands_for_its_request():
    stored = json.loads(gzip.decompress((Path(__file__).parents[1] / "released/jobs-234f669.json.gz").read_bytes()))
    (job,) = (job for job in stored["jobs"] if job["kind"] == "mark" and job["result"])
    assert mark_to_explain(job["request"], job["result"]) is job["request"]


def test_the_client_takes_ids_jobs_results_and_paths(service_url, jobs, expected, tmp_path):
    (tmp_path / "after.json").write_text(json.dumps(jobs[1]["result"]))
    with library.Client(service_url) as client:
        before, after = (client.job(job["id"]) for job in jobs)
        assert client.explain(before.id, after) == client.explain(before.result, tmp_path / "after.json") == expected
        assert client.explain(before.request, MARKS[1], label="Weekend").label == "Weekend"


def test_the_command_takes_saved_marks_saved_jobs_and_ids(service_url, jobs, expected, tmp_path):
    before, after, saved = (tmp_path / name for name in ("before.json", "after.json", "explained.json"))
    before.write_text(json.dumps(jobs[0]["result"]))
    after.write_text(json.dumps(jobs[1]))
    here = tranchery("explain", before, after, "-o", saved)
    assert here.exit_code == 0, here.stderr
    there = tranchery("explain", before, jobs[1]["id"], "--url", service_url, "--json")
    fetched = tranchery("explain", jobs[0]["id"], after, "--json", env={"TRANCHERY_URL": service_url})
    assert json.loads(saved.read_text()) == json.loads(there.stdout) == json.loads(fetched.stdout)
    assert json.loads(there.stdout) == expected.model_dump(mode="json")

    refused = tranchery("explain", before, saved)
    assert (refused.exit_code, "holds no mark" in refused.stderr) == (2, True)
