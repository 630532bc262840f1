"""SIGKILL in the middle of a job. The job must end with the bits of an undisturbed run."""

import pytest

from tests.harness import Api, Service, eventually, is_alive
from worker.examples import PAPER


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("kills"), workers=2, lease_seconds=1) as running:
        yield running


@pytest.fixture
def api(service):
    with Api(service.url) as client:
        eventually(lambda: len(service.children("worker")) == 2, "both workers")
        yield client


@pytest.mark.parametrize("role", ["worker", "api", "redis"])
def test_serve_restarts_a_killed_process_and_the_job_goes_on(service, api, caught_midway, undisturbed, role):
    with caught_midway(api, service.children("worker")) as job_id:
        victim = service.children(role)[0]
        before = len(service.children(role))
        victim.kill()
    assert api.ended(job_id)["result"] == undisturbed
    eventually(lambda: len(set(service.children(role)) - {victim}) == before, f"a new {role}")


def test_everything_killed_at_once(service, api, caught_midway, undisturbed):
    finished = api.compute(PAPER)
    with caught_midway(api, service.children("worker")) as running:
        queued = api.submit(PAPER)
        service.kill_all()
    service.start()
    assert api.ended(running)["result"] == undisturbed
    assert api.ended(queued)["result"] == finished["result"]
    assert api.job(finished["id"]) == finished


def test_serve_killed_alone_leaves_no_process_and_starts_again(service, api, caught_midway, undisturbed):
    with caught_midway(api, service.children("worker")) as job_id:
        orphans = service.descendants()
        service.process.kill()
        service.process.wait()
    eventually(lambda: not any(map(is_alive, orphans)), "its children to end")
    service.start()
    assert api.ended(job_id)["result"] == undisturbed
