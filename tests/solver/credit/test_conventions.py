"""Quoted spreads, upfronts, prices, rate curves, holidays and rolls."""

from datetime import date, timedelta

import numpy as np
import pytest
import QuantLib as ql
from scipy.optimize import brentq

import solver
from solver.tenor import Tenor
from tests.solver.deals import MARKET, codes, deal, index_legs, miss, price, request, tranches

NOVEMBER = {"valuation_date": "2025-11-19", "maturity": "2030-12-20"}
OIS = {
    "tenors": ["1W", "3M", "6M", "1Y", "18M", "2Y", "3Y", "5Y", "7Y", "10Y"],
    "par_rates": [0.0141, 0.0197, 0.0233, 0.0262, 0.0265, 0.0266, 0.0257, 0.0248, 0.0244, 0.0246],
}


def upfront(deal, coupon_bp):
    protection, annuity = index_legs(deal)
    return protection - 1e-4 * coupon_bp * annuity


def isda_upfront(trade, maturity, discounting, spread, coupon, recovery):
    """By QuantLib's engine, settled on the trade date."""
    ql.Settings.instance().evaluationDate = today = ql.Date.from_date(trade)
    rules = ql.WeekendsOnly(), ql.Following, ql.Unadjusted, ql.DateGeneration.CDS, False
    schedule = ql.Schedule(today, ql.Date.from_date(maturity), ql.Period(3, ql.Months), *rules)

    def value(running, rate):
        terms = schedule, ql.Following, ql.Actual360(), True, True, today, today, None, ql.Actual360(True)
        swap = ql.CreditDefaultSwap(ql.Protection.Buyer, 1, 0.0, running, *terms, True, today, 0)
        chances = ql.FlatHazardRate(today, ql.QuoteHandle(ql.SimpleQuote(rate)), ql.Actual365Fixed())
        handle = ql.DefaultProbabilityTermStructureHandle(chances)
        swap.setPricingEngine(ql.IsdaCdsEngine(handle, recovery, discounting, True))
        return swap.NPV()

    return value(coupon, brentq(lambda rate: value(spread, rate), 1e-6, 5))


@pytest.mark.parametrize("coupon", [100, 500])
@pytest.mark.parametrize(
    ("trade", "tenor"),
    [("2025-11-19", "5Y"), ("2025-03-20", "5Y"), ("2025-06-18", "1Y"), ("2022-12-05", "10Y"), ("2009-05-21", "5Y")],
)
def test_a_quoted_spread_stands_for_quantlibs_isda_upfront(trade, tenor, coupon):
    trade, zero_rates = date.fromisoformat(trade), [0.045, 0.045, 0.03, 0.04, 0.042]
    days, maturity = (
        [trade + timedelta(n) for n in (0, 200, 1000, 2500, 4000)],
        Tenor.of(tenor).maturity(trade, single_name=True),
    )
    factors = [np.exp(-rate * (day - trade).days / 365) for day, rate in zip(days, zero_rates, strict=True)]
    discounting = ql.YieldTermStructureHandle(
        ql.DiscountCurve([*map(ql.Date.from_date, days)], factors, ql.Actual365Fixed())
    )
    for spread in 10, 55, 330, 1_000, 2_816, 5_000:
        ours = deal(
            portfolio={"spreads_bp": {tenor: spread}, "coupon_bp": coupon, "recovery": 0.35},
            rate={"dates": days, "discount_factors": factors},
            schedule={"valuation_date": trade, "maturity": maturity},
        )
        theirs = isda_upfront(trade, maturity, discounting, spread * 1e-4, coupon * 1e-4, 0.35)
        assert upfront(ours, coupon) == pytest.approx(theirs, abs=2e-5)


@pytest.mark.parametrize(
    ("spread", "recovery", "coupon", "known", "digits"),
    [(2816, 0.4, 500, 0.4264, 5e-5), (55, 0.4, 100, -0.02080, 5e-6), (330, 0.3, 500, -0.07164, 5e-6)],
)
def test_the_index_tranche_is_worth_the_quotes_upfront(spread, recovery, coupon, known, digits):
    changes = {"model": {"rho": 0.3, "volatility": 0.2}, "rate": 0.033, "schedule": NOVEMBER}
    quote = {"spread_bp": spread, "coupon_bp": coupon}
    result = price(**changes, portfolio=quote | {"recovery": recovery}, tranches=tranches([(0, 1)], coupon_bp=coupon))
    assert miss(result.tranches[0].upfront, known, digits) < 3
    assert result.portfolio.spread_bp == pytest.approx([spread])

    for form in quote, {"upfront": known, "coupon_bp": coupon}, {"price": 100 * (1 - known), "coupon_bp": coupon}:
        as_name = {"names": [form], "recovery": recovery}
        as_index = {"spread_bp": 300, "recovery": recovery, "index": [form | {"maturity": "5Y"}]}
        for portfolio in as_name, as_index:
            assert upfront(deal(**changes, portfolio=portfolio), coupon) == pytest.approx(known, abs=digits)
        assert deal(**changes, portfolio=as_name).pool.spreads == pytest.approx([1e-4 * spread], rel=1e-3)


