"""Keys, origins and limits. The service with keys has no workers, so its jobs stay queued."""

import http.client

import pytest

from tests.harness import Api, Service
from worker.examples import PAPER

KEYS = {"ann": "anns-sesame", "bob": "bobs-sesame", "cy": "cys-sesame"}
MAX_BODY = 100_000


@pytest.fixture(scope="module")
def locked(tmp_path_factory):
    keys = ",".join(f"{name}:{key}" for name, key in KEYS.items())
    limits = {"max_backlog": 3, "max_body_bytes": MAX_BODY, "max_budget": 1e9}
    with Service(tmp_path_factory.mktemp("locked"), workers=0, api_keys=keys, log_level="debug", **limits) as service:
        yield service


@pytest.fixture
def ann(locked):
    with Api(locked.url, KEYS["ann"]) as api:
        yield api


@pytest.mark.parametrize("authorization", [None, "Bearer wrong", "Bearer ann", "Basic anns-sesame", b"Bearer \xe9"])
def test_every_route_but_health_and_docs_needs_a_key(locked, authorization):
    with Api(locked.url) as api:
        paths = api.http.get("/openapi.json").json()["paths"]
        guarded = [(method, path) for path in paths.keys() - {"/healthz", "/readyz"} for method in paths[path]]
        assert len(guarded) > 6
        for method, path in guarded:
            reply = api.http.request(method, path, headers={"Authorization": authorization} if authorization else {})
            assert (reply.status_code, reply.headers["www-authenticate"]) == (401, "Bearer"), path


def test_health_needs_no_key_and_readiness_needs_a_worker(locked):
    with Api(locked.url) as api:
        assert api.http.get("/healthz").status_code == 200
        unready = api.http.get("/readyz")
    assert (unready.status_code, unready.headers["retry-after"]) == (503, "2")


def test_a_key_sees_only_its_own_jobs(locked, ann):
    job_id = ann.submit(PAPER)
    with Api(locked.url, KEYS["bob"]) as bob:
        for method, suffix in [("GET", ""), ("GET", "/events"), ("POST", "/cancel"), ("DELETE", "")]:
            assert bob.http.request(method, f"/v1/jobs/{job_id}{suffix}").status_code == 404
        assert bob.http.get("/v1/jobs").json() == {"jobs": [], "next_cursor": None}
        own = bob.submit(PAPER)
        for path in (f"{job_id}/tables", f"{own}/comparison?with={job_id}", f"{job_id}/comparison?with={own}"):
            assert bob.http.get(f"/v1/jobs/{path}").status_code == 404
        bob.cancel(own)
    assert ann.job(job_id)["status"] == "queued"
    assert ann.cancel(job_id)["status"] == "cancelled"


def test_keys_stay_out_of_logs_and_replies(locked, ann):
    job_id = ann.submit(PAPER)
    replies = [ann.http.get(path).text for path in (f"/v1/jobs/{job_id}", "/metrics", f"/x?key={KEYS['ann']}")]
    ann.cancel(job_id)
    assert job_id in locked.output()
    assert "sesame" not in "".join([*replies, locked.output()])


def test_one_keys_full_backlog_does_not_stop_another(locked, ann):
    with Api(locked.url, KEYS["cy"]) as cy:
        jobs = [cy.submit(PAPER) for _ in range(3)]
        refusal = cy.http.post("/v1/pricings", json=PAPER)
        assert (refusal.status_code, refusal.headers["retry-after"]) == (429, "5")
        ann.cancel(ann.submit(PAPER))
        cy.cancel(jobs[0])
        cy.submit(PAPER)


def test_a_default_budget_is_lowered_to_the_limit(ann):
    assert ann.cancel(ann.submit(PAPER))["request"] == PAPER | {"accuracy": {"budget": 1e9}}


@pytest.mark.parametrize("how", ["declared", "chunked", "closing", "never sent"])
def test_a_large_body_is_refused_with_the_limit(locked, how):
    body = b" " * 8_000_000
    headers = {"Authorization": f"Bearer {KEYS['ann']}", "Content-Type": "application/json"}
    headers |= {"closing": {"Connection": "close"}, "never sent": {"Content-Length": str(10**12)}}.get(how, {})
    connection = http.client.HTTPConnection(locked.url.removeprefix("http://"), timeout=60)
    try:
        connection.request("POST", "/v1/pricings", {"chunked": [body], "never sent": None}.get(how, body), headers)
        reply = connection.getresponse()
        assert (reply.status, reply.headers["content-type"]) == (413, "application/problem+json")
        assert f"{MAX_BODY:,} bytes" in reply.read().decode()
    finally:
        connection.close()


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "localhost:8000", "Origin": "http://localhost:8000"}, 200),
        ({"Host": "[::1]:8000"}, 200),
        ({"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}, 200),
        ({"Host": "other.test:8000", "Sec-Fetch-Site": "same-origin"}, 403),
        ({"Host": "127.0.0.1.other.test"}, 403),
        ({"Origin": "http://other.test"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "script"}, 403),
    ],
)
def test_without_keys_other_origins_and_host_names_are_refused(api, headers, status):
    reply = api.http.get("/v1/jobs", headers=headers)
    assert reply.status_code == status
    assert "access-control-allow-origin" not in reply.headers


def test_another_sites_form_cannot_post(api):
    headers = {"Origin": "http://other.test", "Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}
    assert api.http.post("/v1/pricings", json=PAPER, headers=headers).status_code == 403
