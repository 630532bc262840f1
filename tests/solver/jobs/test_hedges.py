"""A hedge is tested by trading it."""

import pytest

import solver
from tests.solver.books import EVEN_NAMES, INDEX, MODEL, after_default, cds, index_trade, mark, position, scaled
from tests.solver.deals import miss

GOOD = {"risk_accuracy": {"rel": 0.02}}


def test_market_cs01_is_the_slope_of_prices_along_the_market_move():
    def request(factor):
        moved = scaled(factor)
        return {
            "model": moved["model"],
            "portfolio": {"names": moved["names"], "pool_size": 125} | moved["pool"],
            "rate": 0.026,
            "schedule": {"valuation_date": "2022-12-05", "maturity": "5Y"},
            "tranches": [{"attach": a, "detach": d, "coupon_bp": 100} for a, d in ((0, 0.03), (0.06, 0.12), (0, 1))],
        }

    risk = solver.risk(request(1) | {"measures": ["market_cs01", "market_delta", "delta"]})
    up, down = (solver.price(request(1 + move / 92)).tranches for move in (10, -10))
    for tranche, wider, tighter in zip(risk.tranches, up, down, strict=True):
        slope, error = (wider.upfront.value - tighter.upfront.value) / 20, wider.upfront.rmse / 14
        assert miss(tranche.risk.market_cs01, slope, error + 0.003 * slope) < 3
    equity, senior, index = (tranche.risk for tranche in risk.tranches)
    assert (index.market_delta.value, index.market_delta.rmse) == (pytest.approx(1), 0)
    assert equity.market_delta.value < 0.8 * equity.delta.value
    assert senior.market_delta.value > senior.delta.value
    held = solver.risk(request(1) | {"measures": ["market_delta"], "jump_elasticity": 0})
    assert held.tranches[0].risk.market_delta.value == pytest.approx(equity.delta.value, rel=0.1)


@pytest.mark.slow
def test_each_hedge_zeroes_its_own_measure_over_two_maturities():
    book, seasoned = (
        [position(0, 0.2, "sell"), position(0.1, 0.3, maturity="3Y", notional=2e7)],
        after_default("Name 3"),
    )
    today = mark(book, **seasoned, **GOOD)
    hedges = [index_trade(each.notional.value, each.maturity, each.coupon_bp) for each in today.hedges]
    assert len(hedges) == 2
    hedged = mark(book + hedges, **seasoned, **GOOD, numerics={"seed": 1}).totals
    assert miss(hedged.market_cs01, 0, today.totals.market_cs01.rmse) < 3
    totals = today.totals
    one = index_trade(totals.index_hedge, totals.index_hedge_maturity, totals.index_hedge_coupon_bp)
    assert miss(mark([*book, one], **seasoned, **GOOD).totals.cs01, 0, totals.cs01.rmse) < 3
    assert min(abs(totals.cs01.value), abs(totals.market_cs01.value)) > 20 * totals.cs01.rmse


def test_an_index_curve_trade_has_a_hedge():
    totals = mark([position(0, 1), position(0, 1, "sell", maturity="3Y")], **GOOD).totals
    assert totals.cs01.value > 1000
    assert totals.index_hedge == pytest.approx(-1e7 * totals.cs01.value / 4600, rel=0.05)


def test_a_marks_measures_are_the_risk_jobs():
    measures, book = (
        ["correlation01", "recovery01", "rate01", "jump01"],
        [position(0, 0.1, "sell"), position(0.1, 0.25)],
    )
    rough = {"risk_accuracy": {"rel": 0.05}, "measures": measures}
    marked = mark(book, **rough)
    tranches = [{"attach": each["attach"], "detach": each["detach"], "coupon_bp": 100} for each in book]
    portfolio, schedule = (
        {"names": EVEN_NAMES, "pool_size": 12} | INDEX,
        {"valuation_date": "2022-12-05", "maturity": "5Y"},
    )
    market = {"model": MODEL, "portfolio": portfolio, "rate": 0.026, "schedule": schedule, "accuracy": {"rel": 0.02}}
    sold, bought = (each.risk for each in solver.risk(market | rough | {"tranches": tranches}).tranches)
    for measure in measures:
        one, other = getattr(sold, measure), getattr(bought, measure)
        assert miss(getattr(marked.positions[0], measure), -1e7 * one.value, 1e7 * one.rmse) < 3
        assert miss(getattr(marked.totals, measure), 1e7 * (other.value - one.value), 1e7 * (one.rmse + other.rmse)) < 3
    assert marked.totals.correlation01.value > 10 * marked.totals.correlation01.rmse


STEEP = [
    {"name": name["name"], "spreads_bp": {"1Y": name["spread_bp"] / 4, "5Y": name["spread_bp"]}} for name in EVEN_NAMES
]


def traded(result):
    return [index_trade(each.notional.value, each.maturity, each.coupon_bp) for each in result.hedges]


@pytest.mark.parametrize(("allowed", "used"), [(["5Y"], [2027]), (["7Y", "2025-12-20", "5Y", "3Y"], [2025, 2027])])
def test_a_hedge_in_the_maturities_that_can_be_traded_zeroes_the_market_cs01(allowed, used):
    book = [position(0, 0.2, "sell", maturity="2026-09-20"), cds("Name 3", maturity="2024-06-20")]
    today = mark(book, STEEP, hedge_maturities=allowed)
    assert [each.maturity.year for each in today.hedges] == used
    before, after = today.totals.market_cs01, mark(book + traded(today), STEEP).totals.market_cs01
    assert abs(after.value) < 1e-3 * abs(before.value)


def test_a_hedge_maturity_that_has_passed_is_refused():
    with pytest.raises(solver.RequestError, match="/hedge_maturities/1"):
        mark([position(0, 1)], hedge_maturities=["5Y", "2022-06-20"])


def test_a_cds_far_from_its_names_quotes_is_warned_of_and_hedged_at_the_nearest_quote():
    names = [*STEEP[1:], {"name": "Flat", "spread_bp": 280}]
    book = [cds("Flat", maturity="1Y")]
    today, (five_years,) = mark(book, names), mark([cds("Flat")], names).positions
    (held,), (hedge,) = today.positions, today.hedges
    assert [each.code for each in held.warnings] == ["no_quotes_near"]
    assert any(held.warnings[0].message in each.message for each in today.warnings)
    assert (hedge.maturity, five_years.warnings) == (five_years.maturity, [])
    assert held.market_delta.value == pytest.approx(five_years.market_delta.value / 4, rel=0.1)
    assert hedge.notional.value == pytest.approx(-1e6 * held.market_delta.value)

    scenarios = [{"label": "Wider", "spread_factor": 1.02}]
    bare, hedged = (mark(each, names, scenarios=scenarios) for each in (book, book + traded(today)))
    assert abs(hedged.scenarios[0].change.value) < 0.01 * bare.scenarios[0].change.value
    assert abs(hedged.totals.market_cs01.value) < 1e-3 * held.market_cs01.value
