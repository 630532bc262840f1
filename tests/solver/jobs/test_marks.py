"""Marks: on the real quotes of 2022-12-05, and on a small pool with a given model."""

import math
from itertools import pairwise

import numpy as np
import pytest

import solver
import solver.jobs
from benchmarks.quotes import DECEMBER_2022
from tests.solver.books import NAMES, position, small
from tests.solver.deals import STRUCTURE, codes, miss


@pytest.fixture(scope="module", params=["joint", "by_maturity"])
def real(request):
    book = [
        *(position(*points) for points in STRUCTURE),
        position(0.04, 0.07, "sell"),
        position(0, 0.03, maturity="3Y"),
    ]
    return solver.mark(DECEMBER_2022.mark(book) | {"risk_accuracy": {"rel": 0.1}, "method": request.param})


@pytest.mark.slow
def test_quoted_tranches_mark_at_their_quotes_and_a_bespoke_between_them(real):
    equity, junior, senior, top, bespoke, _ = real.positions
    assert [equity.upfront.value, junior.upfront.value] == pytest.approx([0.43961, 0.11689], abs=1e-12)
    assert [senior.par_spread_bp.value, top.par_spread_bp.value] == pytest.approx([191.52, 38.995], rel=1e-9)
    assert junior.upfront.value > bespoke.upfront.value > senior.upfront.value
    assert bespoke.upfront.rmse < 0.00026 / 3  # untied, it is the tolerance
    (fit,) = real.fits
    assert (str(fit.maturity), fit.settings.by_name) == ("2027-12-20", True)
    assert [each.name for each in fit.fit.parameters[-1:]] == {"joint": [], "by_maturity": ["basis"]}[real.method]


def test_a_seller_has_the_buyers_figures_turned_round(real):
    bought, sold = real.positions[0], real.positions[4]
    assert (bought.value.value, sold.value.value) == (1e7 * bought.upfront.value, -1e7 * sold.upfront.value)
    assert sold.accrued == -bought.accrued == pytest.approx(1e7 * 0.01 * 77 / 360)
    assert bought.cs01.value > 0 > sold.cs01.value
    assert bought.index_hedge < 0 < sold.index_hedge


def test_totals_are_the_sums_of_positions_and_of_names(real):
    totals = real.totals
    assert totals.value.value == pytest.approx(sum(each.value.value for each in real.positions))
    assert totals.cs01.value == pytest.approx(sum(each.cs01.value for each in real.positions))
    assert totals.cs01.value == pytest.approx(sum(each.value for each in totals.name_cs01), rel=1e-5)
    assert [each.index for each in totals.jump_to_default] == list(range(125))


def test_the_dealers_figures_and_the_market_hedge_agree_on_equity(real):
    equity, bespoke = real.positions[0], real.positions[4]
    assert equity.copula.upfront == pytest.approx(0.43961)
    assert equity.market_delta.value == pytest.approx(equity.copula.delta, rel=0.1)
    own_delta = {"joint": 1.25, "by_maturity": 1.4}[real.method]  # with the weights held, more falls on deep paths
    assert equity.index_hedge < -own_delta * equity.market_delta.value * equity.notional
    assert bespoke.copula.upfront == pytest.approx(bespoke.upfront.value, abs=0.005)


def test_a_position_far_from_any_quote_is_warned_of(real):
    assert [codes(each) for each in real.positions] == [set()] * 5 + [{"no_quotes_near"}]
    assert "no_quotes_near" in codes(real)


@pytest.mark.parametrize("pool", [{}, {"pool_size": 40}], ids=["by name", "equal names"])
def test_a_full_structure_against_the_index_has_no_value_no_risk_and_no_error(pool):
    book = [position(a, d, notional=1e8 * (d - a)) for a, d in STRUCTURE] + [position(0, 1, "sell", 1e8)]
    result = solver.mark(small(book, pool=pool))
    totals = result.totals
    assert result.fits == []
    assert result.positions[0].value.rmse > 1000
    for figure in totals.value, totals.cs01, *totals.name_cs01, *totals.jump_to_default:
        assert abs(figure.value) < 0.1
        assert figure.rmse < 0.1


@pytest.mark.slow
def test_the_book_moves_by_its_cs01_and_its_hedges_remove_that():
    book = [position(0, 0.1, "sell"), position(0.1, 0.25, coupon_bp=500, maturity="3Y")]
    today = solver.mark(small(book, risk_accuracy={"rel": 0.01}))
    hedges = [
        position(0, 1, "buy" if p.index_hedge > 0 else "sell", abs(p.index_hedge))
        | {"maturity": str(p.maturity), "coupon_bp": p.index_coupon_bp}
        for p in today.positions
    ]

    def values(move):
        names = [name | {"spread_bp": name["spread_bp"] + move} for name in NAMES]
        marked = solver.mark(small(book + hedges, names, accuracy={"rel": 1.5e-3}, risk_accuracy={"rel": 0.5}))
        return np.array([each.value.value for each in marked.positions])

    changes = (values(8) - values(-8)) / 16
    assert changes[:2].sum() == pytest.approx(today.totals.cs01.value, rel=0.03)
    assert abs(changes.sum()) < 0.03 * abs(today.totals.cs01.value)


