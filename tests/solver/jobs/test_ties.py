"""Marks that tie to the quotes."""

from datetime import date

import numpy as np
import pytest

import solver.jobs
from benchmarks.quotes import IG7
from tests.solver.books import EVEN_NAMES, INDEX, MODEL, index_trade, mark, position, quotes, scaled, small
from tests.solver.deals import codes, miss

BOOK = [
    position(0, 0.1),
    position(0.1, 0.25, "sell"),
    position(0.05, 0.15),
    position(0, 1),
    position(0, 0.1, coupon_bp=500),
]
BOOK += [position(0, 0.25, notional=2.5e7)]
# The model is off by two points on the equity, so it is the tie that meets the quotes.
POOR = {"quotes": quotes(upfronts=(0.21, 0.012)), "fit": ["basis"]}


@pytest.fixture(scope="module")
def tied():
    return mark(BOOK, **POOR)


@pytest.mark.parametrize("seed", [0, 7])
def test_a_quoted_tranche_is_at_its_quote_at_any_seed_and_on_a_poor_fit(tied, seed):
    result = mark(BOOK, numerics={"seed": seed}, **POOR) if seed else tied
    equity, senior, bespoke, *_ = result.positions
    assert (equity.upfront.value, senior.upfront.value) == pytest.approx((0.21, 0.012), abs=1e-12)
    assert equity.value.rmse == senior.value.rmse == 0
    assert abs(senior.model_upfront.value - 0.012) > 0.005
    assert "poor_fit" in codes(bespoke)
    assert result.fits[0].model == tied.fits[0].model
    assert miss(bespoke.upfront, tied.positions[2].upfront.value, tied.positions[2].upfront.rmse) < 3


def test_another_coupon_and_a_sum_of_quoted_tranches_are_consistent_with_the_quotes(tied):
    equity, *_, dearer, both = tied.positions
    annuity = (0.21 - dearer.upfront.value) / 0.04
    assert equity.par_spread_bp.value == pytest.approx(100 + 0.21 / annuity * 1e4)
    assert both.upfront.value == pytest.approx(0.4 * 0.21 + 0.6 * 0.012, abs=1e-6)
    assert tied.totals.value.value == pytest.approx(sum(each.value.value for each in tied.positions))


@pytest.mark.slow
def test_tranchelets_fall_where_the_quotes_leave_too_much_of_the_index_above_them():
    kinds = [{"intensity": 0.017, "mean_size": 1, "shape": 16}, {"intensity": 3.6e-4, "mean_size": 14, "shape": 16}]
    ladder = [position(at / 100, (at + 2) / 100, maturity="5Y", coupon_bp=0) for at in range(12, 36, 4)]
    quick = {"fit": ["rho"], "risk_accuracy": {"rel": 0.5}, "portfolio": IG7.portfolio | {"pool_size": 124}}
    marked = solver.mark(IG7.mark(ladder, ["5Y"]) | quick | {"model": {"rho": 0.05, "volatility": 0.2, "jumps": kinds}})
    upfronts, errors = np.array([(each.upfront.value, each.upfront.rmse) for each in marked.positions]).T
    assert (np.diff(upfronts) < 2 * np.hypot(errors[1:], errors[:-1])).all()
    assert upfronts[-1] > 0


def test_the_index_is_on_its_own_quote_whatever_the_basis(tied):
    index = tied.positions[3]
    assert tied.pools[0].basis > 1.02
    assert (index.upfront.rmse, index.market_delta.value, index.warnings) == (0, pytest.approx(1), [])
    assert index.upfront.value == pytest.approx(mark([position(0, 1)]).positions[0].upfront.value, abs=1e-12)
    priced = mark([position(0, 1, coupon_bp=500)], pool={"index": [{"maturity": "5Y", "price": 117, "coupon_bp": 500}]})
    assert priced.positions[0].upfront.value == pytest.approx(-0.17, abs=1e-9)


