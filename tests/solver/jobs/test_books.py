"""A whole book: several pools, bespoke pools and single names."""

from datetime import date

import pytest
import QuantLib as ql

import solver
import solver.jobs
from solver.credit.conventions.rate_curve import RateCurve
from solver.execution.journal import Journal
from solver.execution.seam import Planner, Round
from solver.jobs.mark import job
from tests.solver.books import EVEN_NAMES, INDEX, ROUGH, cds, index_trade, mark, position, quotes, scaled, small
from tests.solver.deals import codes, miss

MAIN = {"name": "Main", "portfolio": {"names": EVEN_NAMES} | INDEX, "quotes": quotes()}
WIDE = {"name": "Wide", "portfolio": {"names": scaled(2)["names"][6:]}, "like": "Main", "currency": "USD", "rate": 0.04}
OTHER = {"name": "Other", "portfolio": {"spread_bp": 300, "pool_size": 50}, "model": {"rho": 0.4, "volatility": 0.25}}
BOOK = [position(0.05, 0.15, pool="Main"), position(0, 0.2, "sell", pool="Wide"), position(0, 0.1, pool="Other")]


def whole(positions=BOOK, pools=(MAIN, WIDE, OTHER), **changes):
    request = small(positions, currency="EUR", fx={"USD": 0.8}, pools=list(pools))
    return {field: value for field, value in request.items() if field != "portfolio"} | changes


@pytest.fixture(scope="module")
def book():
    return solver.mark(whole())


def test_each_pool_is_as_alone_and_the_totals_are_their_sum_at_fx(book):
    main, wide, other = (pool.totals for pool in book.pools)
    alone = mark([position(0.05, 0.15)], quotes=quotes(), risk_accuracy={"rel": 0.05}).totals
    assert (main.value, main.cs01, main.name_cs01) == (alone.value, alone.cs01, alone.name_cs01)
    alone = solver.mark(small([position(0, 0.1)], portfolio=OTHER["portfolio"], model=OTHER["model"])).totals
    assert miss(other.value, alone.value.value, alone.value.rmse) < 3
    for figure in "value", "cs01", "market_cs01":
        parts = [getattr(each, figure).value for each in (main, wide, other)]
        assert getattr(book.totals, figure).value == pytest.approx(parts[0] + 0.8 * parts[1] + parts[2])
    assert [each.currency for each in book.positions] == ["EUR", "USD", "EUR"]
    assert [(fit.pool, pool.tied) for fit, pool in zip(book.fits, book.pools, strict=False)] == [("Main", True)]


def test_a_name_is_netted_over_the_pools_that_hold_it(book):
    main, wide, _ = (pool.totals.jump_to_default for pool in book.pools)
    netted = book.totals.jump_to_default
    assert [each.name for each in netted] == [*(name["name"] for name in EVEN_NAMES), None]
    assert netted[7].value == pytest.approx(main[7].value + 0.8 * wide[1].value)


def test_a_bespoke_pool_keeps_its_spreads_and_is_hedged_in_the_index_that_it_is_like(book):
    wide = book.pools[1]
    assert (wide.tied, wide.index_factor, wide.like, "not_tied" in codes(book)) == (False, None, "Main", True)
    assert wide.index_spread_bp == pytest.approx(236, abs=2)
    assert [each.pool for each in book.hedges] == ["Main", "Other"]
    hedge = index_trade(book.hedges[0].notional.value, date(2027, 12, 20), 100, pool="Main")
    move = {"label": "", "spread_factor": 1.02}
    hedged = solver.mark(whole([*BOOK[:2], hedge], scenarios=[move], accuracy=ROUGH["accuracy"]))
    assert abs(hedged.scenarios[0].change.value) < 0.05 * abs(hedged.scenarios[0].positions[1].value)


def test_a_pool_like_an_identical_one_and_a_lent_fit_have_the_untied_prices(book):
    twin = {"name": "Twin", "portfolio": MAIN["portfolio"], "like": "Main"}
    lent = {"name": "Lent", "portfolio": MAIN["portfolio"], "fits": book.lent_fits()}
    positions = [position(0.05, 0.15, pool=name) for name in ("Twin", "Lent")]
    truth = book.positions[0].model_upfront
    for each in solver.mark(whole(positions, (twin, MAIN, lent), risk_accuracy=ROUGH["risk_accuracy"])).positions:
        assert miss(each.upfront, truth.value, truth.rmse) < 3


def test_other_names_on_a_lent_fit_are_told_whose_index_hedges_them(book):
    request = small([position(0, 1)], WIDE["portfolio"]["names"], fits=book.lent_fits(), **ROUGH)
    (warning,) = solver.mark(request).warnings
    assert (warning.code, "index of its own names" in warning.message) == ("not_tied", True)


def isda_upfront(spreads_bp, maturity, coupon_bp, recovery):
    today = ql.Settings.instance().evaluationDate = ql.Date(5, 12, 2022)
    rates = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.026, ql.Actual365Fixed()))
    days, rule = ql.WeekendsOnly(), ql.DateGeneration.CDS2015
    conventions = 0, days, ql.Quarterly, ql.Following, rule, ql.Actual360(), recovery, rates, True, True, ql.Date()
    isda = ql.Actual360(True), True, ql.CreditDefaultSwap.ISDA
    helpers = [ql.SpreadCdsHelper(bp / 1e4, ql.Period(tenor), *conventions, *isda) for tenor, bp in spreads_bp.items()]
    hazards = ql.DefaultProbabilityTermStructureHandle(ql.PiecewiseFlatHazardRate(today, helpers, ql.Actual365Fixed()))
    schedule = ql.Schedule(today, maturity, ql.Period("3M"), days, ql.Following, ql.Unadjusted, rule, False)
    terms = (
        schedule,
        ql.Following,
        ql.Actual360(),
        True,
        True,
        today,
        ql.FaceValueClaim(),
        ql.Actual360(True),
        True,
        today,
    )
    swap = ql.CreditDefaultSwap(ql.Protection.Buyer, 1, coupon_bp / 1e4, *terms)
    swap.setPricingEngine(ql.IsdaCdsEngine(hazards, recovery, rates))
    return swap.NPV()


