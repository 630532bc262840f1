"""A hedge is tested by trading it."""

import pytest

import solver
from tests.solver.books import EVEN_NAMES, INDEX, MODEL, after_default, index_trade, mark, position, scaled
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