def test_the_hedge_in_quotes_is_what_a_change_of_quotes_is_worth(tied):
    moved = mark(BOOK, quotes=quotes(upfronts=(0.21, 0.013)), fit=["basis"])
    _, senior = tied.quote_hedges
    assert moved.totals.value.value - tied.totals.value.value == pytest.approx(-0.001 * senior.notional, rel=0.1)
    alone = mark(BOOK[:2], **POOR)
    assert [each.notional for each in alone.quote_hedges] == pytest.approx([-1e7, 1e7])
    assert alone.totals.value.rmse < 1e-3


def test_untied_values_are_the_models_own(tied):
    loose = mark(BOOK[:4], tie_to_quotes=False, **POOR)
    for own, other in zip(loose.positions, tied.positions, strict=False):
        assert (own.upfront, own.tied) == (own.model_upfront, False)
        assert miss(own.upfront, other.model_upfront.value, 2 * other.model_upfront.rmse) < 3


def test_quotes_at_a_reference_level_are_carried_by_the_market_move():
    book, wider = [position(0, 0.1)], scaled(100 / 92)
    there = mark(book, quotes=quotes(ref_spread_bp=92), **wider | {"model": MODEL})
    scenario = {"label": "", "spread_add_bp": 8}
    here = mark(book, quotes=quotes(), scenarios=[scenario], risk_accuracy={"rel": 0.02})
    assert (there.fits[0].index_spread_bp, there.fits[0].market_factor) == pytest.approx((92, 100 / 92))
    change = here.scenarios[0].change
    assert miss(there.totals.value, here.totals.value.value + change.value, change.rmse) < 3
    assert change.value > 1e5


def test_without_an_index_the_reference_is_the_level_of_the_mark():
    price = 100 * (1 - mark([position(0, 1)]).positions[0].upfront.value)
    result = mark([position(0, 0.1)], pool={"coupon_bp": 100}, quotes=quotes(ref_price=price))
    assert (result.pools[0].index_spread_bp, result.positions[0].upfront.value) == pytest.approx((92, 0.1870))


@pytest.mark.slow
def test_a_value_is_continuous_between_quoted_maturities_and_tied_at_both_ends():
    days = "2025-12-20", "2025-12-21", "2026-12-20", "2027-12-19", "2027-12-20"
    both = quotes("3Y", (0.06, 0.001)) + quotes(upfronts=(0.21, 0.012))
    result = mark([position(0, 0.1, maturity=day) for day in days], quotes=both, fit=["basis"])
    values = [each.upfront.value for each in result.positions]
    assert (values[0], values[-1]) == pytest.approx((0.06, 0.21), abs=1e-12)
    assert (values[1], values[3]) == pytest.approx((0.06, 0.21), abs=0.002)
    assert 0.11 < values[2] < 0.15
    assert [share.weight for share in result.positions[2].blend] == pytest.approx([0.5, 0.5])
    assert "no_quotes_near" not in codes(result)


def test_names_far_from_their_index_are_pointed_out():
    book, wide = [index_trade(1e6, date(2027, 12, 20), 100)], scaled(1.25)["names"]
    assert codes(mark(book)) == set()
    result = mark(book, wide)
    assert codes(result) == {"names_far_from_index"}
    assert result.pools[0].index_factor == pytest.approx(0.8, abs=0.02)


@pytest.mark.parametrize(
    ("given", "pointer"),
    [
        ([*quotes(ref_spread_bp=90)[:1], quotes()[1]], "/quotes/1/ref_spread_bp"),
        (quotes(ref_spread_bp=1.07), "/quotes/0/ref_spread_bp"),
        (quotes(ref_spread_bp=90, ref_price=100), "/quotes/0/ref_price"),
    ],
)
def test_a_doubtful_reference_is_refused(given, pointer):
    with pytest.raises(solver.RequestError) as refusal:
        solver.jobs.MARK.parse(small([position(0, 0.1)], EVEN_NAMES, INDEX, quotes=given))
    assert refusal.value.problems[0].pointer == pointer