@pytest.mark.parametrize("curve", [{"5Y": 640}, {"1Y": 30, "3Y": 85, "5Y": 140, "10Y": 190}, {"1Y": 1500, "5Y": 1100}])
def test_a_single_name_is_isdas_price_on_its_own_curve(curve):
    names = [*EVEN_NAMES[1:], {"name": "Own", "spreads_bp": curve, "recovery": 0.3}]
    terms = [(date(2024, 6, 20), 100), (date(2027, 12, 20), 500), (date(2026, 9, 20), 100)]
    result = mark([cds("Own", maturity=str(day), coupon_bp=coupon) for day, coupon in terms], names)
    for each, (day, coupon) in zip(result.positions, terms, strict=True):
        assert each.upfront.value == pytest.approx(isda_upfront(curve, ql.Date.from_date(day), coupon, 0.3), abs=5e-5)
        assert (each.upfront.rmse, each.attach, each.tied) == (0, None, True)
    assert result.work == 0


def test_the_right_amount_of_a_name_cancels_its_jump_to_default():
    equity = position(0, 0.1, "sell")
    loss, unit = (mark([each]).totals.jump_to_default[9] for each in (equity, cds("Name 9", notional=1)))
    hedged = mark([equity, cds("Name 9", notional=-loss.value / unit.value)])
    assert abs(hedged.totals.jump_to_default[9].value) < 1e-6 * abs(loss.value)
    single = hedged.positions[1]
    assert single.market_cs01.value == pytest.approx(single.cs01.value * 122 / 92, rel=1e-3)
    assert hedged.totals.cs01.value == pytest.approx(sum(each.value for each in hedged.totals.name_cs01), rel=1e-5)


@pytest.mark.parametrize(
    ("changes", "pointer", "words"),
    [
        ({"positions": [position(0, 1, pool="main")]}, "/positions/0/pool", "Did you mean 'Main'"),
        ({"positions": [position(0, 1)]}, "/positions/0/pool", "several pools"),
        ({"positions": [cds("Name 1", pool="Wide")]}, "/positions/0/name", "no surviving name"),
        ({"pools": [WIDE | {"like": "B"}, WIDE | {"name": "B", "like": "Wide"}]}, "/pools/1/like", "circle"),
        ({"pools": [MAIN, WIDE | {"like": "Mian"}]}, "/pools/1/like", "Did you mean 'Main'"),
        ({"pools": [MAIN, MAIN]}, "/pools/1/name", "this name too"),
        ({"fx": None}, "/fx", "USD"),
        ({"fx": None, "currency": None}, "/currency", "USD"),
        ({"quotes": quotes()}, "/quotes", "belongs in one of them"),
        ({"pools": [OTHER, MAIN | {"quotes": quotes("2020-06-20")}]}, "/pools/1/quotes/0/maturity", "matures"),
        ({"pools": [MAIN, WIDE | {"portfolio": {"spread_bp": 9e6}}, OTHER]}, "/pools/1/portfolio/spread_bp", "No x0"),
    ],
)
def test_bad_input_points_at_its_pool(changes, pointer, words):
    with pytest.raises(solver.RequestError) as refusal:
        solver.jobs.MARK.parse(whole() | changes)
    assert [(each.pointer, words in each.detail) for each in refusal.value.problems] == [(pointer, True)]


def test_a_mark_builds_its_curve_once(monkeypatch):
    built, build = [], RateCurve.of
    monkeypatch.setattr(RateCurve, "of", lambda *given: built.append(given) or build(*given))
    curve = {"tenors": [f"{months}M" for months in range(1, 501)], "par_rates": [0.03] * 500}
    positions = [position(0, 0.1, maturity=f"{3 * quarters}M", pool="Main") for quarters in range(1, 41)]
    solver.jobs.MARK.parse(whole(positions, (MAIN, OTHER), rate=curve))
    assert len(built) == 1


def test_marks_that_take_turns_are_each_resolved_once(monkeypatch):
    resolved, book = [], job.MarkedBook
    monkeypatch.setattr(job, "MarkedBook", lambda request: resolved.append(request) or book(request))
    kind, each = solver.jobs.MARK, [small([position(0, 0.1)], label=f"turn {at}", **ROUGH) for at in range(3)]
    requests = [kind.parse(request) for request in each]
    for request in requests * 2:
        kind.run(request, kind.plan(request, {}).batches[0])
    assert len(resolved) == 3


@pytest.mark.slow
def test_a_queue_holds_one_running_total_of_the_finished_maturities():
    names = [{"spread_bp": 50 + at / 10} for at in range(1100)]
    positions = [position(0, 0.1, maturity=f"{3 * quarters}M") for quarters in range(1, 5)]
    kind, stored, kept = solver.jobs.MARK, {}, []
    request = kind.parse(small(positions, names, accuracy={"budget": 1e6}))
    planner = Planner(kind, request)
    while isinstance(step := planner.advance(journal := Journal(stored)), Round):
        stored |= journal.written
        stored = {name: note for name, note in stored.items() if name not in journal.replaced}
        kept.append(sum(len(note) for name, note in stored.items() if "stage" not in name))
        stored |= {batch: kind.run(request, batch) for batch in step.batches}
    sizes = sorted(set(kept) - {0})
    assert len(sizes) == 3
    assert sizes[-1] < 1.2 * sizes[0]
