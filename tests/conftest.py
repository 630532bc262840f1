"""Real services for the tests. `tests.harness.Service(folder, workers, **settings)` starts another."""

from collections.abc import Iterator

import pytest

from tests.harness import Api, Service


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
