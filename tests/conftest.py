"""Real services for the tests. `tests.harness.Service(folder, workers, **settings)` starts another."""

from collections.abc import Iterator
from pathlib import Path

import pytest

from tests.harness import Api, Service
from worker.examples import WARM_UP
from worker.process import warm_up

_NEED_A_SERVICE = [Path(__file__).parent / folder for folder in ("app", "system", "worker")]


def pytest_collection_modifyitems(items: list[pytest.Item]) -> None:
    """Elsewhere, a test that starts a service of its own has to say so."""
    for item in items:
        if "service" in getattr(item, "fixturenames", ()) or any(map(item.path.is_relative_to, _NEED_A_SERVICE)):
            item.add_marker("service")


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
