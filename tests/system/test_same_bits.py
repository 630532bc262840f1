import json

import pytest

from tests.cases import FITTED_MARK, MEDIUM, in_library
from tests.harness import Api, Service
from worker.examples import CALIBRATION, EXPLANATION, RISK

LOOSE = {"risk_accuracy": RISK["risk_accuracy"]}
JOINT = {field: value for field, value in FITTED_MARK.items() if field != "model"} | {"accuracy": {"abs": 1e-3}}
REQUESTS = {
    "pricing": MEDIUM,
    "risk": RISK,
    "calibration": CALIBRATION,
    "mark": FITTED_MARK,
    "explanation": EXPLANATION,
    "mark, joint": JOINT | {"loss_distribution": True},
    "explanation, joint": {"before": JOINT, "after": JOINT | {"rate": 0.04}} | LOOSE,
}


@pytest.fixture(scope="module")
def one_worker(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("one"), workers=1) as service, Api(service.url) as api:
        yield api


@pytest.mark.parametrize("case", REQUESTS)
def test_the_library_one_worker_and_two_agree_to_the_bit(one_worker, api, case):
    request, kind = REQUESTS[case], case.partition(",")[0]
    results = (
        in_library(request, kind),
        one_worker.compute(request, kind)["result"],
        api.compute(request, kind)["result"],
    )
    assert len({json.dumps(result) for result in results}) == 1
