"""Trades as a desk books them, and the faults that users of other pricers report."""

import json
import os
import subprocess
import sys
from datetime import date

import numpy as np
import pytest

import solver
from tests.solver.deals import MARKET, MIXED_NAMES, STRUCTURE, codes, miss, price, request, tranches

SEASONED = {"realised_loss": 0.04, "realised_recovery": 0.02}
legs = pytest.mark.parametrize("schedule", [{"maturity_years": 5}, MARKET], ids=["textbook", "market"])


@legs
@pytest.mark.parametrize("extras", [{}, {"pool_size": 40}, SEASONED], ids=["limit", "finite", "seasoned"])
def test_tranches_add_up_to_the_index_which_reprices_its_quote(schedule, extras):
    portfolio = {"names": MIXED_NAMES, "index_spread_bp": 110} | extras
    *parts, index = price(portfolio=portfolio, schedule=schedule, tranches=tranches([*STRUCTURE, (0, 1)])).tranches
    for leg in "protection_leg", "annuity":
        total = sum((t.detach - t.attach) * t.remaining * getattr(t, leg).value for t in parts)
        assert total == pytest.approx(index.remaining * getattr(index, leg).value, rel=1e-10)
    assert miss(index.par_spread_bp, 110) < 3
    assert index.par_spread_bp.rmse < 0.7


def test_the_basis_factor_is_on_every_spread():
    pool = price(portfolio={"names": MIXED_NAMES, "index_spread_bp": 110}).portfolio
    assert pool.spread_bp == pytest.approx([pool.basis_factor * name["spread_bp"] for name in MIXED_NAMES])
    assert "large_basis" in codes(price(portfolio={"spread_bp": 60, "index_spread_bp": 6}))


@legs
def test_the_par_spread_gives_no_upfront_and_the_buyer_pays_below_it(schedule):
    first = price(schedule=schedule).tranches
    for share, sign in (1, 0), (0.5, 1), (2, -1):
        again = [{"attach": t.attach, "detach": t.detach, "coupon_bp": share * t.par_spread_bp.value} for t in first]
        assert [np.sign(round(t.upfront.value, 10)) for t in price(schedule=schedule, tranches=again).tranches] == [
            sign
        ] * 4


@pytest.mark.parametrize("spread", [1, 5_000, 50_000])
def test_tight_and_distressed_names_reprice_their_own_cds(spread):
    exact = {"model": {"rho": 0, "volatility": 0.22}, "numerics": {"match_expected_loss": True}}
    result = price(**exact, portfolio={"spread_bp": spread}, schedule=MARKET, tranches=tranches([(0, 1)]))
    assert result.tranches[0].par_spread_bp.value == pytest.approx(spread, rel=1e-6)


def test_amounts_and_periods_reconcile():
    result = price(schedule=MARKET, tranches=tranches([(0.12, 1)], coupon_bp=100, notional=1e7))
    (tranche,), schedule = result.tranches, result.schedule
    assert (schedule.accrual_start, schedule.maturity) == (date(2025, 3, 20), date(2030, 6, 20))
    assert tranche.amounts.accrued == pytest.approx(1e7 * 0.01 * 9 / 360)
    assert tranche.amounts.cash == pytest.approx(1e7 * tranche.upfront.value - 2500)
    assert sum(period.protection for period in tranche.periods) == pytest.approx(tranche.protection_leg.value)
    assert sum(period.annuity for period in tranche.periods) == pytest.approx(tranche.annuity.value + 9 / 360)
    retired = 1 - tranche.periods[-1].expected_notional - tranche.expected_loss[-1]
    assert retired == pytest.approx(result.portfolio.expected_loss[-1] * 0.4 / 0.6 / 0.88)


def test_one_default_in_125_leaves_the_equity_with_80_percent():
    after = {"spread_bp": 60, "realised_loss": 0.75 / 125, "realised_recovery": 0.25 / 125}
    seasoned = price(portfolio=after, schedule=MARKET, tranches=tranches(STRUCTURE, notional=1e7)).tranches
    assert [t.remaining for t in seasoned] == pytest.approx([0.8, 1, 1, 1 - 0.002 / 0.88])
    assert seasoned[0].amounts.remaining_notional == pytest.approx(8e6)
    fresh = price(schedule=MARKET, tranches=tranches([(0, 0.024 / 0.992)]), accuracy={}).tranches[0].protection_leg
    assert miss(seasoned[0].protection_leg, fresh.value, fresh.rmse) < 3


