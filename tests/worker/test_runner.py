"""The runner on a real store, with a kind of job that the queue code has never heard of."""

import json
from contextlib import closing
from dataclasses import replace

import pytest

from solver.jobs import PRICING
from solver.schema import RequestError
from tests.cases import costing, in_library
from worker import runner as runner_module
from worker.runner import Runner
from worker.store import Holder, Store, Terms, job_of

HOLDER = Holder("v1", "host", 1, lease_seconds=600)
REQUEST = costing(3e8)


def submit(store):
    return store.submit("", "novel", json.dumps(REQUEST), "", None, Terms(100, 600, max_attempts=3)).id


def drain(store, messages, run=PRICING.run):
    """The job of each turn, in the order in which they were taken."""
    runner, order = Runner(store, HOLDER, {"novel": replace(PRICING, name="novel", run=run)}), []
    while messages:
        order.append(job_of(messages[0]))
        runner.take_turn(messages.popleft())
    return order


def test_jobs_alternate_when_their_slices_end(store, messages, monkeypatch):
    monkeypatch.setattr(runner_module, "SLICE_SECONDS", 0)
    monkeypatch.setattr(runner_module, "HEAD_START_SECONDS", 0)
    jobs = [submit(store), submit(store)]
    assert drain(store, messages)[:3] == [*jobs, jobs[0]]
    assert [json.loads(store.job("", job_id).result_json) for job_id in jobs] == [in_library(REQUEST)] * 2


def test_a_job_is_carried_to_its_end_when_no_message_can_be_sent(server, store, messages, monkeypatch):
    monkeypatch.setattr(runner_module, "SLICE_SECONDS", 0)
    monkeypatch.setattr(runner_module, "HEAD_START_SECONDS", 0)
    job_id = submit(store)
    with closing(Store(server.url, announce=lambda _turn, _queue: False)) as mute:
        assert drain(mute, messages) == [job_id]
    assert store.job("", job_id).status == "succeeded"


def test_a_script_waits_between_plans_and_is_not_replayed(store, messages):
    starts = []
    kind = replace(PRICING, name="novel", script=lambda request: starts.append(request) or PRICING.script(request))
    job_id, runner = submit(store), Runner(store, HOLDER, {"novel": kind})
    while messages:
        runner.take_turn(messages.popleft())
    assert (store.job("", job_id).status, len(starts)) == ("succeeded", 1)


def test_a_passing_fault_costs_only_a_retry(store, messages):
    faults = [MemoryError(), MemoryError()]

    def run(request, batch):
        if faults:
            raise faults.pop()
        return PRICING.run(request, batch)

    job_id = submit(store)
    drain(store, messages, run)
    assert json.loads(store.job("", job_id).result_json) == in_library(REQUEST)
    assert store.statistics().totals["retries"] == 2


@pytest.mark.parametrize(
    ("error", "code", "reason", "runs"),
    [
        (ZeroDivisionError("no \ud800 paths"), "solver_error", "ZeroDivisionError: no ? paths", 3),
        (RequestError.at("/rate", "Too odd"), "refused", "/rate: Too odd", 1),
    ],
    ids=["fault", "refusal"],
)
def test_a_lasting_fault_fails_the_job_with_its_reason(store, messages, monkeypatch, error, code, reason, runs):
    monkeypatch.setattr(runner_module.log, "disabled", True)  # pytest-xdist cannot carry the surrogate
    calls = []

    def run(_request, batch):
        calls.append(batch)
        raise error

    job_id = submit(store)
    drain(store, messages, run)
    job = store.job("", job_id)
    assert (job.status, job.error["code"], len(calls)) == ("failed", code, runs)
    assert reason in job.error["message"]
