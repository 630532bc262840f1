"""A mark's bucketed risks, against marks of bumped requests, against each other, and against QuantLib."""

from collections import Counter
from itertools import pairwise

import pytest

import solver
from solver.jobs.mark.dealers import risk
from solver.schema import RequestError
from tests.solver.books import INDEX, MODEL, ROUGH, cds, position, quotes, small

MEASURES = ["base_correlation01", "tenor_cs01", "tenor_rate01"]
SHAPE = {"1Y": 0.5, "2Y": 0.65, "3Y": 0.8, "5Y": 1, "10Y": 1.2}
NAMES = [
    {"name": f"Name {at}", "spreads_bp": {tenor: (70 + 12 * at) * each for tenor, each in SHAPE.items()}}
    for at in range(12)
]
CORRELATIONS = {("3Y", 0.1): 0.3, ("3Y", 0.25): 0.45, ("5Y", 0.1): 0.35, ("5Y", 0.25): 0.5}
STRUCTURE = [
    position(low, high, notional=1e7 * (high - low), maturity="2026-12-20")
    for low, high in pairwise((0, 0.07, 0.3, 0.65, 1))
]
POSITIONS = [
    *(each | {"pool": "Main S38", "book": "Structure"} for each in STRUCTURE),
    position(0, 1, "sell", maturity="2026-12-20", pool="Main S38", book="Hedges", counterparty="Bank"),
    cds("Name 3", pool="Main S38", book="Hedges"),
    position(0.1, 0.2, "sell", maturity="2026-12-20", pool="Bespoke", counterparty="Bank"),
    position(0, 0.1, maturity="2021-12-20", pool="Main S38"),
]
BESPOKE = 6


def book(names=NAMES, correlations=CORRELATIONS, **changes):
    quoted = [
        {
            "attach": 0.1 * (detach > 0.1),
            "detach": detach,
            "maturity": maturity,
            "coupon_bp": 100,
            "base_correlation": rho,
        }
        for (maturity, detach), rho in correlations.items()
    ]
    pools = [
        {"name": "Main S38", "portfolio": {"names": names}, "quotes": quoted},
        {"name": "Bespoke", "portfolio": {"names": names[4:]}, "like": "Main S38", "currency": "USD"},
    ]
    day = {"valuation_date": "2022-12-05", "rate": 0.026, "currency": "EUR", "fx": {"USD": 0.9}, "fit": ["rho"]}
    return day | {"model": MODEL, "pools": pools, "positions": POSITIONS} | ROUGH | changes


def copula_value(mark):
    """Of the structure's second tranche, and of the bespoke one."""
    return mark.positions[1].copula.upfront * 2.3e6, mark.positions[BESPOKE].copula.upfront * -1e7


def changes(before, after):
    return [new - old for old, new in zip(copula_value(before), copula_value(after), strict=True)]


def values(risks, **which):
    return [each.value for each in risks if all(getattr(each, field) == value for field, value in which.items())]


@pytest.fixture(scope="module")
def marked():
    return solver.mark(book(measures=MEASURES))


def test_a_bucket_is_what_a_mark_of_the_bumped_request_gives(marked):
    wider = [name | {"spreads_bp": name["spreads_bp"] | {"3Y": name["spreads_bp"]["3Y"] + 0.1}} for name in NAMES]
    for request, step, measure, which in [
        (book(wider), 0.1, "tenor_cs01", {"tenor": "3Y"}),
        (
            book(correlations=CORRELATIONS | {("5Y", 0.25): 0.501}),
            0.1,
            "base_correlation01",
            {"detach": 0.25, "maturity": marked.fits[1].maturity},
        ),
        (book(rate=0.0261), 1, "tenor_rate01", {}),
    ]:
        risks = [step * sum(values(getattr(marked.positions[at], measure), **which)) for at in (1, BESPOKE)]
        assert risks == pytest.approx(changes(marked, solver.mark(request)), rel=0.003)


@pytest.mark.parametrize("measure", MEASURES)
def test_a_full_structure_has_the_risks_of_the_index(marked, measure):
    *tranches, index = (values(getattr(each, measure)) for each in marked.positions[:5])
    assert max(map(abs, tranches[0])) > 10
    assert [-sum(bucket) for bucket in zip(*tranches, strict=True)] == pytest.approx(index, abs=1e-4)
    assert any(index) == (measure != "base_correlation01")


@pytest.mark.parametrize("measure", MEASURES)
def test_the_totals_are_the_positions_in_the_books_currency(marked, measure):
    def by_bucket(rows):
        sums = Counter()
        for risks, unit in rows:
            for each in risks:
                sums[each.model_dump_json(exclude={"value", "name", "index"})] += unit * each.value
        return dict(sums)

    fx, totals = {"EUR": 1, "USD": 0.9}, pytest.approx(by_bucket([(getattr(marked.totals, measure), 1)]), abs=1e-6)
    assert by_bucket((getattr(each, measure), fx[each.currency]) for each in marked.positions) == totals
    assert by_bucket((getattr(pool.totals, measure), pool.fx) for pool in marked.pools) == totals
    assert not any(values(getattr(marked.positions[-1], measure)))


