"""Real services for the tests. `tests.harness.Service(folder, workers, **settings)` starts another."""

from collections.abc import Iterator

import pytest

from tests.harness import Api, Service
from worker.examples import WARM_UP
from worker.process import warm_up


@pytest.fixture(scope="session", autouse=True)
def _kernels(worker_id: str) -> None:
    """Parallel runners compile from opposite ends, and meet in the cache, before any service starts to compile."""
    warm_up({"gw0": WARM_UP, "gw1": WARM_UP[::-1]}.get(worker_id, ()))


@pytest.fixture(scope="session")
def service(tmp_path_factory: pytest.TempPathFactory) -> Iterator[Service]:
    """`tranchery serve` with two workers and no keys. It is shared: leave no job running, and break nothing."""
    with Service(tmp_path_factory.mktemp("service"), workers=2) as running:
        yield running


@pytest.fixture(scope="session")
def service_url(service: Service) -> str:
    return service.url


@pytest.fixture
def api(service_url: str) -> Iterator[Api]:
    with Api(service_url) as client:
        yield client
