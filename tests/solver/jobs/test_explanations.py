"""An explanation leaves no remainder, and blames nothing that did not change."""

import gzip
import json
import math
import random
from datetime import date, timedelta
from functools import partial
from pathlib import Path

import pytest

import solver
from solver.comparison import compare
from solver.schema.explanation import PARTS, trimmed_mark
from tests.solver.books import (
    EVEN_NAMES,
    INDEX,
    MODEL,
    ROUGH,
    after_default,
    cds,
    dirty,
    mark,
    position,
    quotes,
    scaled,
    small,
)
from tests.solver.deals import codes, miss

BOOK = [
    position(0, 0.1, "sell", label="Equity", maturity="2027-12-20"),
    position(0.05, 0.15, label="Mezzanine", maturity="2027-12-20"),
    position(0, 1, label="Index", maturity="2027-12-20"),
    cds("Name 2", label="Single", maturity="2027-12-20"),
]
ONE_WIDER = [*EVEN_NAMES[:-1], EVEN_NAMES[-1] | {"spread_bp": 300}]


def explain(before, after):
    return solver.explain(before, after, risk_accuracy={"rel": 0.1})


def touched(parts):
    return {part for part in PARTS if getattr(parts, part).value or getattr(parts, part).rmse}


def check_sums(before, after, result):
    for parts in result.totals, *result.positions:
        assert sum(getattr(parts, part).value for part in PARTS) == pytest.approx(parts.total.value, abs=1e-5)
    change = dirty(after) - dirty(before) + sum(dict(result.cash).values())
    if before.fits:
        assert result.totals.total.value == pytest.approx(change, abs=1e-3)
    else:
        assert miss(result.totals.total, change, math.hypot(before.totals.value.rmse, after.totals.value.rmse)) < 3.5


@pytest.fixture(scope="module")
def monday():
    return mark(BOOK)


@pytest.fixture(scope="module")
def tied():
    return mark(BOOK, quotes=quotes())


@pytest.mark.parametrize(
    ("change", "parts"),
    [
        ({"numerics": {"seed": 3}}, set()),
        ({"valuation_date": "2022-12-22"}, {"time"}),
        ({"rate": 0.04}, {"rates"}),
        ({"names": ONE_WIDER}, {"names"}),
        (scaled(1.2), {"market"}),
        ({"pool": scaled(1.1)["pool"]}, {"market", "tranches"}),
        ({"model": MODEL | {"rho": 0.25}}, {"tranches"}),
        ({"positions": [*BOOK[1:], position(0, 0.2)]}, {"trades"}),
    ],
)
@pytest.mark.slow
def test_what_did_not_change_explains_nothing(monday, change, parts):
    after = mark(**{"positions": BOOK} | change)
    result = explain(monday, after)
    assert touched(result.totals) == parts
    check_sums(monday, after, result)


def test_a_tied_mark_against_itself_and_against_new_quotes(tied):
    itself = explain(tied, tied.model_dump(mode="json"))
    assert (touched(itself.totals), itself.totals.total.rmse, itself.work) == (set(), 0, 0)
    after = mark(BOOK[1:], quotes=quotes(upfronts=(0.1890, 0.0178)))
    result = explain(tied, after)
    check_sums(tied, after, result)
    closed = result.positions[-1]
    assert (closed.status, closed.tranches.value) == ("closed", pytest.approx(-1e7 * 0.002))
    assert touched(result.totals) == {"tranches", "trades"}
    assert codes(result) == {"no_traded_upfront"}


def test_a_default_is_its_jump_to_default_with_its_payments():
    before = mark(BOOK, pool={}, risk_accuracy={"rel": 0.02})
    result = explain(before, mark(BOOK[:3], **after_default("Name 2", pool={})))
    truth = before.totals.jump_to_default[2]
    assert miss(result.totals.defaults, truth.value, truth.rmse) < 3
    assert touched(result.totals) == {"defaults"}
    accrued = 77 / 360 / 100
    paid = [-5e6 * (1 - accrued), 0, 5e5 - 1e7 / 12 * accrued, 6e5 - 1e6 * accrued]
    assert [each.cash.defaults for each in result.positions] == pytest.approx(paid, abs=1e-4)
    assert [(each.name, each.recovery) for each in result.new_defaults] == [("Name 2", pytest.approx(0.4))]
    assert result.positions[-1].status == "wiped_out"


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.slow
def test_the_parts_add_up_across_coupons_defaults_and_trades(seed):
    draw, fields = random.Random(seed), {"quotes": quotes("2027-12-20"), "fit": ["basis"]} if seed % 2 else {}
    start, index = date(2022, 12, 5), {"index": [INDEX["index"][0] | {"maturity": "2027-12-20"}]}
    day = start + timedelta(draw.choice([1, 14, 15, 45, 120]))
    book = [*BOOK[:3], position(0, 0.04, label="Thin", maturity=draw.choice(["2022-12-20", "2027-12-20"]))]
    later = [
        each | {"notional": draw.choice([1e7, 1e7, 4e6]), "traded_upfront": 0.02}
        for each in book
        if draw.random() < 0.8
    ]
    later.append(position(0.1, 0.25, "sell", maturity="2027-12-20", traded_upfront=0.01))
    moved = scaled(draw.uniform(0.9, 1.2), pool=index)
    moved |= after_default("Name 7", draw.random() / 2, moved["names"], moved["pool"]) if seed % 3 else {}
    before = mark(book, pool=index, accuracy=ROUGH["accuracy"], **fields)
    after = mark(
        later, valuation_date=str(day), rate=draw.uniform(0.02, 0.03), accuracy=ROUGH["accuracy"], **fields, **moved
    )
    result = explain(before, after)
    check_sums(before, after, result)
    equity = next(each for each in result.positions if each.label == "Equity")
    coupon_dates = sum(day + timedelta(1) >= paid for paid in (date(2022, 12, 20), date(2023, 3, 20)))
    assert equity.cash.coupons == pytest.approx(1e5 / 360 * (0, 91, 181)[coupon_dates])