@pytest.mark.parametrize("pool", [{}, {"pool_size": 40}], ids=["by name", "equal names"])
@pytest.mark.slow
def test_a_books_risk_by_name_is_that_of_its_tranches(pool):
    book = [position(0, 0.1, "sell", 1e6, coupon_bp=500), position(0.1, 1, notional=3e6)]
    totals = solver.mark(small(book, pool=pool)).totals
    asked = {field: small(book)[field] for field in ("model", "rate", "accuracy", "risk_accuracy")} | {
        "portfolio": {"names": NAMES, "pool_size": len(NAMES)} | pool,
        "schedule": {"valuation_date": "2022-12-05", "maturity": "5Y"},
        "tranches": [{field: each[field] for field in ("attach", "detach", "coupon_bp")} for each in book],
        "measures": ["name_cs01", "jump_to_default"],
        "jump_to_default_names": [0, 1, 2, 3, 4],
    }
    sold, bought = (tranche.risk for tranche in solver.risk(asked).tranches)
    for measure in asked["measures"]:
        for total, a, b in zip(*(getattr(each, measure) for each in (totals, sold, bought)), strict=False):
            assert miss(total, 3e6 * b.value - 1e6 * a.value, 3e6 * b.rmse + 1e6 * a.rmse) < 3


@pytest.mark.slow
def test_five_thousand_positions_on_one_tranche_cost_what_two_do():
    book = [position(0, 0.1, notional=1 + at, coupon_bp=100 + at % 401) for at in range(5000)]
    many, two = solver.mark(small(book)), solver.mark(small([book[0], book[400]]))
    assert many.work < 1.5 * two.work
    low, middle, high = (many.positions[at] for at in (0, 200, 400))
    assert middle.upfront.value == pytest.approx((low.upfront.value + high.upfront.value) / 2)
    assert many.totals.cs01.value == pytest.approx(sum(each.cs01.value for each in many.positions))


def test_many_different_tranches_add_up():
    points = np.linspace(0, 1, 151).tolist()
    book = [position(a, d, notional=d - a, maturity="1Y") for a, d in pairwise(points)]
    result = solver.mark(small([*book, position(0, 1, "sell", 1, maturity="1Y")], risk_accuracy={"abs": 1e-3}))
    assert math.hypot(result.totals.value.value, result.totals.cs01.value) < 1e-8


def test_matured_wiped_out_and_seasoned_positions_are_shown_as_such():
    book = [position(0, 0.03, maturity="2022-06-20"), position(0, 0.03), position(0.03, 0.07)]
    result = solver.mark(small(book, pool={"realised_loss": 0.04, "realised_recovery": 0.02}))
    assert [each.status for each in result.positions] == ["matured", "wiped_out", "live"]
    assert [each.remaining_notional for each in result.positions] == pytest.approx([0, 0, 7.5e6])
    assert result.totals.value.value == pytest.approx(7.5e6 * result.positions[2].upfront.value)
    assert solver.mark(small(book[:1])).totals.value.value == 0


def test_a_poor_fit_is_a_warning_on_the_positions_that_rest_on_it():
    quotes = [
        {"attach": a, "detach": d, "maturity": "1Y", "spread_bp": s} for a, d, s in ((0, 0.1, 500), (0.1, 0.3, 900))
    ]
    result = solver.mark(small([position(0, 0.2, maturity="1Y")], quotes=quotes, accuracy={"rel": 0.05, "budget": 2e8}))
    assert codes(result.positions[0]) == {"poor_fit"}
    assert {"poor_fit", "quotes_conflict"} <= codes(result)


def test_a_coupon_that_looks_like_a_decimal_is_pointed_out():
    book = [position(0, 0.2, maturity="1Y", coupon_bp=coupon) for coupon in (0.01, 0, 100)]
    result = solver.mark(small(book, accuracy={"rel": 0.05, "budget": 2e7}))
    assert [codes(each) for each in result.positions] == [{"check_units"}, set(), set()]


QUOTE = {"attach": 0, "detach": 0.03, "maturity": "5Y", "upfront": 0.4}


@pytest.mark.parametrize(
    ("changes", "pointer"),
    [
        ({"model": None}, "/quotes"),
        ({"positions": [position(0, 1), position(0, 1, maturity="7M")]}, "/positions/1/maturity"),
        ({"positions": [position(0, 1, maturity="2099-06-20")]}, "/positions/0/maturity"),
        ({"positions": [position(0, 1, "long")]}, "/positions/0/side"),
        ({"positions": [position(0.1, 0.05)]}, "/positions/0/detach"),
        ({"quotes": [QUOTE, QUOTE | {"maturity": "2021-06-20"}]}, "/quotes/1/maturity"),
        ({"quotes": [QUOTE | {"upfront": [0.5, 0.4]}]}, "/quotes/0/upfront"),
        ({"quotes": [QUOTE, QUOTE | {"detach": 1, "maturity": "3Y"}]}, "/quotes/1"),
        (
            {"quotes": [QUOTE | {"detach": 0.1}, QUOTE], "portfolio": {"spread_bp": 50, "realised_loss": 0.04}},
            "/quotes/1",
        ),
        ({"portfolio": {"spread_bp": 50, "index_spread_bp": 9e6}}, "/portfolio/index_spread_bp"),
    ],
)
def test_bad_input_points_at_the_position_or_the_quote(changes, pointer):
    with pytest.raises(solver.RequestError) as refusal:
        solver.jobs.MARK.parse(small([position(0, 0.03)]) | changes)
    assert [problem.pointer for problem in refusal.value.problems] == [pointer]
