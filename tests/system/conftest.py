from contextlib import contextmanager, suppress

import psutil
import pytest

from tests.cases import MEDIUM, in_library


@pytest.fixture(scope="session")
def undisturbed():
    """MEDIUM's result."""
    return in_library(MEDIUM)


@pytest.fixture
def caught_midway():
    """A context in which a MEDIUM job is part done and its workers are frozen, so that a fault cannot come too late."""

    @contextmanager
    def catch(api, workers):
        for _ in range(10):
            job_id = api.submit(MEDIUM)
            api.job_when(job_id, lambda job: job["progress"]["fraction"] > 0, "the job's first batch")
            try:
                for worker in workers:
                    worker.suspend()
                if api.job(job_id)["status"] == "running":
                    yield job_id
                    return
            finally:
                for worker in workers:
                    with suppress(psutil.NoSuchProcess):
                        worker.resume()
        pytest.fail("MEDIUM is too quick to be caught")

    return catch
