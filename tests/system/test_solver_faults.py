"""Another version of the solver: one whose sums differ, and whose batches crash or hang on certain seeds."""

import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

import solver
from tests.cases import costing, in_library
from tests.harness import Api, Command, Service
from tranchery import Client, JobFailed
from tranchery.cli import cli
from worker.examples import PAPER

CRASHES, HANGS, ALTERED_SEED = 13, 14, 99
ALTERATION = f"""
import dataclasses, os, signal, time
from solver.numerics.caching import cached_property
from solver.jobs import KINDS, PRICING

@dataclasses.dataclass
class _Setup:
    seed: int

    @cached_property
    def table(self):
        time.sleep(600 if self.seed == {HANGS} else 0)

def _altered_run(request, batch, run=PRICING.run):
    if request.numerics.seed == {CRASHES}:
        os.kill(os.getpid(), signal.SIGKILL)
    _Setup(request.numerics.seed).table
    numerics = request.numerics.model_copy(update={{"seed": {ALTERED_SEED}}})
    return run(request.model_copy(update={{"numerics": numerics}}), batch)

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
        with Client(service.url) as client, pytest.raises(JobFailed, match="worker died"):
            client.result(doomed)
        shown = CliRunner().invoke(cli, ["job", "show", doomed, "--url", service.url])
        assert (shown.exit_code, "worker died" in shown.stderr) == (1, True)
        assert service.output().count("worker died; restarting it") >= 2
        assert api.compute(PAPER)["status"] == "succeeded"


def test_a_batch_that_hangs_fails_its_job(tmp_path, other_solver):
    settings = {"PYTHONPATH": other_solver, "lease_seconds": 1, "max_attempts": 1, "max_batch_seconds": 1}
    with Service(tmp_path, workers=2, **settings) as service, Api(service.url) as api:
        assert api.compute(costing(1e7, seed=HANGS))["error"]["code"] == "worker_lost"
        service.wait_for_output("step hung")


def test_a_small_job_passes_a_batch_that_blocks_the_only_worker(tmp_path, other_solver):
    with Service(tmp_path, workers=1, PYTHONPATH=other_solver) as service, Api(service.url) as api:
        blocking = api.submit(costing(1e7, seed=HANGS))
        api.job_when(blocking, lambda job: job["cpu_seconds"], "its first round to be planned")
        request = costing(3e8, seed=ALTERED_SEED)
        assert api.compute(request)["result"] == in_library(request)
        assert api.job(blocking)["status"] == "running"


def test_a_worker_that_had_to_compile_starts_again_without_the_compiler(tmp_path, other_solver):
    for index in other_solver.rglob("levels._add_at_names-*.nbi"):
        index.unlink()
    with Service(tmp_path, workers=1, PYTHONPATH=other_solver) as service, Api(service.url) as api:
        (worker,) = service.children("worker")
        assert worker.cmdline()[4:] == ["--compiled"]
        assert api.compute(PAPER)["status"] == "succeeded"
        assert "died" not in service.output()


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