def test_a_wiped_out_tranche_is_worth_nothing():
    result = price(portfolio={"spread_bp": 60} | SEASONED, schedule=MARKET, tranches=tranches(STRUCTURE, coupon_bp=500))
    wiped = result.tranches[0]
    assert (wiped.remaining, wiped.upfront.value, wiped.upfront.rmse, wiped.annuity.value, wiped.cash) == (0,) * 5
    assert wiped.par_spread_bp is None
    assert "wiped_out" in codes(result)


def test_a_step_in_on_a_weekend_coupon_date_keeps_the_old_period():
    result = price(schedule={"valuation_date": "2025-09-19", "maturity": "1Y"})  # the 20th is a Saturday
    assert result.schedule.payment_dates[0] == date(2025, 9, 22)
    assert result.schedule.accrued_fraction == pytest.approx(92 / 360)


@pytest.mark.parametrize(
    ("trade", "tenor", "maturity"),
    [
        ("2025-03-19", "5Y", "2029-12-20"),
        ("2025-03-20", "5y", "2030-06-20"),
        ("2025-03-19", "9M", "2025-09-20"),
        ("2025-03-20", "9M", "2026-03-20"),
    ],
)
def test_tenors_at_the_roll(trade, tenor, maturity):
    assert price(schedule={"valuation_date": trade, "maturity": tenor}).schedule.maturity == date.fromisoformat(
        maturity
    )


def test_curve_pillars_come_in_any_order_and_set_the_drift():
    rising = price(rate={"times": [1, 5, 10], "zero_rates": [0.01, 0.04, 0.05]})
    assert rising == price(rate={"times": [10, 1, 5], "zero_rates": [0.05, 0.01, 0.04]})
    assert rising.settings.mu == pytest.approx(0.04 / 0.22 - 0.11)


def test_zero_and_negative_rates():
    for tranche in price(rate=0).tranches:
        assert tranche.protection_leg.value == pytest.approx(tranche.expected_loss[-1])
    for tranche in price(rate=-0.01).tranches:
        assert tranche.expected_loss[-1] < tranche.protection_leg.value < tranche.expected_loss[-1] * np.exp(0.05)


@pytest.mark.parametrize(
    ("part", "change"),
    [
        ("model", {"monitoring": "payment_dates"}),
        ("schedule", {"payments_per_year": 2}),
        *(
            ("portfolio", {field: value})
            for field, value in (SEASONED | {"recovery": 0.3, "pool_size": 50, "index_spread_bp": 70}).items()
        ),
        *(("accuracy", {field: value}) for field, value in {"abs": 1e-2, "rel": 1e-3, "budget": 1e7}.items()),
        *(
            ("numerics", {field: value})
            for field, value in {
                "seed": 1,
                "theta": 1,
                "sigma": -0.5,
                "stretch": 1,
                "sampling": "plain",
                "match_expected_loss": False,
                "initial_data": "hat",
                "precision": "double",
                "x_max": 12,
                "intervals": 40,
                "steps_per_period": 3,
            }.items()
        ),
    ],
    ids=str,
)
def test_no_field_is_accepted_and_ignored(part, change):
    changed = price(**{part: request().get(part, {}) | change})
    assert changed.tranches[0].protection_leg.value != price().tranches[0].protection_leg.value


@pytest.mark.slow
def test_an_answer_depends_on_neither_the_jobs_before_nor_today():
    dated = request(schedule=MARKET, portfolio={"names": MIXED_NAMES})
    solver.price(dated | {"rate": 0.05})
    solver.risk(dated | {"measures": ["rate01"], "accuracy": {"budget": 1e7}})
    in_2031 = (
        "import json, sys, time_machine, solver\n"
        "with time_machine.travel('2031-02-03'):\n"
        "    print(solver.price(json.load(sys.stdin)).model_dump_json())"
    )
    fresh = subprocess.run(
        [sys.executable, "-c", in_2031],
        input=json.dumps(dated),
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
        check=True,
    )
    assert solver.PricingResult.model_validate_json(fresh.stdout) == solver.price(dated)


@pytest.mark.parametrize(("tenors", "warns"), [(["3Y"], True), (["5Y"], False), (["3Y", "5Y"], False)])
def test_a_lone_index_quote_far_from_the_names_and_the_tranches_is_pointed_out(tenors, warns):
    index = [{"maturity": tenor, "spread_bp": {"3Y": 36, "5Y": 60}[tenor]} for tenor in tenors]
    assert ("index_maturity" in codes(price(portfolio={"spread_bp": 60, "index": index}))) == warns
