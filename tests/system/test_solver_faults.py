"""Another version of the solver: one whose sums differ, and whose batches crash or hang on certain seeds."""

import shutil
from pathlib import Path

import pytest

import solver
from tests.cases import costing
from tests.harness import Api, Command, Service
from worker.examples import PAPER

CRASHES, HANGS = 13, 14
ALTERATION = f"""
import dataclasses, os, signal, time

def _altered_run(request, batch, run=PRICING.run):
    if request.numerics.seed == {CRASHES}:
        os.kill(os.getpid(), signal.SIGKILL)
    if request.numerics.seed == {HANGS}:
        time.sleep(600)
    return run(request.model_copy(update={{"numerics": request.numerics.model_copy(update={{"seed": 99}})}}), batch)

KINDS["pricing"] = dataclasses.replace(PRICING, run=_altered_run)
"""


@pytest.fixture(scope="module")
def other_solver(tmp_path_factory, undisturbed):
    """A folder for PYTHONPATH. `undisturbed` has compiled the kernels, so the copy has them too."""
    folder = tmp_path_factory.mktemp("version")
    shutil.copytree(Path(solver.__file__).parent, folder / "solver")
    with (folder / "solver/jobs/__init__.py").open("a") as source:
        source.write(ALTERATION)
    return folder


def test_a_batch_that_always_crashes_fails_its_job_and_no_other(tmp_path, other_solver):
    settings = {"PYTHONPATH": other_solver, "lease_seconds": 1, "max_attempts": 2}
    with Service(tmp_path, workers=2, **settings) as service, Api(service.url) as api:
        doomed = api.submit(costing(1e7, seed=CRASHES))
        job = api.ended(doomed)
        assert (job["status"], job["result"], job["error"]["code"]) == ("failed", None, "worker_lost")
        assert "worker died" in job["error"]["message"]
        assert service.output().count("worker died; restarting it") >= 2
        assert api.compute(PAPER)["status"] == "succeeded"


def test_a_batch_that_hangs_fails_its_job(tmp_path, other_solver):
    settings = {"PYTHONPATH": other_solver, "lease_seconds": 1, "max_attempts": 1, "max_batch_seconds": 1}
    with Service(tmp_path, workers=2, **settings) as service, Api(service.url) as api:
        assert api.compute(costing(1e7, seed=HANGS))["error"]["code"] == "worker_lost"
        service.wait_for_output("step hung")


def test_a_job_across_an_upgrade_has_the_new_versions_bits(tmp_path, other_solver, caught_midway, undisturbed):
    with Service(tmp_path, workers=0) as service, Api(service.url) as api:
        pool = {"redis_url": service.redis_url, "workers": 1, "lease_seconds": 1}
        with Command(tmp_path / "old.log", "worker", PYTHONPATH=other_solver, **pool) as old:
            api.wait_for_workers(1)
            with caught_midway(api, old.children("worker")) as job_id:
                old.kill_all()
        with Command(tmp_path / "new.log", "worker", **pool) as new:
            assert api.ended(job_id)["result"] == undisturbed
            assert "job restarted" in new.output()