def test_a_bump_moves_the_quoted_spread():
    bumped = deal(portfolio={"spread_bp": 900, "coupon_bp": 500}, schedule=MARKET).widened(1e-4)
    requoted = deal(portfolio={"spread_bp": 901, "coupon_bp": 500}, schedule=MARKET)
    assert bumped.pool.x0 == pytest.approx(requoted.pool.x0, rel=1e-11)


def test_a_names_tenor_rolled_every_quarter_until_december_2015_and_an_indexs_never_did():
    for trade in (date(2014, 1, 1) + timedelta(days) for days in range(3 * 365)):
        rule = ql.DateGeneration.CDS if trade < date(2015, 12, 20) else ql.DateGeneration.CDS2015
        assert (
            Tenor.of("5Y").maturity(trade, single_name=True)
            == ql.cdsMaturity(ql.Date.from_date(trade), ql.Period("5Y"), rule).to_date()
        )
    old = {"valuation_date": "2008-01-31", "maturity": "2013-03-20"}
    protection, annuity = index_legs(deal(portfolio={"spread_bp": 100}, schedule=old))
    assert protection / annuity == pytest.approx(0.01)
    assert deal(schedule=old | {"maturity": "5Y"}).setting.periods.dates.maturity == date(2012, 12, 20)


def test_a_holiday_moves_the_coupon_date():
    tokyo = {"valuation_date": "2025-03-20", "maturity": "5Y"}
    assert deal(schedule=tokyo).setting.periods.accrued == 1 / 360
    result = price(
        schedule=tokyo | {"holidays": ["2025-03-20", "2026-03-20"]}, tranches=tranches([(0, 1)], coupon_bp=100)
    )
    assert (result.tranches[0].accrued, result.schedule.accrual_start) == (0, date(2025, 3, 21))
    assert result.schedule.payment_dates[3] == date(2026, 3, 23)


def test_a_curve_from_swap_rates_is_quantlibs():
    ql.Settings.instance().evaluationDate = today = ql.Date(28, 3, 2025)
    overnight = ql.OvernightIndex("ON", 0, ql.EURCurrency(), ql.WeekendsOnly(), ql.Actual360())
    swaps = [
        ql.OISRateHelper(0, ql.Period(tenor), rate, overnight, endOfMonth=False)
        for tenor, rate in zip(*OIS.values(), strict=True)
    ]
    theirs = ql.PiecewiseLogLinearDiscount(today, swaps, ql.Actual365Fixed())
    times = np.linspace(0.01, 10, 100)
    ours = deal(rate=OIS, schedule=MARKET).setting.curve.discount(times)
    np.testing.assert_allclose(ours, [theirs.discount(time) for time in times], atol=1e-10)


@pytest.mark.parametrize(
    ("schedule", "pillars", "times"),
    [
        ({"maturity_years": 5}, {"tenors": ["5y", "ON", "18M"]}, [5, 1 / 365, 1.5]),
        (MARKET, {"tenors": ["5Y", "2W", "6M"]}, [1826 / 365, 14 / 365, 184 / 365]),
        (MARKET, {"dates": ["2030-03-28", "2025-04-11", "2025-09-28"]}, [1826 / 365, 14 / 365, 184 / 365]),
    ],
)
def test_every_form_of_a_curve_discounts_alike(schedule, pillars, times):
    rates, times = np.array([0.04, 0.01, 0.025]), np.array(times)
    for values in {"zero_rates": rates.tolist()}, {"discount_factors": np.exp(-rates * times).tolist()}:
        assert deal(rate=pillars | values, schedule=schedule).setting.curve.zero_rate(times) == pytest.approx(rates)


def index(*quotes):
    return {"spread_bp": 60, "index": [{"maturity": maturity, "spread_bp": spread} for maturity, spread in quotes]}