OTHER_NAMES = [name | {"name": f"Other {at}"} for at, name in enumerate(EVEN_NAMES[:6])]


def as_book(positions, pools, **fields):
    """`pools` has each one's portfolio, by its name."""
    listed = [{"name": name, "portfolio": portfolio} for name, portfolio in pools.items()]
    return solver.mark(small(positions, portfolio=None, pools=listed, **ROUGH | fields))


def test_a_pool_that_is_named_or_renamed_beside_a_new_one_gains_what_it_would_have():
    book = [each | {"traded_upfront": 0.3} for each in BOOK[2:]]
    moved = scaled(1.2)
    portfolio, day = {"names": moved["names"]} | moved["pool"], {"valuation_date": "2022-12-06"}
    unnamed, named = mark(book), as_book(book, {"Main S38": {"names": EVEN_NAMES} | INDEX})
    truth = explain(unnamed, mark(book, **moved, **day))
    after = as_book(
        [each | {"pool": "Main"} for each in book], {"New": {"names": OTHER_NAMES}, "Main": portfolio}, **day
    )
    assert truth.totals.market.value > 5e4
    for before in unnamed, named:
        result = explain(before, after)
        for part in *PARTS, "total":
            assert getattr(result.totals, part).value == pytest.approx(getattr(truth.totals, part).value, abs=1e-3)
        for change in result, compare(before, after):
            assert ({each.status for each in change.positions}, codes(change)) == ({"held"}, {"pool_renamed"})


@pytest.mark.parametrize("curves", [False, True])
def test_time_is_the_scenario_of_a_day_when_the_names_tenors_roll(curves):
    names = EVEN_NAMES
    if curves:
        names = [
            {"name": each["name"], "spreads_bp": {"3Y": 0.7 * each["spread_bp"], "5Y": each["spread_bp"]}}
            for each in names
        ]
    book, pool = [*BOOK, position(0, 1, label="By tenor")], {"names": names, "pool": {}}
    scenario = {"scenarios": [{"label": "A day", "days": 1}], "risk_accuracy": {"rel": 0.1}}
    before = mark(book, valuation_date="2023-03-19", **pool, **scenario)
    after = mark(book, valuation_date="2023-03-20", **pool)
    result = explain(before, after)
    check_sums(before, after, result)
    for parts, day in zip(result.positions, before.scenarios[0].positions, strict=True):
        assert abs(parts.time.value - day.value) <= 3 * math.hypot(parts.time.rmse, day.rmse) + 1e-4
    assert codes(result) == {"tenor_rolled", "no_traded_upfront"}


