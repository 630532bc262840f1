import pickle
import socket
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pytest

import solver
from tests.cases import ENDLESS
from tranchery import Client, InvalidRequest, JobCancelled, JobNotFound, ServiceError, Unreachable, WaitTimeout
from worker.examples import CALIBRATION, INDEX, PAPER, RISK


@pytest.fixture
def client(service_url):
    with Client(service_url) as connected:
        yield connected


@pytest.mark.parametrize(("method", "fields"), [("price", INDEX), ("risk", RISK), ("calibrate", CALIBRATION)])
def test_results_are_the_librarys(client, method, fields):
    seen = []
    assert getattr(client, method)(fields, seen.append) == getattr(solver, method)(fields)
    assert seen[-1].fraction == 1


def test_a_request_may_be_a_model_or_hold_numpy_values(client):
    plain = INDEX | {"rate": {"times": [1, 5], "zero_rates": [0.02, 0.03]}}
    arrays = INDEX | {"rate": {"times": np.array([1, 5]), "zero_rates": np.array([0.02, 0.03])}}
    assert client.price(solver.PricingRequest.model_validate(plain)) == client.price(arrays)


def test_a_refusal_carries_the_problem_even_between_processes(client):
    with pytest.raises(InvalidRequest, match="/rate") as caught:
        client.price(PAPER | {"rate": float("nan")})
    problem = pickle.loads(pickle.dumps(caught.value)).problem
    assert (problem.status, problem.errors[0].pointer) == (422, "/rate")


@pytest.mark.parametrize("job_id", ["unknown", "../jobs?limit=1"])
def test_an_unknown_job(client, job_id):
    with pytest.raises(JobNotFound):
        client.job(job_id)


def test_a_timeout_leaves_the_job_running_until_it_is_cancelled(client):
    with pytest.raises(WaitTimeout) as caught:
        client.price(ENDLESS, timeout=0)
    job_id = caught.value.job.id
    assert not client.job(job_id).has_ended
    assert client.cancel(job_id).status == "cancelled"
    with pytest.raises(JobCancelled):
        client.result(job_id)


def test_the_list_goes_on_past_a_page(client):
    made = [client.cancel(client.submit("pricing", ENDLESS).id).id for _ in range(52)]
    assert [job.id for job in client.jobs(status="cancelled") if job.id in made] == made[::-1]


def test_parsing_takes_overrides(client):
    (name,) = client.parse_portfolio(b"Name,3Y,5Y\nA,33,55", spread_column="3Y").portfolio.names
    assert name.spread_bp == 33


@contextmanager
def faulty_proxy(api, faults):
    """Passes each POST to the service, and then spoils its reply: None drops it, and a status replaces it."""
    accepted = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers["Content-Length"]))
            headers = {name: self.headers[name] for name in ("Content-Type", "Idempotency-Key")}
            reply = api.http.post(self.path, content=body, headers=headers)
            accepted.append(reply.json()["id"])
            if status := faults.pop(0) if faults else reply.status_code:
                self.send_response_only(status)
                self.end_headers()
                self.wfile.write(reply.content)

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        try:
            yield f"127.0.0.1:{server.server_port}", accepted
        finally:
            server.shutdown()


def test_lost_replies_are_retried_without_a_second_job(api):
    with faulty_proxy(api, [None, 503, 502]) as (url, accepted), Client(url) as client:
        job = client.submit("pricing", INDEX)
    assert accepted == [job.id] * 4
    assert api.ended(job.id)["status"] == "succeeded"


def test_retries_end(api):
    with (
        faulty_proxy(api, [503, 503]) as (url, accepted),
        Client(url, retry_seconds=0) as client,
        pytest.raises(ServiceError, match="503"),
    ):
        client.submit("pricing", INDEX)
    api.ended(*accepted)


def test_nobody_listens():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        url = f"http://user:secret@127.0.0.1:{reserved.getsockname()[1]}"
        with Client(url, retry_seconds=0.1) as client, pytest.raises(Unreachable, match=r"from http://127\.0\.0\.1"):
            client.job("any")


@pytest.mark.parametrize("url", ["ftp://127.0.0.1", "http://", "http://127.0.0.1:port"])
def test_a_bad_url_is_refused_at_once(url):
    with pytest.raises(ValueError, match="URL"):
        Client(url)