def test_the_books_add_up_to_the_totals(marked):
    assert [each.name for each in marked.books] == ["Structure", "Hedges", None]
    assert marked.books[2].value.value == pytest.approx(0.9 * marked.positions[BESPOKE].value.value)
    assert sum(each.accrued for each in marked.books) == pytest.approx(marked.totals.accrued)
    for figure in "value", "market_cs01":
        total = getattr(marked.totals, figure).value
        assert sum(getattr(each, figure).value for each in marked.books) == pytest.approx(total, rel=1e-5)


def test_small_batches_and_netting_by_counterparty_change_no_total(marked, monkeypatch):
    monkeypatch.setattr(risk, "_NUMBERS_IN_A_BATCH", 1)
    monkeypatch.setattr(risk, "_MOST_KEPT_BY_POSITION", 1)
    netted = solver.mark(book(measures=MEASURES, label="netted"))
    assert values(netted.totals.tenor_cs01) == pytest.approx(values(marked.totals.tenor_cs01), abs=0.01)
    holders = [(each.position, each.counterparty, each.currency) for each in netted.pools[0].name_tenor_cs01]
    assert holders == [(None, None, "EUR"), (None, "Bank", "EUR"), (None, "Bank", "USD")]


def test_the_index_has_its_cs01_at_its_own_maturity_though_the_names_quote_only_five_years():
    index = {"index": [{"maturity": "5Y", "spread_bp": 80}]}
    names = [{"spread_bp": 60 + 10 * at} for at in range(8)]
    result = solver.mark(small([position(0, 1, maturity="3Y")], names, index, measures=["tenor_cs01"], **ROUGH))
    (held,) = result.positions
    assert sum(values(held.tenor_cs01)) == pytest.approx(held.market_cs01.value, rel=0.002)
    assert values(held.tenor_cs01, tenor="3Y") == pytest.approx([held.market_cs01.value], rel=0.01)
    assert held.tenor_rate01 is None


def test_a_mark_on_lent_joint_fits_has_the_risks_of_the_mark_that_lent_them():
    request = small([position(0.05, 0.15)], NAMES, measures=MEASURES, model=None, **ROUGH)
    quoted = solver.mark(request | {"quotes": quotes(), "copula": {"recovery": "random"}})
    lent = solver.mark(request | {"fits": quoted.lent_fits()})
    assert len(lent.totals.base_correlation01) == 2
    assert lent.positions[0].copula.upfront == pytest.approx(quoted.positions[0].copula.upfront)
    for measure in MEASURES:
        assert values(getattr(lent.totals, measure)) == pytest.approx(values(getattr(quoted.totals, measure)))


def test_a_quoted_position_has_an_empty_model_range_and_the_others_contain_their_values():
    held = [position(0, 0.1), position(0, 1), cds("Name 3"), position(0, 0.04), position(0.1, 0.25, maturity="3Y")]
    result = solver.mark(small(held, NAMES, INDEX, quotes=quotes(), measures=["model_range"], model=None, **ROUGH))
    for each in result.positions[:3]:
        assert [each.model_range.low, each.model_range.high] == pytest.approx([each.value.value] * 2, abs=0.01)
    for each in *result.positions[3:], result.totals:
        assert each.model_range.low <= each.value.value <= each.model_range.high
        assert each.model_range.high - each.model_range.low > 1000


def test_a_single_name_against_quantlib():
    """QuantLib 1.44's IsdaCdsEngine on a bootstrapped curve, by central bumps of 1 bp."""
    names = [{"name": "A", "spreads_bp": {tenor: 100 * each for tenor, each in SHAPE.items()}}, *NAMES[:2]]
    held = cds("A", notional=1e7, maturity="2026-12-20", coupon_bp=500)
    (found,) = solver.mark(small([held], names, INDEX, measures=MEASURES)).positions
    assert values(found.tenor_cs01) == pytest.approx([65.09, 118.82, 1671.23, 2438.82, 0], rel=0.001, abs=0.3)
    rates = [0.405, 0.04, 2.452, 8.821, 34.739, 77.278, 151.467, 48.249, -0.042, 0, 0, 0]
    assert values(found.tenor_rate01) == pytest.approx(rates, abs=0.05)


def test_tranches_without_base_correlations_take_the_models_correlation_with_a_warning():
    result = solver.mark(small([position(0, 0.1)], NAMES, measures=MEASURES[:2], **ROUGH))
    assert sum(values(result.totals.tenor_cs01)) > 0
    assert result.totals.base_correlation01 == []
    assert "no_base_correlation" in [warning.code for warning in result.warnings]


@pytest.mark.parametrize(
    ("request_", "pointer"),
    [
        (small([position(0, 1, id="A"), position(0, 1), position(0, 1, id="A")]), "/positions/2/id"),
        (small([position(0, 1)], [{"spread_bp": 50, "simm_bucket": 13}]), "/portfolio/names/0/simm_bucket"),
        (small([position(0, 1)], [{"spread_bp": 50, "simm_bucket": True}]), "/portfolio/names/0/simm_bucket"),
        (small([position(0, 1)] * 5000, [{"spread_bp": 50}] * 501, measures=MEASURES), "/measures"),
    ],
)
def test_bad_input_is_refused_at_its_field(request_, pointer):
    with pytest.raises(RequestError) as refusal:
        solver.mark(request_)
    assert [problem.pointer for problem in refusal.value.problems] == [pointer]