@pytest.mark.parametrize("seed", range(5))
def test_the_total_is_the_marks_change_across_pools_that_come_go_and_are_renamed(seed):
    """On indices and single names, whose values are exact."""
    draw = random.Random(seed)
    portfolios = {
        name: [
            {"name": f"{name}{at}", "spreads_bp": {"3Y": 0.8 * spread, "5Y": spread}, "weight": draw.choice([1, 2])}
            for at, spread in enumerate([draw.uniform(70, 150) for _ in range(5)] + [900])
        ]
        for name in "ABCD"
    }
    trades = [
        trade(pool=name, maturity=draw.choice(["2023-03-20", "2026-06-20", "2027-12-20"]), traded_upfront=0.01)
        | {"label": f"{name} {at}", "side": draw.choice(["buy", "sell"])}
        for name in portfolios
        for at, trade in enumerate((partial(position, 0, 1), partial(cds, f"{name}1"), partial(cds, f"{name}5")))
    ]
    seasoned = {"realised_loss": 0.03, "realised_recovery": 0.01}

    def index():
        return {"index": [{"maturity": "2027-12-20", "spread_bp": draw.uniform(120, 220), "coupon_bp": 100}]}

    def day(date, names, positions, moved):
        pools = [
            {"name": new, "currency": "USD" if old in "BD" else "EUR", "portfolio": moved(portfolios[old]) | index()}
            for old, new in names.items()
        ]
        held = [each | {"pool": names[each["pool"]]} for each in positions if each["pool"] in names]
        fields = {"valuation_date": date, "rate": draw.uniform(0.02, 0.03), "fx": {"USD": draw.uniform(0.9, 1)}}
        return solver.mark(small(held, portfolio=None, pools=pools, currency="EUR", **ROUGH, **fields))

    def after_the_widest_defaults(names):
        weight, factor = 0.96 * names[-1]["weight"] / sum(each["weight"] for each in names), draw.uniform(0.8, 1.3)
        left = [
            each | {"spreads_bp": {at: factor * bp for at, bp in each["spreads_bp"].items()}} for each in names[:-1]
        ]
        return {"names": left, "realised_loss": 0.03 + 0.7 * weight, "realised_recovery": 0.01 + 0.3 * weight}

    before = day("2023-03-10", {name: name for name in "ABC"}, trades, lambda names: {"names": names} | seasoned)
    later_names = {name: name + draw.choice(["", " renamed"]) for name in draw.sample("ABCD", 3)}
    alive = [
        each | {"notional": draw.choice([1, 1, 2]) * each["notional"]} for at, each in enumerate(trades) if at % 3 < 2
    ]
    after = day(draw.choice(["2023-03-13", "2023-03-21"]), later_names, alive, after_the_widest_defaults)
    result = explain(before, trimmed_mark(after.model_dump(mode="json")))
    assert result.totals.total.value == pytest.approx(dirty(after) - dirty(before) + sum(dict(result.cash).values()))
    kept = set(later_names) - {"D"}
    assert {(each.name, round(each.recovery, 9)) for each in result.new_defaults} == {(f"{at}5", 0.3) for at in kept}
    for parts, change in zip(result.positions, compare(before, after).positions, strict=True):
        dirty_change = change.value_change.value + change.accrued_change
        assert parts.total.value == pytest.approx(dirty_change + sum(dict(parts.cash).values()), abs=1e-3)
        assert (parts.label, parts.status) == (change.label, change.status)
        assert parts.cash.defaults == pytest.approx(change.default_payment, rel=0.01)
        assert (parts.cash.trades != 0) == (parts.status == "new" and parts.maturity > after.valuation_date)


def test_a_mark_whose_total_is_not_its_positions_is_refused(monday):
    edited = monday.model_dump(mode="json")
    edited["totals"]["value"]["value"] += 1e6
    with pytest.raises(solver.RequestError, match=r"The parts add up to 0, but .* give 1,000,000"):
        explain(monday, edited)


def test_fx_counts_under_rates_and_requests_are_marked():
    pool = {"name": "Main", "portfolio": {"names": EVEN_NAMES} | INDEX, "currency": "USD"}
    request = small(BOOK[2:], pools=[pool], currency="EUR", portfolio=None)
    seen = []
    result = solver.explain(request | {"fx": {"USD": 0.9}}, request | {"fx": {"USD": 1}}, seen.append)
    assert result.totals.rates.value == pytest.approx(0.1 * dirty(mark(BOOK[2:])))
    assert (touched(result.totals), touched(result.positions[0])) == ({"rates"}, set())
    assert seen


def test_a_default_that_one_pool_has_not_booked_is_pointed_out():
    whole, gone = {"names": EVEN_NAMES}, after_default("Name 2", pool={})
    before, after = (
        small(
            [cds("Name 3", pool="A")],
            portfolio=None,
            pools=[{"name": "A", "portfolio": own}, {"name": "B", "portfolio": whole}],
        )
        for own in (whole, {"names": gone["names"]} | gone["pool"])
    )
    assert codes(solver.explain(before, after)) == {"default_not_booked"}


def test_marks_that_cannot_be_explained_say_why(monday):
    released = json.loads(gzip.decompress((Path(__file__).parents[2] / "released/mark-234f669.json.gz").read_bytes()))
    for before, after, words in (
        (released, monday, "/before: An earlier release saved this mark"),
        (monday, small(BOOK, EVEN_NAMES, valuation_date="2022-12-02"), "/after: It is of 2022-12-02"),
        (small(BOOK[:1], **after_default("Name 1")), monday, "/after: The pool has had fewer defaults"),
        (monday, small([cds("Oak")]), "/after/positions/0/name"),
    ):
        with pytest.raises(solver.RequestError, match=words):
            solver.explain(before, after)
