import pickle

import pytest

import solver
from tests.solver.deals import MARKET, MIXED_NAMES, codes, price, request, tranches

ON_DATES = {"rho": 0.3, "mu": 0.1, "monitoring": "payment_dates"}
EXPLICIT = {"theta": 0, "sigma": 0}
QUOTED = tranches([(0, 0.03)], quote={"upfront": 0.4})


def refused(job, changes):
    with pytest.raises(solver.RequestError) as refusal:
        job(request(**changes))
    return refusal.value.problems[0]


@pytest.mark.parametrize(
    ("changes", "pointer", "cause"),
    [
        ({"rate": float("nan")}, "/rate", "finite"),
        ({"rate": 4.2}, "/rate", "fraction"),
        ({"rate": "0.04"}, "/rate", "number"),
        ({"rate": {"times": [1, 1], "zero_rates": [0.01, 0.02]}}, "/rate/times/1", "twice"),
        ({"rate": {"times": [1, 2], "zero_rates": [0.01]}}, "/rate/zero_rates", "1 rates for 2"),
        ({"model": {"rho": 30, "mu": 0}}, "/model/rho", "fraction"),
        ({"model": {"rho": True, "mu": 0}}, "/model/rho", "number"),
        ({"model": {"rho": 0.3, "volatilty": 0.2}}, "/model/volatilty", "'volatility'"),
        ({"model": {"rho": 0.3, "mu": 0, "volatility": 0.2}}, "/model/volatility", "exactly one"),
        ({"model": {"rho": 0.3, "volatility": 0.005}, "rate": 0.1}, "/model/volatility", "drift"),
        ({"model": ON_DATES | {"mu": 9}, "schedule": {"maturity_years": 1, "payments_per_year": 1}}, "/model", "drift"),
        ({"tranches": tranches([(3, 6)])}, "/tranches/0/attach", "fraction"),
        ({"tranches": tranches([(0, 3)])}, "/tranches/0/detach", "fraction"),
        ({"tranches": tranches([(0, 0.03), (0.06, 0.03)])}, "/tranches/1/detach", "above attach"),
        ({"tranches": []}, "/tranches", "at least 1"),
        ({"tranches": QUOTED}, "/tranches/0/quote", "calibration"),
        ({"seed": 1}, "/seed", "belongs in numerics"),
        ({"measures": ["cs01"]}, "/measures", "risk request"),
        ({"schedule": MARKET | {"maturity": 5}}, "/schedule/maturity", "5Y"),
        ({"portfolio": {"spread_bp": 60, "recovery": 40}}, "/portfolio/recovery", "fraction"),
        (
            {"portfolio": {"names": [{"x0": 3}, {"spread_bp": 9e4}]}, "model": ON_DATES},
            "/portfolio/names/1/spread_bp",
            "No x0",
        ),
        ({"portfolio": {"spread_bp": 1e-12}}, "/portfolio/spread_bp", "No x0"),
        ({"portfolio": {"spread_bp": 60, "index_spread_bp": 0.006}}, "/portfolio/index_spread_bp", "No factor"),
        ({"portfolio": {"names": [{"x0": 3}] * 10_001}}, "/portfolio/names", "10000"),
        ({"schedule": {"maturity_years": 5.1}}, "/schedule/maturity_years", "whole number"),
        ({"schedule": {"maturity": "5Y"}}, "/schedule/valuation_date", "today's date"),
        ({"schedule": MARKET | {"maturity": "7M"}}, "/schedule/maturity", "quarters"),
        ({"schedule": MARKET | {"maturity": "2025-03-28"}}, "/schedule/maturity", "not after"),
        ({"schedule": MARKET | {"valuation_date": "03/04/2025"}}, "/schedule/valuation_date", "such as"),
        ({"schedule": MARKET | {"payments_per_year": 2}}, "/schedule/payments_per_year", "quarterly"),
        ({"numerics": EXPLICIT}, "/numerics/theta", "k/h² < 0.8475"),
        ({"numerics": EXPLICIT | {"stretch": 1, "steps_per_period": 1}}, "/numerics/steps_per_period", "unstable"),
    ],
)
def test_a_bad_pricing_names_the_field_and_the_cause(changes, pointer, cause):
    problem = refused(solver.price, changes)
    assert problem.pointer == pointer
    assert cause in problem.detail


@pytest.mark.parametrize(
    ("job", "changes", "pointer"),
    [
        (solver.risk, {"measures": ["gamma"]}, "/measures/0"),
        (solver.risk, {"measures": ["jump_to_default"]}, "/portfolio"),
        (
            solver.risk,
            {"portfolio": {"names": MIXED_NAMES}, "jump_to_default_names": [0, "Oak"]},
            "/jump_to_default_names/1",
        ),
        (solver.risk, {"portfolio": {"names": MIXED_NAMES}, "jump_to_default_names": [5]}, "/jump_to_default_names/0"),
        (solver.calibrate, {}, "/tranches"),
        (solver.calibrate, {"tranches": QUOTED, "fit": ["rho", "volatility"]}, "/tranches"),
        (solver.calibrate, {"tranches": tranches([(0, 1)], quote={"spread_bp": 60})}, "/tranches"),
        (solver.calibrate, {"tranches": tranches([(0, 0.03)], quote={"upfront": 43.9})}, "/tranches/0/quote/upfront"),
        (solver.calibrate, {"tranches": QUOTED, "numerics": {"theta": 1, "sigma": 0}}, "/numerics/theta"),
    ],
)
def test_bad_risk_and_calibration_requests(job, changes, pointer):
    assert refused(job, changes).pointer == pointer


def test_decimals_for_basis_points_are_priced_with_a_warning():
    assert "check_units" in codes(price(portfolio={"spread_bp": 0.006}))
    assert "check_units" in codes(price(tranches=tranches([(0.03, 0.06)], coupon_bp=0.01)))


def test_a_refusal_crosses_a_process_pool():
    refusal = solver.RequestError.at("/rate", "too high")
    assert str(pickle.loads(pickle.dumps(refusal))) == "/rate: too high"
