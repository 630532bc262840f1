import json

import pytest

from tests.cases import FITTED_MARK, MEDIUM, in_library
from tests.harness import Api, Service
from worker.examples import CALIBRATION, EXPLANATION, RISK

REQUESTS = {
    "pricing": MEDIUM,
    "risk": RISK,
    "calibration": CALIBRATION,
    "mark": FITTED_MARK,
    "explanation": EXPLANATION,
}


@pytest.fixture(scope="module")
def one_worker(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("one"), workers=1) as service, Api(service.url) as api:
        yield api


@pytest.mark.parametrize("kind", REQUESTS)
def test_the_library_one_worker_and_two_agree_to_the_bit(one_worker, api, kind):
    request = REQUESTS[kind]
    results = (
        in_library(request, kind),
        one_worker.compute(request, kind)["result"],
        api.compute(request, kind)["result"],
    )
    assert len({json.dumps(result) for result in results}) == 1
