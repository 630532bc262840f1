"""The rough tables and the one step of the clock that a fit's searches use."""

import pytest

from benchmarks.quotes import DECEMBER_2022, IG45
from solver.credit.deal import Deal
from solver.schema import CalibrationRequest
from solver.schema.model import Model


def model(intensity, size, basis):
    jumps = [{"intensity": intensity, "mean_size": size}, {"intensity": 0.001, "mean_size": 25, "shape": 16}]
    return Model(rho=0.2, volatility=0.2, basis=basis, jumps=jumps)


@pytest.mark.parametrize(
    "request_", [DECEMBER_2022.calibration(), DECEMBER_2022.with_curves().calibration(), IG45.calibration("3Y")]
)
def test_a_rough_deal_is_within_two_percent_of_the_exact_loss_far_from_where_it_began(request_):
    deal = Deal.of(CalibrationRequest.model_validate(request_ | {"model": model(0.02, 2.3, 1)}))
    other = model(0.06, 1, 1.05)
    rough, exact = deal.roughly_with(other, deal.quoted.scaled(other.basis)), deal.with_model(other)
    assert rough.expected_loss[3:] == pytest.approx(exact.expected_loss[3:], rel=0.02)
    assert rough.expected_loss[-1] != pytest.approx(deal.expected_loss[-1], rel=0.03)
