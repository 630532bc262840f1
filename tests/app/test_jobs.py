import json

import pytest
from prometheus_client.parser import text_string_to_metric_families
from pydantic import TypeAdapter

import solver
from app.models import Job, JobPage
from tests.cases import ENDLESS, MEDIUM
from worker.examples import INDEX, PAPER


def snapshots(stream):
    return (json.loads(line.removeprefix("data:")) for line in stream.iter_lines() if line.startswith("data:"))


def test_a_finished_job_fits_its_model_and_tells_its_times(api):
    job = TypeAdapter(Job).validate_python(api.compute(PAPER))
    assert job.created_at <= job.started_at <= job.finished_at
    assert (job.expires_at - job.finished_at).days == 7
    assert job.cpu_seconds > 0
    assert job.progress.fraction == 1
    assert job.progress.estimate[0].upfront == job.result.tranches[0].upfront


def test_events_end_with_the_result(api):
    job_id = api.submit(MEDIUM)
    with api.http.stream("GET", f"/v1/jobs/{job_id}/events") as stream:
        assert stream.headers["content-type"].startswith("text/event-stream")
        seen = list(snapshots(stream))
    assert seen[-1] == api.ended(job_id)
    fractions = [job["progress"]["fraction"] for job in seen]
    assert fractions == sorted(fractions)


def test_a_running_job_shows_its_estimate_and_can_be_cancelled(api):
    job_id = api.submit(ENDLESS)
    with api.http.stream("GET", f"/v1/jobs/{job_id}/events") as stream:
        events = snapshots(stream)
        running = next(job for job in events if job["progress"]["estimate"])
        assert api.http.delete(f"/v1/jobs/{job_id}").status_code == 409
        cancelled = api.cancel(job_id)
        assert list(events)[-1] == cancelled
    assert (running["status"], cancelled["status"], cancelled["result"]) == ("running", "cancelled", None)
    assert running["progress"]["estimate"][0]["protection_leg"]["value"] == pytest.approx(0.010550 / 0.03, rel=0.05)
    assert api.cancel(job_id) == cancelled


def test_a_small_job_passes_a_large_one(api):
    large = api.submit(ENDLESS)
    try:
        api.job_when(large, lambda job: job["cpu_seconds"] > 1, "the large job to fill the workers")
        assert api.compute(PAPER)["status"] == "succeeded"
        assert api.job(large)["status"] == "running"
    finally:
        api.cancel(large)


def test_a_finished_job_outlives_a_cancel_but_not_a_delete(api):
    job = api.compute(PAPER)
    assert api.cancel(job["id"]) == job
    assert api.http.delete(f"/v1/jobs/{job['id']}").status_code == 204
    assert api.http.get(f"/v1/jobs/{job['id']}").status_code == 404


def test_pages_run_from_the_newest_and_are_not_shifted_by_new_jobs(api):
    def page(**query):
        return api.http.get("/v1/jobs", params=query).raise_for_status().json()

    cancelled = api.cancel(api.submit(ENDLESS))["id"]
    newest_first = [api.compute(PAPER)["id"] for _ in range(3)][::-1]
    first = page(limit=2)
    api.compute(PAPER)
    second = JobPage.model_validate(page(limit=2, cursor=first["next_cursor"]))
    assert [job["id"] for job in first["jobs"]] + [job.id for job in second.jobs] == [*newest_first, cancelled]
    assert not {"request", "result"} & first["jobs"][0].keys()
    assert page(status="cancelled", kind="pricing")["jobs"][0]["id"] == cancelled


@pytest.mark.parametrize(
    ("method", "path", "status"),
    [
        ("GET", f"/v1/jobs/{'0' * 32}", 404),
        ("GET", f"/v1/jobs/{'0' * 32}:todo/events", 404),
        ("POST", "/v1/jobs/%00%ff*/cancel", 404),
        ("GET", "/v1/jobs?limit=0", 422),
        ("GET", "/v1/jobs?cursor=x", 422),
        ("GET", "/v1/jobs?lable=Monday", 422),
        ("GET", "/v1/jobs?valuation_date=5.12.2022", 422),
        ("PUT", f"/v1/jobs/{'0' * 32}/keep", 404),
        ("GET", "/v1/pricings", 405),
        ("GET", "/v2", 404),
    ],
)
def test_every_error_is_a_problem_reply(api, method, path, status):
    reply = api.http.request(method, path)
    assert reply.headers["content-type"] == "application/problem+json"
    assert reply.status_code == reply.json()["status"] == status


def test_metrics_count_jobs_and_routes_but_hold_no_ids(api):
    succeeded = 'tranchery_jobs_ended_total{kind="pricing",status="succeeded"}'
    before = api.metric(succeeded)
    job_id = api.ended(api.submit(PAPER))["id"]
    assert api.metric(succeeded) > before
    text = api.http.get("/metrics").text
    assert {"tranchery_workers", "tranchery_batches"} <= {
        family.name for family in text_string_to_metric_families(text)
    }
    assert 'route="/v1/jobs/{id}"' in text
    assert job_id not in text


def test_logs_follow_a_job_by_its_id(api, service):
    job_id = api.compute(PAPER)["id"]
    service.wait_for_output(f'"job succeeded", "job_id": "{job_id}"')
    story = {(record["role"], record["message"]) for record in service.records() if record.get("job_id") == job_id}
    assert story >= {("api", "job accepted"), ("worker", "job started"), ("worker", "job succeeded")}


def test_a_list_shows_the_label_the_date_and_the_headline(api):
    label = 'Zürich "desk" <1>'
    job = api.compute(INDEX | {"label": label})
    (listed,) = api.http.get("/v1/jobs?limit=1").json()["jobs"]
    headline = solver.PricingResult.model_validate(job["result"]).headline()
    for shown in (job, listed):
        assert (shown["label"], shown["valuation_date"], shown["headline"]) == (label, "2025-03-28", headline)
    plain = api.cancel(api.submit(ENDLESS))
    assert (plain["label"], plain["valuation_date"], plain["headline"]) == (None, None, None)