CLOSED = [date(2025, 6, 1) + timedelta(days) for days in range(200)]


@pytest.mark.parametrize(
    ("changes", "pointer", "cause"),
    [
        ({"portfolio": {"names": [{"price": 64.5}]}}, "/portfolio/names/0/coupon_bp", "needs its coupon"),
        ({"portfolio": {"names": [{"price": 0.98}], "coupon_bp": 500}}, "/portfolio/names/0/price", "from about 40"),
        ({"portfolio": {"names": [{"upfront": -0.06}], "coupon_bp": 100}}, "/portfolio/names/0/upfront", "from -0.04"),
        ({"portfolio": {"names": [{"upfront": 35.5}], "coupon_bp": 500}}, "/portfolio/names/0/upfront", "fraction"),
        ({"portfolio": {"x0": 3, "coupon_bp": 100}}, "/portfolio/coupon_bp", "not with x0"),
        ({"portfolio": {"spreads_bp": {"1Y": 5, "12M": 6}}}, "/portfolio/spreads_bp/12M", "same maturity as 1Y"),
        (
            {"portfolio": {"spreads_bp": {"5Y": 5, "2030-06-20": 6}}},
            "/portfolio/spreads_bp/2030-06-20",
            "same maturity",
        ),
        ({"portfolio": {"spreads_bp": {"five": 5}}}, "/portfolio/spreads_bp/five", "such as 5Y"),
        ({"portfolio": {"spreads_bp": {"2020-06-20": 5}}}, "/portfolio/spreads_bp/2020-06-20", "not after"),
        (
            {"portfolio": {"names": [{"x0": 3}, {"spreads_bp": {"5Y": 100, "1Y": 90, "3Y": 300}}]}},
            "/portfolio/names/1/spreads_bp/5Y",
            "negative default rate from 3Y at 300 bp to 5Y at 100 bp",
        ),
        ({"portfolio": {"spreads_bp": {"4Y": 100, "5Y": 3000}}}, "/portfolio/spreads_bp/5Y", "certain default from 4Y"),
        ({"portfolio": index(("5Y", 50), ("3Y", 90))}, "/portfolio/index/0/spread_bp", "negative default rate from 3Y"),
        ({"portfolio": index(("5Y", 50), ("60M", 50))}, "/portfolio/index/1/spread_bp", "same maturity"),
        ({"portfolio": index(("7M", 50))}, "/portfolio/index/0/maturity", "quarters"),
        ({"portfolio": index(("5Y", 50)) | {"index_spread_bp": 50}}, "/portfolio/index_spread_bp", "not both"),
        (
            {
                "portfolio": index(("3Y", 20), ("5Y", 200)) | {"spread_bp": None, "spreads_bp": {"3Y": 20}},
                "model": {"rho": 0.3, "mu": 1},
            },
            "/portfolio/index/1/spread_bp",
            "too few names ever default",
        ),
        ({"rate": {"dates": ["2025-01-01"], "zero_rates": [0.01]}}, "/rate/dates/0", "from the valuation date"),
        ({"rate": {"tenors": ["1Y", "12M"], "zero_rates": [0.01, 0.02]}}, "/rate/tenors/1", "same pillar"),
        ({"rate": {"tenors": ["1Y"], "discount_factors": [0.03]}}, "/rate/discount_factors/0", "zero rate outside"),
        ({"rate": {"tenors": ["1Y"], "par_rates": [2.6]}}, "/rate/par_rates/0", "fraction"),
        (
            {"rate": {"dates": ["2026-01-01"], "par_rates": [0.01]}, "schedule": {"maturity_years": 5}},
            "/rate/dates",
            "market",
        ),
        ({"schedule": {"maturity_years": 5, "holidays": ["2026-01-01"]}}, "/schedule/holidays", "market legs"),
        ({"schedule": MARKET | {"holidays": CLOSED}}, "/schedule/holidays", "no business day"),
    ],
)
def test_bad_market_data_names_the_field_and_the_cause(changes, pointer, cause):
    with pytest.raises(solver.RequestError) as refusal:
        solver.price(request(schedule=MARKET) | changes)
    problem = refusal.value.problems[0]
    assert problem.pointer == pointer
    assert cause in problem.detail


def test_decimals_in_curves_and_coupons_get_a_warning():
    assert "check_units" in codes(price(portfolio={"spreads_bp": {"1Y": 0.002, "5Y": 0.006}}))
    assert "check_units" in codes(price(portfolio={"spread_bp": 60, "coupon_bp": 0.01}))
