"""What a POST takes, and how it refuses the rest."""

import json
import uuid
from concurrent.futures import ThreadPoolExecutor

import pytest

from solver.schema.requests import MAX_NAMES, MAX_TRANCHES
from tests.cases import ENDLESS
from worker.examples import PAPER

TEXT = json.dumps(PAPER)
JSON = {"Content-Type": "application/json"}


def edited(old, new):
    assert old in TEXT
    return TEXT.replace(old, new)


def with_(**fields):
    return json.dumps(PAPER | fields)


def newest_job(api):
    return [job["id"] for job in api.http.get("/v1/jobs?limit=1").json()["jobs"]]


BAD_BODIES = {
    "nan": (edited("0.2", "NaN"), "/model/rho", "finite"),
    "overflow": (edited("0.042", "1e999"), "/rate", "finite"),
    "long integer": (edited("0.042", "9" * 5000), "/rate", "finite"),
    "percent": (edited("0.03", "3"), "/tranches/0/detach", "fraction"),
    "misspelt": (edited("coupon_bp", "coupon"), "/tranches/0/coupon", "coupon_bp"),
    "upside down": (edited('"attach": 0', '"attach": 0.5'), "/tranches/0/detach", "above attach"),
    "no such x0": (
        with_(portfolio={"spread_bp": 9e6}, model={"rho": 0, "mu": 0, "monitoring": "payment_dates"}),
        "/portfolio/spread_bp",
        "spread",
    ),
    "unstable": (with_(numerics={"theta": 0, "intervals": 512, "steps_per_period": 1}), "/numerics", "stab"),
    "names": (with_(portfolio={"names": [{"x0": 5}] * (MAX_NAMES + 1)}), "/portfolio/names", str(MAX_NAMES)),
    "tranches": (with_(tranches=PAPER["tranches"] * (MAX_TRANCHES + 1)), "/tranches", str(MAX_TRANCHES)),
    "work": (with_(accuracy={"budget": 1e15}), "/accuracy/budget", "1e+14"),
    "twice": (edited('"rho": 0.2', '"rho": 0.2, "rho": 0.3'), "/model/rho", "twice"),
    "surrogate": (with_(portfolio={"names": [{"x0": 5, "name": "\ud800"}]}), "/portfolio/names/0/name", "surrogate"),
    "surrogate key": (edited('"rho"', '"\\ud800"'), "/model/?", "Unknown field"),
    "latin-1": (b'{"caf\xe9": 1}', "", "UTF-8: see byte 5"),
    "deep": ("[" * 100_000, "", "nested"),
    "fairly deep": (edited("0.042", "[" * 50 + "]" * 50), "/rate/0", "nested"),
    "cut short": (TEXT[:-1], "", "line 1"),
    "empty": ("", "", "empty"),
    "list": ("[]", "", "object"),
    "null": ("null", "", "object"),
}


@pytest.mark.parametrize("case", BAD_BODIES)
def test_a_bad_request_is_pointed_at_and_makes_no_job(api, case):
    body, pointer, cause = BAD_BODIES[case]
    before = newest_job(api)
    reply = api.http.post("/v1/pricings", content=body, headers=JSON)
    assert (reply.status_code, reply.headers["content-type"]) == (422, "application/problem+json")
    (error,) = reply.json()["errors"]
    assert error["pointer"].startswith(pointer)
    assert cause in error["detail"]
    assert newest_job(api) == before


@pytest.mark.parametrize(
    "headers", [{}, {"Content-Type": "application/x-www-form-urlencoded"}, JSON | {"Content-Encoding": "gzip"}]
)
def test_only_plain_json_is_taken(api, headers):
    reply = api.http.post("/v1/pricings", content=TEXT, headers=headers)
    assert (reply.status_code, reply.json()["code"]) == (415, "unsupported_media_type")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_from_windows_are_taken_and_labels_stay_as_they_are(api, encoding):
    request = PAPER | {"portfolio": {"names": [{"x0": 5, "name": 'Société\n\u2028"<b>\x00 🏦'}]}}
    body = json.dumps(request, ensure_ascii=False).encode(encoding)
    job_id = api.http.post("/v1/pricings", content=body, headers=JSON).json()["id"]
    assert api.ended(job_id)["request"] == request


def test_a_job_is_accepted_with_its_location(api):
    reply = api.http.post("/v1/pricings", json=PAPER, headers={"Prefer": "wait=soon"})
    job = reply.json()
    assert (reply.status_code, job["status"], job["result"]) == (202, "queued", None)
    assert api.http.get(reply.headers["location"]).json()["id"] == job["id"]


def test_waiting_gives_200_if_the_job_ends_in_time_and_202_if_not(api):
    quick = api.http.post("/v1/pricings", json=PAPER, headers={"Prefer": "respond-async, wait=200"})
    assert (quick.status_code, quick.json()["status"]) == (200, "succeeded")
    assert quick.headers["preference-applied"] == "wait=200"
    slow = api.http.post("/v1/pricings", json=ENDLESS, headers={"Prefer": "wait=0.2"})
    api.cancel(slow.json()["id"])
    assert (slow.status_code, slow.json()["result"]) == (202, None)


def test_an_idempotency_key_makes_one_job_even_in_a_race(api):
    headers = {"Idempotency-Key": f"a:b/* {uuid.uuid4()}"}
    respelt = dict(reversed(PAPER.items())) | {"accuracy": {"abs": 1e-4}}
    with ThreadPoolExecutor(8) as pool:
        replies = pool.map(lambda body: api.http.post("/v1/pricings", json=body, headers=headers), [PAPER, respelt] * 4)
    assert len({reply.raise_for_status().json()["id"] for reply in replies}) == 1

    other = api.http.post("/v1/pricings", json=PAPER | {"rate": 0.01}, headers=headers)
    assert (other.status_code, other.json()["errors"][0]["pointer"]) == (422, "/header/idempotency-key")
